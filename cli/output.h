/* A file that is written whole or not at all: under another name first, and then renamed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "cli/command.h"

typedef enum {
    OUTPUT_PUBLIC = 0,
    OUTPUT_SECRET = 1 << 0,   /* only its owner may read it */
    OUTPUT_NEW = 1 << 1,      /* an existing file is kept, unless --force is given */
    OUTPUT_UPDATE = 1 << 2,   /* the new version of a file that was read */
    OUTPUT_OWN = 1 << 3,      /* an existing file is known to be an earlier run's, unedited */
    OUTPUT_IN_PLACE = 1 << 4, /* it may replace the verb's FILE, of which it is another form */
    OUTPUT_KEY = OUTPUT_SECRET | OUTPUT_NEW,
} OutputFlags;

/* Starts zeroed, and then drops what it is given until it is opened. */
typedef struct {
    Command *command;
    const char *name; /* for messages */
    const char *path; /* with links resolved */
    char *temporary;  /* NULL for a stream or a device */
    FILE *stream;
    uint64_t size;
    GChecksum *checksum; /* if set, it is given all that is written */
    int error;           /* of the first write that failed */
    bool must_be_new;
    /* A guarded file may be replaced by the same bytes only, which loses nothing. */
    GMappedFile *old;
    const char *objection;
} Output;

/* A `path` of NULL or "-" is standard output. Reports a failure. */
bool output_open(Output *output, Command *command, const char *path, unsigned flags);
/* A failure is kept for output_flush() or output_commit() to report. */
void output_write(Output *output, Span bytes);
/* Brings all that was written to the disk, so that only the renaming is left to fail. */
bool output_flush(Output *output);
bool output_commit(Output *output);
/* Removes what was not committed. So does a signal that ends the program. */
void output_discard(Output *output);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Output, output_discard)

/* A secret file in the temporary folder, which has no name, and goes when it is closed. NULL on
 * failure, with errno set. */
FILE *open_nameless_file(void);

/* Whether `path` is NULL, "-", or the file or pipe that standard output already goes to. */
bool is_standard_output(const char *path);
