/* sealshark bpsec accept, and reading bundles in any spelling.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

typedef struct {
    bool payload;
    bool strict;
} AcceptSettings;

extern const Option accept_options[];
bool run_accept(Command *command, const void *own_settings);

/* A file's bytes, decoded if it is hex or base64. Reports a failure. */
Span read_bundles(Command *command, const char *path);
