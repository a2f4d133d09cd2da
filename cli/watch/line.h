/* One line of `sealshark watch`, as text or as JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/report/records.h"

typedef struct {
    const EventRecord *record; /* weighed by the options, and with a time */
    const char *file;          /* that has the frame, in a ring; or NULL */
    uint32_t frame;            /* in that file */
    uint64_t count;            /* of the records that it stands for */
    const Tally *tally;        /* of a summary */
} Line;

const char *line_text(Arena *arena, const Line *line);
const char *line_json(Arena *arena, const Line *line);
