/* Encoded data sequences (draft-00 §3.3), which hold annotations and cloaked headers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* `tag` is SPAN_NONE if there is no third field. */
typedef struct {
    Span prefix;
    Span body;
    Span tag;
} DareEds;

/* False unless `bytes` are two or three binary fields. */
bool dare_eds_read(Arena *arena, Span bytes, DareEds *eds);
Span dare_eds_write(Arena *arena, const DareEds *eds);
