/* The lines of the text logs that terminal programs and line monitors write.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "plugins/ssp21/core/wire/log_time.h"

typedef enum {
    LOG_NO_DIRECTION,
    LOG_SENT,
    LOG_RECEIVED,
} LogDirection;

/* What the lines so far have said. Starts zeroed but for `bytes`. */
typedef struct {
    Writer bytes;
    LogDirection direction;
    bool has_time;
    int64_t time; /* in nanoseconds */

    /* Private. */
    LogClock clock;
    bool has_header;
    Span first_name;
    int64_t origin;
} LogState;

typedef struct {
    const char *name;
    /* Takes what it understands from the start of a line, which has no line end. */
    void (*read_line)(LogState *log, Reader *line);
} LogFormat;

/* The more particular come first. Ends with a row that has no name. */
extern const LogFormat log_formats[];

/* Takes each long run of hex in what a format has left of a line. A garbled line then shows as a
 * damaged frame, where it would otherwise vanish. */
void log_salvage(LogState *log, Reader *line);
