/* Programs, pipes and signals on Linux and other POSIX systems.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/system/programs.h"

#ifdef G_OS_UNIX
#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/capability.h>
#include <sys/prctl.h>
#endif

const char wireshark_places[] = "on PATH";

static void (*volatile note_signal)(void);
static void (*volatile clean_up_for_signal)(void);
static sigset_t mask_before_holding;

static void do_nothing(int number G_GNUC_UNUSED)
{
}

/* One that is ignored, as SIGHUP is under nohup, stays so. */
static void catch_signal(int number, void (*handler)(int number))
{
    struct sigaction before;
    if (sigaction(number, NULL, &before) == 0 && before.sa_handler != SIG_IGN)
        sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
}

char **system_begin(char **arguments)
{
    /* A write past the limit of a file's size fails instead, and is reported. */
    catch_signal(SIGXFSZ, do_nothing);
    return arguments;
}

char *system_own_folder(void)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    if (!program)
        program = g_find_program_in_path(g_get_prgname());
    return program ? g_path_get_dirname(program) : NULL;
}

bool system_is_root(uint64_t *user)
{
    *user = geteuid();
    return getuid() == 0 || getgid() == 0;
}

const char *system_path_of_input(Arena *arena)
{
    return arena_printf(arena, "/dev/fd/%d", dup(STDIN_FILENO));
}

char *wireshark_find_program(const char *name)
{
    return g_find_program_in_path(name);
}

char *wireshark_personal_plugins(char **environment G_GNUC_UNUSED)
{
    return g_build_filename(g_get_home_dir(), ".local/lib/wireshark/plugins", NULL);
}

bool pipe_open(Pipe *pipe, GError **error)
{
    int ends[2];
    bool is_open = g_unix_open_pipe(ends, FD_CLOEXEC, error);
    *pipe = is_open ? (Pipe){ends[0], ends[1]} : (Pipe){NO_FILE, NO_FILE};
    return is_open;
}

void descriptor_never_block(int descriptor)
{
    g_unix_set_fd_nonblocking(descriptor, true, NULL);
}

bool descriptors_wait(const int *readable, size_t count, int writable, int wait_ms)
{
    GPollFD *polled = g_newa(GPollFD, count + 1);
    for (size_t i = 0; i < count; i++)
        polled[i] = (GPollFD){.fd = readable[i], .events = G_IO_IN};
    polled[count] = (GPollFD){.fd = writable, .events = G_IO_OUT};
    return g_poll(polled, (unsigned)count + 1, wait_ms) > 0;
}

static void set_up_child(void *setup G_GNUC_UNUSED)
{
    setsid();
#ifdef __linux__
    if (!(((const ChildSetup *)setup)->flags & CHILD_MAY_CAPTURE)) {
        prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_LOWER, CAP_NET_RAW, 0, 0);
        prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_LOWER, CAP_NET_ADMIN, 0, 0);
    }
#endif
}

bool process_start(const char **arguments, char **environment, ChildSetup setup, GPid *child,
                   GError **error)
{
    /* A capture or a key file may be a descriptor that the shell gave us. */
    GSpawnFlags flags =
        G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_LEAVE_DESCRIPTORS_OPEN;
    if (setup.input == NO_FILE)
        flags |= G_SPAWN_CHILD_INHERITS_STDIN;
    return g_spawn_async_with_fds(NULL, unconst(arguments), environment, flags, set_up_child,
                                  &setup, child, setup.input, setup.output, setup.messages, error);
}

void process_ask_to_end(GPid child)
{
    kill(child, SIGTERM);
}

/* With its group, since the program may be a script that has started the real one. */
void process_kill(GPid child)
{
    kill(-child, SIGKILL);
}

bool process_has_ended(GPid child, int *status)
{
    siginfo_t ending = {0};
    if (waitid(P_PID, (id_t)child, &ending, WEXITED | WNOHANG | WNOWAIT) == 0 && !ending.si_pid)
        return false;
    *status = ending.si_code == CLD_EXITED ? ending.si_status : -1;
    return true;
}

const char *process_wait(Arena *arena, GPid child, bool *was_killed)
{
    int status = -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    *was_killed = WIFSIGNALED(status);
    if (*was_killed)
        return arena_printf(arena, "was ended by a signal: %s", g_strsignal(WTERMSIG(status)));
    return status ? arena_printf(arena, "ended with status %d", WEXITSTATUS(status)) : NULL;
}

/* Their ids, each with a space after it; NULL if the system does not list them. */
static char *list_children(void)
{
    char *list = NULL;
    g_file_get_contents("/proc/thread-self/children", &list, NULL, NULL);
    return list;
}

bool process_adopt_orphans(void)
{
#ifdef __linux__
    g_autofree char *children = list_children();
    return children && !*children && prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0;
#else
    return false;
#endif
}

/* Each that dies may leave children of its own. */
void process_kill_orphans(void)
{
    for (;;) {
        g_autofree char *children = list_children();
        GPid first = children ? (GPid)g_ascii_strtoll(children, NULL, 10) : 0;
        if (first <= 0 || kill(first, SIGKILL) != 0)
            return;
        waitpid(first, NULL, 0);
    }
}

static void handle_and_go_on(int number G_GNUC_UNUSED)
{
    note_signal();
}

static void handle_and_end(int number)
{
    clean_up_for_signal();
    signal(number, SIG_DFL);
    raise(number);
}

void signals_note(void (*note)(void))
{
    note_signal = note;
    const struct sigaction action = {.sa_handler = handle_and_go_on, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    catch_signal(SIGHUP, handle_and_go_on);
    signal(SIGPIPE, SIG_IGN);
}

void signals_end_after(void (*clean_up)(void))
{
    static const int fatal[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE};
    clean_up_for_signal = clean_up;
    for (size_t i = 0; i < G_N_ELEMENTS(fatal); i++)
        catch_signal(fatal[i], handle_and_end);
}

void signals_hold(void)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &mask_before_holding);
}

void signals_release(void)
{
    sigprocmask(SIG_SETMASK, &mask_before_holding, NULL);
}

bool signals_are_waiting(void)
{
    sigset_t pending;
    sigpending(&pending);
    return sigismember(&pending, SIGINT) || sigismember(&pending, SIGTERM);
}
#endif
