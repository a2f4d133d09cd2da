/* Reading a file that is complete.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/feed/tool.h"

/* Reads it to its end, and says so if it is compressed and cut. The bytes go to `blocks`, unless
 * that is NULL. Returns its SHA-256 in hex; or NULL if the feed stopped first, the file changed
 * meanwhile, or it cannot be read, which is said only if the bytes were wanted. */
const char *whole_file_read(Feed *feed, Arena *arena, const char *path, Blocks *blocks);

/* Has editcap give it to the feed as a section of pcapng, whatever its format. */
void whole_file_convert(Feed *feed, const Tshark *tshark, const char *path);

/* The path in a form that no program takes for an option. */
const char *path_as_argument(Arena *arena, const char *path);
