/* ssp21-cpp links libsodium statically, so only a debugger sees its calls. It makes HKDF of
 * libsodium's HMAC, and no other MAC of SSP21 starts with the one byte 01.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/debugger.h"

#include "base/text.h"

#ifdef __linux__
#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <glib/gstdio.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>
#endif

/* Where a function finds its first three arguments. */
#if defined(__linux__) && defined(__x86_64__)
#define FIRST "$rdi"
#define SECOND "$rsi"
#define THIRD "$rdx"
#elif defined(__linux__) && defined(__aarch64__)
#define FIRST "$x0"
#define SECOND "$x1"
#define THIRD "$x2"
#endif

#ifdef FIRST
#define MAC_INIT "crypto_auth_hmacsha256_init"
#define MAC_UPDATE "crypto_auth_hmacsha256_update"
#define KEY_SIZE 32
#define STATUS_OF_SIGNAL 128
#define STREAMS 3

/* gdb starts the program with its own streams, so ours reach it as descriptors 3 to 5. Each thread
 * has its own $key, which is set from _init until the first _update. It holds an address: no key is
 * read but that of a MAC whose input starts with the one byte 01. */
static const char script[] =
    "set language c\n"
    "set confirm off\n"
    "set width 0\n"
    "set height 0\n"
    "set print thread-events off\n"
    "set disable-randomization off\n"
    "set exec-wrapper /bin/sh -c 'echo \"sealshark-pid $$\"; "
    "exec \"$@\" <&3 >&4 2>&5 3<&- 4>&- 5>&-' sh\n"
    "handle all nostop noprint pass\n"
    "handle SIGINT nostop noprint pass\n"
    "break *" MAC_INIT "\n"
    "commands\n"
    "silent\n"
    "eval \"set $key%d = %lu\", $_thread, " THIRD " == 32 ? " SECOND " : 0\n"
    "continue\n"
    "end\n"
    "break *" MAC_UPDATE "\n"
    "commands\n"
    "silent\n"
    "eval \"set $key = (unsigned char *) $key%d\", $_thread\n"
    "eval \"set $key%d = 0\", $_thread\n"
    "if $key && " THIRD " == 1 && *(unsigned char *) " SECOND " == 1\n"
    "printf \"\\nsealshark-key \"\n"
    "set $i = 0\n"
    "while $i < 32\n"
    "printf \"%02x\", $key[$i++]\n"
    "end\n"
    "printf \"\\n\"\n"
    "end\n"
    "continue\n"
    "end\n"
    "run\n";

static const char *const gdb_options[] = {
    "-batch", "-nx", "-iex", "set auto-load off", "-iex", "set debuginfod enabled off"};
static const int passed_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

static volatile sig_atomic_t program_pid;
static volatile sig_atomic_t early_signal;

static void add_words(Arena *arena, TextList *list, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        text_list_add(arena, list, words[i]);
}

static TextList begin_gdb_command(Arena *arena, const Debugger *debugger)
{
    TextList words = {0};
    text_list_add(arena, &words, debugger->gdb);
    add_words(arena, &words, gdb_options, G_N_ELEMENTS(gdb_options));
    return words;
}

static void add_gdb_step(Arena *arena, TextList *words, const char *step)
{
    text_list_add(arena, words, "-ex");
    text_list_add(arena, words, step);
}

static const char *find_program(Arena *arena, const char *name)
{
    g_autofree char *path = g_find_program_in_path(name);
    g_autofree char *absolute = path ? g_canonicalize_filename(path, NULL) : NULL;
    return path ? arena_string(arena, span_text(g_path_is_absolute(path) ? path : absolute)) : NULL;
}

static bool has_symbols(Arena *arena, const Debugger *debugger)
{
    TextList words = begin_gdb_command(arena, debugger);
    add_gdb_step(arena, &words, "output &" MAC_INIT " && &" MAC_UPDATE);
    text_list_add(arena, &words, debugger->program);
    text_list_add(arena, &words, NULL);
    int status = 0;
    return g_spawn_sync(NULL, unconst((const void *)words.items), NULL,
                        G_SPAWN_STDOUT_TO_DEV_NULL | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL, NULL,
                        NULL, &status, NULL) &&
           status == 0;
}

bool debugger_prepare(Command *command, const TextList *words, Debugger *debugger)
{
    Arena *arena = command->arena;
    const char *name = quoted(arena, words->items[0]);
    *debugger = (Debugger){find_program(arena, "gdb"), find_program(arena, words->items[0]), words};
    if (!debugger->gdb)
        return command_fail(command, "gdb is not in PATH; install it, since it reads the keys");
    if (!debugger->program)
        return command_fail(command, "%s is no program that can be run", name);
    if (!has_symbols(arena, debugger))
        return command_fail(command,
                            "gdb finds no " MAC_INIT " in %s: it is stripped, is a script, or does "
                            "not use libsodium; name the endpoint as it was built",
                            name);
    return true;
}

static void pass_on(int number)
{
    int saved = errno;
    if (program_pid)
        kill(program_pid, number);
    else
        early_signal = number;
    errno = saved;
}

static void handle_signals(void (*handler)(int))
{
    for (size_t i = 0; i < G_N_ELEMENTS(passed_signals); i++) {
        struct sigaction action;
        sigaction(passed_signals[i], NULL, &action);
        if (action.sa_handler == SIG_IGN) /* as under nohup; the program inherits that */
            continue;
        action = (struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART};
        sigaction(passed_signals[i], &action, NULL);
    }
}

/* A terminal's signals then reach only us, and gdb and the program end if we are killed. */
static void detach_gdb(void *unused G_GNUC_UNUSED)
{
    setsid();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static TextList gdb_command(Arena *arena, const Debugger *debugger, const char *script_path)
{
    /* gdb sets the first two for the program, and we set the third for gdb. */
    static const char *const changed[] = {"LINES", "COLUMNS", "SHELL"};
    TextList words = begin_gdb_command(arena, debugger);
    for (size_t i = 0; i < G_N_ELEMENTS(changed); i++) {
        const char *value = g_getenv(changed[i]);
        add_gdb_step(arena, &words,
                     value ? arena_printf(arena, "set environment %s=%s", changed[i], value)
                           : arena_printf(arena, "unset environment %s", changed[i]));
    }
    add_words(arena, &words, (const char *[]){"-x", script_path}, 2);
    /* Of these two, the one that does not apply fails. */
    add_gdb_step(arena, &words, "printf \"\\nsealshark-status %d\\n\", $_exitcode + 0");
    add_gdb_step(
        arena, &words,
        "printf \"\\nsealshark-status %d\\n\", $_exitsignal + " G_STRINGIFY(STATUS_OF_SIGNAL));
    add_words(arena, &words, (const char *[]){"--args", debugger->program}, 2);
    add_words(arena, &words, debugger->words->items + 1, debugger->words->count - 1);
    text_list_add(arena, &words, NULL);
    return words;
}

/* Returns what gdb prints, or NULL. */
static FILE *start_gdb(const TextList *words, GPid *pid, GError **error)
{
    int ends[2];
    if (!g_unix_open_pipe(ends, FD_CLOEXEC, error))
        return NULL;
    int sources[STREAMS];
    int targets[STREAMS];
    for (int i = 0; i < STREAMS; i++) {
        sources[i] = fcntl(i, F_DUPFD_CLOEXEC, 2 * STREAMS);
        targets[i] = STREAMS + i;
    }
    g_auto(GStrv) environment = g_environ_setenv(g_get_environ(), "SHELL", "/bin/sh", true);
    bool has_started = g_spawn_async_with_pipes_and_fds(
        NULL, words->items, (const char *const *)environment, G_SPAWN_DO_NOT_REAP_CHILD, detach_gdb,
        NULL, -1, ends[1], ends[1], sources, targets, STREAMS, pid, NULL, NULL, NULL, error);
    for (int i = 0; i < STREAMS; i++)
        close(sources[i]);
    close(ends[1]);
    FILE *output = has_started ? fdopen(ends[0], "r") : NULL;
    if (!output)
        close(ends[0]);
    return output;
}

static bool read_number_after(const char *line, const char *tag, uint64_t *number)
{
    return g_str_has_prefix(line, tag) && text_to_number(line + strlen(tag), number) &&
           *number <= INT_MAX;
}

/* Returns the program's status, or -1 with gdb's first remarks in `remarks`. */
static int follow_gdb(FILE *output, DebuggerFound found, void *context, GString *remarks)
{
    g_autoptr(Arena) scratch = arena_new();
    int status = -1;
    char line[BUFSIZ];
    uint64_t number = 0;
    for (; fgets(line, sizeof line, output); arena_clear(scratch)) {
        g_strchomp(line);
        if (g_str_has_prefix(line, "sealshark-key ")) {
            Span key = hex_decode(scratch, span_text(line + strlen("sealshark-key ")));
            if (key.size == KEY_SIZE)
                found(context, key);
        } else if (read_number_after(line, "sealshark-pid ", &number)) {
            program_pid = (sig_atomic_t)number;
            if (early_signal)
                pass_on(early_signal);
        } else if (read_number_after(line, "sealshark-status ", &number)) {
            program_pid = 0;
            status = (int)number;
        } else if (*line && remarks->len < BUFSIZ && !g_str_has_prefix(line, "Breakpoint ")) {
            g_string_append_printf(remarks, "\n  %s",
                                   text_printable(scratch, span_text(line), BUFSIZ));
        }
    }
    program_pid = 0;
    wipe(line, sizeof line);
    return status;
}

int debugger_run(Command *command, const Debugger *debugger, DebuggerFound found, void *context)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *script_path = NULL;
    int file = g_file_open_tmp("sealshark-XXXXXX.gdb", &script_path, &error);
    bool is_written = file >= 0 && write(file, script, strlen(script)) == (ssize_t)strlen(script);
    if (file >= 0)
        close(file);

    GPid gdb = 0;
    int status = -1;
    handle_signals(pass_on);
    TextList words = gdb_command(command->arena, debugger, script_path);
    FILE *output = is_written ? start_gdb(&words, &gdb, &error) : NULL;
    if (output) {
        g_autoptr(GString) remarks = g_string_new(NULL);
        status = follow_gdb(output, found, context, remarks);
        fclose(output);
        waitpid(gdb, NULL, 0);
        if (status < 0)
            command_fail(command, "gdb could not run the program to its end:%s", remarks->str);
    } else {
        command_fail(command, "cannot start gdb: %s", error ? error->message : g_strerror(errno));
    }
    handle_signals(SIG_DFL);
    if (script_path)
        g_unlink(script_path);
    return status;
}
#else
bool debugger_prepare(Command *command, const TextList *words G_GNUC_UNUSED,
                      Debugger *debugger G_GNUC_UNUSED)
{
    return command_fail(command, "a key log needs Linux on x86-64 or ARM64");
}

int debugger_run(Command *command, const Debugger *debugger, DebuggerFound found G_GNUC_UNUSED,
                 void *context G_GNUC_UNUSED)
{
    debugger_prepare(command, debugger->words, NULL);
    return -1;
}
#endif
