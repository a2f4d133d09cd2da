/* What the client and the fork server say to each other. The client sends one message, which passes
 * its open descriptors. The answer is the run's wait status, an int.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include <glib.h>

/* The message is a GVariant: arguments, environment, directory, and a byte for the number of each
 * descriptor. */
#define REQUEST_TYPE "(aayaayayay)"
#define REQUEST_FORMAT "(^aay^aay^ay@ay)"

/* Descriptors below this are passed. Linux takes no more in one message. */
#define REQUEST_DESCRIPTORS 253

typedef union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int[REQUEST_DESCRIPTORS]))];
} RequestControl;

/* Ends the process with a status that tshark never gives, unless `what` succeeded. */
static inline void require(int succeeded, const char *what)
{
    if (succeeded)
        return;
    fputs("fork server: ", stderr);
    perror(what);
    _exit(125);
}
