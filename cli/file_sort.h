/* Tells what a file is from its content, for when a verb was given another verb's input.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

typedef enum {
    SORT_UNKNOWN,
    SORT_CAPTURE,
    SORT_COMPRESSED,
    SORT_BUNDLE,
    SORT_DARE_CONTAINER,
    SORT_DARE_MESSAGE, /* or other JSON with messages in it */
    SORT_DARE_AFTER_TEXT,
    SORT_SSP21_FRAMES,
    SORT_SERIAL_LOG,
    SORT_SCENARIO,
    SORT_KEYS,
    FILE_SORTS,
} FileSort;

#define SORT(sort) (1U << (sort))

#define MAGIC_NUMBER_SIZE 4
/* Tells only captures and compressed files, from that many bytes. */
FileSort file_sort_by_magic_number(Span start);

/* `bytes` may be only the start of the file. Hex must have been decoded. */
FileSort file_sort(Span bytes);

/* "a.pcap is a capture, not a BPv7 bundle; to read it, run: sealshark verify a.pcap", where
 * `wanted` is "a BPv7 bundle". `sort` is a known one. */
const char *file_sort_mismatch(Arena *arena, const char *path, FileSort sort, const char *wanted);

/* That message for a file that tshark could not open, if it is of a sort that tshark never reads;
 * or else NULL. */
const char *file_sort_for_tshark(Arena *arena, const char *path);

/* Fails the command with that message, and gives false, if the file is of a known sort that is not
 * in the set `taken`. */
bool check_file_sort(Command *command, const char *path, Span bytes, unsigned taken,
                     const char *wanted);
