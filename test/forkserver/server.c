/* Preloaded into tshark, this makes it a fork server. It stops once the dissectors are registered,
 * and forks for each client. The child runs tshark's main() from the top with the client's
 * arguments, and skips only the two calls that register. Standard input is the listening socket.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/forkserver/request.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <epan/epan.h>
#include <wiretap/wtap.h>
#include <wsutil/ws_getopt.h>

#define ORIGINAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))
#define LONGEST_REQUEST (1 << 20)

/* Wireshark's is gboolean or bool, by version. */
typedef __typeof__(epan_init(NULL, NULL, 0)) Boolean;
typedef int Main(int count, char **arguments, char **environment);

static Main *tshark_main;
static bool is_registered;

/* Moves a descriptor to a number that none of the client's has. */
static int move_aside(int descriptor)
{
    int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, REQUEST_DESCRIPTORS);
    require(moved >= 0, "F_DUPFD");
    close(descriptor);
    return moved;
}

static void place_descriptors(const RequestControl *control, GVariant *list)
{
    size_t count = 0;
    const uint8_t *numbers = g_variant_get_fixed_array(list, &count, 1);
    int received[REQUEST_DESCRIPTORS];
    memcpy(received, CMSG_DATA(&control->header), sizeof received);
    for (size_t i = 0; i < count; i++)
        received[i] = move_aside(received[i]);
    for (size_t i = 0; i < count; i++) {
        require(dup2(received[i], numbers[i]) >= 0, "dup2");
        close(received[i]);
    }
}

/* Takes on the client's descriptors, directory and environment, and returns its arguments. */
static char **become_client(int connection)
{
    g_autofree void *bytes = g_malloc(LONGEST_REQUEST);
    RequestControl control = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){bytes, LONGEST_REQUEST},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    ssize_t size = recvmsg(connection, &message, 0);
    require(size > 0 && message.msg_flags == 0, "recvmsg");

    g_autoptr(GVariant) request = g_variant_ref_sink(g_variant_new_from_data(
        G_VARIANT_TYPE(REQUEST_TYPE), bytes, (size_t)size, false, NULL, NULL));
    char **arguments = NULL;
    g_autofree char *directory = NULL;
    g_autoptr(GVariant) numbers = NULL;
    g_variant_get(request, REQUEST_FORMAT, &arguments, &environ, &directory, &numbers);
    place_descriptors(&control, numbers);
    require(chdir(directory) == 0, directory);
    return arguments;
}

G_NORETURN static void run_tshark(int connection)
{
    char **arguments = become_client(connection);
    /* If the client is killed, the connection closes, and SIGIO ends this run too. */
    require(fcntl(connection, F_SETOWN, getpid()) == 0, "F_SETOWN");
    require(fcntl(connection, F_SETFL, O_ASYNC) == 0, "F_SETFL");
    ws_optreset = 1;
    ws_optind = 1;
    exit(tshark_main((int)g_strv_length(arguments), arguments, environ));
}

G_NORETURN static void run_and_answer(int connection)
{
    signal(SIGCHLD, SIG_DFL);
    pid_t run = fork();
    require(run >= 0, "fork");
    if (run == 0)
        run_tshark(move_aside(connection));
    int status = 0;
    require(waitpid(run, &status, 0) == run, "waitpid");
    send(connection, &status, sizeof status, MSG_NOSIGNAL);
    _exit(0);
}

G_NORETURN static void serve(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGCHLD, SIG_IGN);
    for (;;) {
        int connection = accept4(STDIN_FILENO, NULL, NULL, SOCK_CLOEXEC);
        require(connection >= 0, "accept");
        pid_t child = fork();
        require(child >= 0, "fork");
        if (child == 0)
            run_and_answer(connection);
        close(connection);
    }
}

/* The three functions below take the place of those in the C library and in Wireshark. */

/* NOLINTBEGIN(bugprone-reserved-identifier) */
__attribute__((visibility("default"))) int __libc_start_main(Main *start, int count,
                                                             char **arguments, void *init,
                                                             void *fini, void *unload, void *stack);

/* tshark does not export main(), so its address is taken here. */
int __libc_start_main(Main *start, int count, char **arguments, void *init, void *fini,
                      void *unload, void *stack)
{
    tshark_main = start;
    return ORIGINAL(__libc_start_main)(start, count, arguments, init, fini, unload, stack);
}
/* NOLINTEND(bugprone-reserved-identifier) */

void wtap_init(Boolean load_wiretap_plugins)
{
    if (!is_registered)
        ORIGINAL(wtap_init)(load_wiretap_plugins);
}

Boolean epan_init(register_cb cb, void *client_data, Boolean load_plugins)
{
    if (is_registered)
        return true;
    is_registered = ORIGINAL(epan_init)(cb, client_data, load_plugins);
    require(is_registered, "epan_init");
    serve();
}
