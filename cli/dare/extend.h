/* Adds bytes to the end of a locked file, in place.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/result.h"

/* Replaces `torn`, which is the file's end and usually empty, by what `spool` was given, and brings
 * that to the disk. A failure is reported, and leaves the file as it was. */
bool extend_file(const char *path, Span torn, Result *spool);
