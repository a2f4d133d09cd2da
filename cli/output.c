/* A file that is written whole or not at all.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/guard.h"

#define OPEN_OUTPUTS 4

static const char *volatile unfinished[OPEN_OUTPUTS];

static void remove_unfinished(int signal_number)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i])
            unlink(unfinished[i]);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static void replace_unfinished(const char *old, const char *new)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i] == old) {
            unfinished[i] = new;
            return;
        }
}

static void catch_signals(void)
{
    static const int fatal[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE};
    for (size_t i = 0; i < G_N_ELEMENTS(fatal); i++)
        if (signal(fatal[i], remove_unfinished) == SIG_IGN)
            signal(fatal[i], SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* the write fails instead, and is reported */
}

static bool cannot_write(Output *output, int error)
{
    return command_fail(output->command, "cannot write %s: %s", output->name, g_strerror(error));
}

static bool refuse_to_replace(Output *output, const char *why)
{
    return command_fail(output->command, "%s %s; name another file, or replace it with --force",
                        output->name, why);
}

static Span old_content(const Output *output)
{
    return span(g_mapped_file_get_contents(output->old), g_mapped_file_get_length(output->old));
}

static bool may_replace(Output *output, unsigned flags)
{
    if (access(output->path, W_OK) != 0)
        return cannot_write(output, errno);
    if (output->command->force || flags & OUTPUT_UPDATE)
        return true;
    if (flags & OUTPUT_NEW)
        return refuse_to_replace(output, "exists");
    output->old = g_mapped_file_new(output->path, FALSE, NULL);
    if (guard_is_input(output->command, output->path, flags & OUTPUT_IN_PLACE))
        output->objection = "is an input of this command";
    else if (output->old && !(flags & OUTPUT_OWN))
        output->objection = guard_objection(output->command, output->path, old_content(output));
    if (!output->objection)
        g_clear_pointer(&output->old, g_mapped_file_unref);
    return !output->objection || output->old || refuse_to_replace(output, output->objection);
}

static bool open_descriptor(Output *output, int file)
{
    output->stream = file < 0 ? NULL : fdopen(file, "wb");
    if (output->stream)
        return true;
    cannot_write(output, errno);
    if (file >= 0)
        close(file);
    return false;
}

static bool open_temporary(Output *output, const struct stat *old, unsigned flags)
{
    Arena *arena = output->command->arena;
    g_autofree char *folder = g_path_get_dirname(output->path);
    char *name = arena_printf(arena, "%s/.sealshark-XXXXXX", folder);
    catch_signals();
    int file = g_mkstemp_full(name, O_WRONLY, old || flags & OUTPUT_SECRET ? 0600 : 0666);
    if (file < 0)
        return cannot_write(output, errno);
    output->temporary = name;
    replace_unfinished(NULL, name);
    if (!open_descriptor(output, file))
        return false;
    if (!old)
        return true;
    /* Where the owner cannot be kept, the old group's rights must not pass to another group. */
    bool same_owner = fchown(file, old->st_uid, old->st_gid) == 0;
    mode_t mode = old->st_mode & (same_owner ? 0777 : 0707);
    return flags & OUTPUT_SECRET || fchmod(file, mode) == 0 || cannot_write(output, errno);
}

static bool claim_path(Command *command, const char *path)
{
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    TextList *claimed = &command->output_paths;
    for (size_t i = 0; i < claimed->count; i++)
        if (strcmp(claimed->items[i], absolute) == 0 && !g_str_has_prefix(absolute, "/dev/"))
            return command_misuse(command, "%s is named for two outputs", path);
    text_list_add(command->arena, claimed, arena_string(command->arena, span_text(absolute)));
    return true;
}

bool is_standard_output(const char *path)
{
    return is_standard_stream(path) || (is_open_as(path, STDOUT_FILENO) && !isatty(STDOUT_FILENO) &&
                                        !same_file(path, "/dev/null"));
}

/* Another descriptor that the shell opened for `path`, perhaps to append; or else -1. */
static int inherited_descriptor(const char *path)
{
    uint64_t number = STDERR_FILENO;
    if (g_str_has_prefix(path, "/dev/fd/") || g_str_has_prefix(path, "/proc/self/fd/"))
        text_to_number(strrchr(path, '/') + 1, &number);
    return is_open_as(path, (int)number) ? (int)number : -1;
}

bool output_open(Output *output, Command *command, const char *path, unsigned flags)
{
    *output = (Output){.command = command, .name = path, .path = path};
    if (!(flags & OUTPUT_UPDATE) && is_standard_output(path)) {
        output->name = "to standard output";
        output->stream = stdout;
        return true;
    }
    if (!claim_path(command, path))
        return false;
    struct stat old;
    if (stat(path, &old) != 0) {
        output->must_be_new = flags & OUTPUT_NEW && !command->force;
        if (output->must_be_new && lstat(path, &old) == 0)
            return refuse_to_replace(output, "exists");
        return open_temporary(output, NULL, flags);
    }
    if (!S_ISREG(old.st_mode)) {
        output->stream = fopen(path, "wb");
        return output->stream || cannot_write(output, errno);
    }
    int inherited = flags & OUTPUT_UPDATE ? -1 : inherited_descriptor(path);
    if (inherited >= 0)
        return open_descriptor(output, dup(inherited));
    char *resolved = realpath(path, NULL);
    if (resolved)
        output->path = arena_string(command->arena, span_text(resolved));
    free(resolved);
    return may_replace(output, flags) && open_temporary(output, &old, flags);
}

void output_write(Output *output, Span bytes)
{
    if (output->old && !output->error && bytes.size &&
        !span_equal(bytes,
                    span_head(span_from(old_content(output), (size_t)output->size), bytes.size)))
        output->error = EEXIST;
    if (output->stream && !output->error && bytes.size &&
        fwrite(bytes.data, 1, bytes.size, output->stream) != bytes.size)
        output->error = errno;
    if (output->checksum)
        g_checksum_update(output->checksum, bytes.data, (gssize)bytes.size);
    output->size += bytes.size;
}

bool output_flush(Output *output)
{
    if (output->old &&
        (output->error ? output->error == EEXIST : output->size != old_content(output).size))
        return refuse_to_replace(output, output->objection);
    if (output->stream && !output->error &&
        (fflush(output->stream) != 0 || (output->temporary && fsync(fileno(output->stream)) != 0)))
        output->error = errno;
    return !output->error || cannot_write(output, output->error);
}

static bool put_in_place(Output *output)
{
    /* link() refuses a file that has appeared meanwhile. Some file systems have only rename(). */
    if (output->must_be_new) {
        if (link(output->temporary, output->path) == 0)
            return true;
        if (errno == EEXIST)
            return refuse_to_replace(output, "exists");
    }
    return rename(output->temporary, output->path) == 0 || cannot_write(output, errno);
}

bool output_commit(Output *output)
{
    bool done = output_flush(output) && (!output->temporary || put_in_place(output));
    output_discard(output);
    return done;
}

void output_discard(Output *output)
{
    if (output->stream && output->stream != stdout)
        fclose(output->stream);
    if (output->temporary) {
        unlink(output->temporary);
        replace_unfinished(output->temporary, NULL);
    }
    g_clear_pointer(&output->old, g_mapped_file_unref);
    output->stream = NULL;
    output->temporary = NULL;
}
