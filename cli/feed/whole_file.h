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

/* Gives it to the feed as pcapng. editcap reads it, unless it is pcapng and known to be sound. */
void whole_file_send(Feed *feed, const Tshark *tshark, const char *path, bool is_sound);

/* Whether it has no bytes, or had none before it was compressed. Wireshark reads such a file as a
 * capture without packets, but a capture has a header. */
bool whole_file_is_empty(const char *path);

/* The path in a form that no program takes for an option. */
const char *path_as_argument(Arena *arena, const char *path);
