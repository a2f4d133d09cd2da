/* A wiretap reader for a file that is nothing but PDUs, one after another. Each becomes a record
 * of the "upper PDU" encapsulation that names its dissector, so such a file can be saved as pcapng.
 * Compressed files and pipes work too. A file-*.c defines `seal_file_format`; reader.c is the rest
 * of the plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef enum {
    SEAL_FILE_OTHER,
    SEAL_FILE_OURS,
    SEAL_FILE_OURS_AT_LAST, /* if no other reader wants it */
    SEAL_FILE_UNDECIDED,    /* ask again with more bytes, up to LIMIT_RECORD_SIZE */
} SealFileGuess;

typedef struct {
    Span bytes;
    bool has_direction;
    bool was_received;
    bool has_time;
    int64_t nanoseconds; /* of Unix time */
} SealFileRecord;

typedef struct {
    const char *name; /* short, for -X read_format and capinfos */
    const char *description;
    const char *extensions; /* separated by semicolons, the usual one first */
    const char *dissector;  /* a registered name */

    /* A sure format is asked before Wireshark's own readers guess, its JSON reader among them. */
    bool is_sure;
    bool takes_damaged; /* it is sure, and yet may answer SEAL_FILE_OURS_AT_LAST */
    /* recognise() gets this many bytes, or the whole file if it is shorter. */
    size_t head_size;
    SealFileGuess (*recognise)(Span head);

    /* Returns the size of the record that starts `bytes`. To see more first, returns a size above
     * bytes.size: that many are then offered, or all that are left. With `at_end`, nothing more can
     * be had, because the file ends or LIMIT_RECORD_SIZE is reached; the result is then taken as at
     * least 1 and at most bytes.size. `state` is `state_size` bytes, zeroed when the file is
     * opened. */
    size_t (*cut)(void *state, Span bytes, bool at_end);
    size_t state_size;

    /* In place of cut(), for a text whose records are not slices of it. Gets the whole file, of up
     * to LIMIT_TEXT_LOG_SIZE, and appends a SealFileRecord for each, with its bytes in `arena`. */
    void (*translate)(Arena *arena, Span file, GArray *records);
} SealFileFormat;

extern const SealFileFormat seal_file_format;
