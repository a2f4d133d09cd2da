/* Goes through the envelopes of some bytes: messages and frames one after another, or those that
 * are values in other JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/wire/nest.h"

typedef struct {
    Span bytes;
    Span rest;
    DareNest *nest; /* if they are other JSON */
    size_t judged;  /* the offset up to which the judge has come */
} DareWalk;

/* `arena` lasts as long as the walk. */
DareWalk dare_walk_begin(Arena *arena, Span bytes, bool is_nest);
/* The same for a body or payload, which may be anything. False if it has no envelopes. */
bool dare_walk_payload(DareWalk *walk, Arena *arena, Span bytes);

/* False at the end. Bytes that are no message or frame give an envelope too, unless they are other
 * JSON. */
bool dare_walk_next(DareWalk *walk, Arena *arena, DareEnvelope *envelope);
