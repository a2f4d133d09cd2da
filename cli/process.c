/* Other programs, the pipes to them, and signals.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/process.h"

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

static int is_interrupted; /* atomic, which a signal handler may set */

bool pipe_open(Pipe *pipe, GError **error)
{
    int ends[2];
    bool is_open = g_unix_open_pipe(ends, FD_CLOEXEC, error);
    *pipe = is_open ? (Pipe){ends[0], ends[1]} : (Pipe){NO_FILE, NO_FILE};
    return is_open;
}

void pipe_close(Pipe *pipe)
{
    descriptor_close(&pipe->reading);
    descriptor_close(&pipe->writing);
}

void descriptor_never_block(int descriptor)
{
    g_unix_set_fd_nonblocking(descriptor, true, NULL);
}

int descriptor_open(const char *path)
{
    if (strcmp(path, "-") == 0)
        return fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
}

void descriptor_close(int *descriptor)
{
    if (*descriptor != NO_FILE)
        close(*descriptor);
    *descriptor = NO_FILE;
}

const char *descriptor_path_of_input(Arena *arena)
{
    return arena_printf(arena, "/dev/fd/%d", dup(STDIN_FILENO));
}

bool make_symbolic_link(const char *target, const char *path)
{
    return symlink(target, path) == 0;
}

static bool becomes_ready(int descriptor, GIOCondition condition, int wait_ms)
{
    GPollFD polled = {.fd = descriptor, .events = (gushort)condition};
    return g_poll(&polled, 1, wait_ms) > 0;
}

static Transfer transfer_after_error(void)
{
    return errno == EINTR || errno == EAGAIN ? TRANSFER_OK : TRANSFER_FAILED;
}

Transfer descriptor_read(int descriptor, uint8_t *buffer, size_t *size, int wait_ms)
{
    size_t room = *size;
    *size = 0;
    if (!becomes_ready(descriptor, G_IO_IN, wait_ms))
        return TRANSFER_OK;
    ssize_t got = read(descriptor, buffer, room);
    if (got < 0)
        return transfer_after_error();
    *size = (size_t)got;
    return got ? TRANSFER_OK : TRANSFER_END;
}

Transfer descriptor_write(int descriptor, Span *bytes, int wait_ms)
{
    if (!becomes_ready(descriptor, G_IO_OUT, wait_ms))
        return TRANSFER_OK;
    ssize_t written = write(descriptor, bytes->data, bytes->size);
    if (written < 0)
        return transfer_after_error();
    *bytes = span_from(*bytes, (size_t)written);
    return TRANSFER_OK;
}

static void set_up_child(void *context)
{
    const ChildSetup *setup = context;
    for (size_t i = 0; i < G_N_ELEMENTS(setup->kept); i++)
        if (setup->kept[i] != NO_FILE)
            fcntl(setup->kept[i], F_SETFD, 0);
    setsid();
#ifdef __linux__
    if (!setup->may_capture) {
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

void process_interrupt(void)
{
    g_atomic_int_set(&is_interrupted, true);
}

static void note_signal(int number G_GNUC_UNUSED)
{
    process_interrupt();
}

void process_catch_signals(void)
{
    const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    bool is_under_nohup = signal(SIGHUP, SIG_IGN) == SIG_IGN;
    if (!is_under_nohup)
        sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool process_is_interrupted(void)
{
    return g_atomic_int_get(&is_interrupted);
}
