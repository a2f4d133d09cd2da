/* A text log of a serial line, as records. The text is in UTF-8 or UTF-16.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/wire/log_formats.h"

typedef struct {
    Span bytes;
    LogDirection direction;
    bool has_time;
    int64_t time; /* of its first byte, in nanoseconds */
} LogRecord;

/* The format in which the start of a file has most SSP21; NULL if it has no good frame in any. */
const LogFormat *text_log_recognise(Span head);

/* Gives a record for each frame, and for what lies between frames. A frame is cut where the other
 * direction interrupts it. The bytes are in `arena`. */
void text_log_read(Arena *arena, const LogFormat *format, Span file,
                   void (*take)(void *context, const LogRecord *record), void *context);
