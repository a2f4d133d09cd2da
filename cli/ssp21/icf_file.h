/* The .icf files that the SSP21 verbs read.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"
#include "keyfile/icf.h"

/* `types` has a bit for each type that will do, and `wanted` names them for the message that a
 * failure prints. `type` may be NULL. */
bool read_icf(Command *command, const char *path, unsigned types, const char *wanted,
              IcfFileType *type, Span *payload);
