/* `sealshark ssp21 keylog`: for SSP21 what SSLKEYLOGFILE is for TLS.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/command.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <stdio.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/file.h"
#include "cli/ssp21/debugger.h"
#include "crypto/hash.h"
#include "keyfile/keyfile.h"

typedef struct {
    const char *path;
} Settings;

typedef struct {
    Command *command;
    const char *name; /* quoted */
    int file;
    bool lacks_line_end;
    bool has_failed;
} Log;

static const Option options[] = {
    {OPTION(TEXT, Settings, path, "output"), "FILE", "The key file to append to", .letter = 'o',
     .required = true},
    {0},
};

/* NULL if keys may be appended to the open file. */
static const char *objection_to(Log *log, const char *path)
{
    GStatBuf status;
    if (fstat(log->file, &status) != 0 || !S_ISREG(status.st_mode))
        return "it is not a regular file";
#ifdef G_OS_UNIX
    if (status.st_uid != geteuid() || status.st_mode & (S_IRWXG | S_IRWXO))
        return "others have access to it; name a new file, or make it yours with mode 600";
#endif
    const char *error = NULL;
    Span content = file_read_path(log->command->arena, path, LIMIT_KEY_FILE_SIZE, &error);
    if (!content.data)
        return error;
    if (span_find(content, 0, 0) < content.size || !key_text_takes_lines(content))
        return "it holds something other than key file lines in UTF-8";
    log->lacks_line_end = content.size && !span_is(span_tail(content, 1), "\n");
    return NULL;
}

static bool open_log(Log *log, const char *path)
{
    int flags = O_WRONLY | O_APPEND | O_CREAT;
#ifdef G_OS_UNIX
    flags |= O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;
#endif
    log->file = g_open(path, flags, S_IRUSR | S_IWUSR);
    const char *objection = log->file < 0 ? g_strerror(errno) : objection_to(log, path);
    if (!objection)
        return true;
    if (log->file >= 0)
        close(log->file);
    return command_fail(log->command, "cannot log keys to %s: %s", log->name, objection);
}

/* HKDF-Expand (RFC 5869 §2.3) gives the initiator's key, and then the responder's. */
static void append_session(void *context, Span pseudorandom_key)
{
    Log *log = context;
    g_autoptr(Arena) scratch = arena_new();
    Digest keys[2];
    keys[0] = hmac_of(HASH_SHA256, pseudorandom_key, SPAN_EMPTY, span_text("\1"));
    keys[1] = hmac_of(HASH_SHA256, pseudorandom_key, digest_span(&keys[0]), span_text("\2"));
    const char *lines = log->lacks_line_end ? "\n" : "";
    for (size_t i = 0; i < G_N_ELEMENTS(keys); i++) {
        Key key = {.kind = KEY_SSP21_SESSION, .value = digest_span(&keys[i])};
        lines = arena_printf(scratch, "%s%s\n", lines, key_line(scratch, &key));
    }
    wipe(keys, sizeof keys);

    /* In one write, since a live capture may be reading, and the other end may log here too. */
    unsigned size = (unsigned)strlen(lines);
    errno = ENOSPC;
    bool is_written = write(log->file, lines, size) == (ssize_t)size;
    log->lacks_line_end = !is_written;
    log->has_failed |= !is_written;
    if (!is_written)
        command_fail(log->command, "cannot log a session's keys to %s: %s", log->name,
                     g_strerror(errno));
}

static bool run_keylog(Command *command, const void *data)
{
    const Settings *settings = data;
    if (!command->passed_on.count)
        return command_misuse(command, "name the program to run after --");
    if (is_standard_stream(settings->path))
        return command_misuse(command, "--output must name a file");
    Debugger debugger;
    Log log = {.command = command, .name = quoted(command->arena, settings->path)};
    if (!debugger_prepare(command, &command->passed_on, &debugger) ||
        !open_log(&log, settings->path))
        return false;
    int status = debugger_run(command, &debugger, append_session, &log);
    close(log.file);
    if (status > 0)
        command->status = (ExitStatus)status;
    return status == 0 && !log.has_failed;
}

const Verb ssp21_keylog_verbs[] = {
    {"ssp21 keylog",
     "",
     "Run an ssp21-cpp endpoint, and log its session keys",
     "Starts the program that follows -- under gdb, and appends two session-key lines for each "
     "handshake to a file that only you can read. It pauses the program at every MAC, so it is for "
     "the test bench. The exit status is the program's.",
     "sealshark ssp21 keylog -o session.keys -- ./proxy initiator.yml",
     TAKES_PASSED_ON,
     {options},
     sizeof(Settings),
     run_keylog},
    {0},
};
