/* What a verb reads. Each call that fails has reported why.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* A `path` of NULL or "-" is standard input. These give SPAN_NONE on failure. */
const char *input_name(const char *path);
/* Keeps outputs that are opened from now on off this file. The calls below do so themselves. */
void note_input(Command *command, const char *path);
Span read_file(Command *command, const char *path, size_t limit);
/* Arbitrary bytes, which are hex only with --hex-input. */
Span read_payload(Command *command, const char *path);
/* A bundle, frame or message, raw or as hex: none of them starts with a hex digit. */
Span read_encoded(Command *command, const char *path);
