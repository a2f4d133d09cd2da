/* Stands in for tshark: has the fork server do the run, and ends as the run did. A run that would
 * register other dissectors than the server has, or in another way, gets a tshark of its own.
 *
 * usage: fork_client FOLDER [tshark options], in a folder that forkserver.py has made.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/forkserver/request.h"

#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/un.h>
#include <sys/wait.h>

/* Profiles, scripts, glossaries, live captures and logging are set up before registration. */
#define EARLY_OPTION "^(-[a-zA-Z0-9]*[CXGi]|--(log|interface))"
/* A shell's own variables, and those that are read only after registration. */
#define LATE_VARIABLE "^(PWD|OLDPWD|SHLVL|_|SEALSHARK_KEYFILE)="

static bool has_early_option(char **arguments)
{
    for (; *arguments; arguments++)
        if (g_regex_match_simple(EARLY_OPTION, *arguments, G_REGEX_RAW, 0))
            return true;
    return false;
}

static bool has_all_early_variables(char **environment, char **variables)
{
    for (; *variables; variables++)
        if (!g_regex_match_simple(LATE_VARIABLE, *variables, G_REGEX_RAW, 0) &&
            !g_strv_contains((const char *const *)environment, *variables))
            return false;
    return true;
}

static bool has_environment_of_server(const char *folder)
{
    g_autofree char *path = g_build_filename(folder, "environment", NULL);
    g_autofree char *text = NULL;
    require(g_file_get_contents(path, &text, NULL, NULL), path);
    g_auto(GStrv) servers = g_strsplit(text, "\n", -1);
    return has_all_early_variables(servers, environ) && has_all_early_variables(environ, servers);
}

static int connect_to_server(const char *folder)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    g_snprintf(address.sun_path, sizeof address.sun_path, "%s/socket", folder);
    int server = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    require(connect(server, (struct sockaddr *)&address, sizeof address) == 0, address.sun_path);
    return server;
}

static void send_request(int server, char **arguments)
{
    int descriptors[REQUEST_DESCRIPTORS];
    uint8_t numbers[REQUEST_DESCRIPTORS];
    size_t count = 0;
    for (int i = 0; i < REQUEST_DESCRIPTORS; i++) {
        if (i != server && fcntl(i, F_GETFD) >= 0) {
            descriptors[count] = i;
            numbers[count++] = (uint8_t)i;
        }
    }
    RequestControl control = {.header = {.cmsg_len = CMSG_LEN(count * sizeof(int)),
                                         .cmsg_level = SOL_SOCKET,
                                         .cmsg_type = SCM_RIGHTS}};
    memcpy(CMSG_DATA(&control.header), descriptors, count * sizeof(int));

    g_autofree char *directory = g_get_current_dir();
    g_autoptr(GVariant) request = g_variant_ref_sink(
        g_variant_new(REQUEST_FORMAT, arguments, environ, directory,
                      g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, numbers, count, 1)));
    size_t size = g_variant_get_size(request);
    g_autofree void *bytes = g_malloc(size);
    g_variant_store(request, bytes);
    struct msghdr message = {.msg_iov = &(struct iovec){bytes, size},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_SPACE(count * sizeof(int))};
    require(sendmsg(server, &message, MSG_NOSIGNAL) > 0, "sendmsg");
}

int main(int count, char **words)
{
    require(count >= 2, "no folder is named");
    const char *folder = words[1];
    char **arguments = words + 1;
    g_autofree char *link = g_build_filename(folder, "real", NULL);
    g_autofree char *tshark = g_file_read_link(link, NULL);
    require(tshark != NULL, link);
    arguments[0] = tshark;
    if (has_early_option(arguments) || !has_environment_of_server(folder))
        require(execv(tshark, arguments) == 0, tshark);

    int server = connect_to_server(folder);
    send_request(server, arguments);
    int status = 0;
    require(recv(server, &status, sizeof status, 0) == sizeof status, "no answer");
    if (WIFEXITED(status))
        return WEXITSTATUS(status);
    signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
    return EXIT_FAILURE;
}
