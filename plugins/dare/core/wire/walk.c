/* Goes through the envelopes of some bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/walk.h"

#include "plugins/dare/core/wire/recognise.h"

DareWalk dare_walk_begin(Arena *arena, Span bytes, bool is_nest)
{
    DareWalk walk = {.bytes = bytes, .rest = bytes};
    if (is_nest) {
        walk.nest = ARENA_NEW(arena, DareNest);
        dare_nest_begin(walk.nest, arena, bytes);
    }
    return walk;
}

bool dare_walk_payload(DareWalk *walk, Arena *arena, Span bytes)
{
    bool is_dare = dare_recognise(arena, bytes) == DARE_YES;
    bool is_nest = !is_dare && dare_holds_envelopes(arena, bytes);
    *walk = dare_walk_begin(arena, bytes, is_nest);
    return is_dare || is_nest;
}

bool dare_walk_next(DareWalk *walk, Arena *arena, DareEnvelope *envelope)
{
    if (walk->nest) {
        Span nested = dare_nest_next(walk->nest, arena);
        if (nested.data)
            *envelope = dare_nest_read(walk->nest, arena, nested);
        return nested.data;
    }
    if (!walk->rest.size)
        return false;
    Span bytes = span_head(walk->rest, dare_cut(&(DareCutter){0}, walk->rest, true));
    walk->rest = span_from(walk->rest, bytes.size);
    *envelope = dare_envelope_read(arena, bytes);
    return true;
}
