/* Finds envelopes that are values inside other JSON, as in the Mesh service's requests.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/dare/core/wire/envelope.h"

/* A list or object that is open. */
typedef struct {
    size_t start;
    size_t count; /* of its values so far */
    bool is_list;
    bool has_name;     /* of an object: a value is due */
    bool has_header;   /* of a list: its first value is an object */
    bool has_payload;  /* its second is a string or binary */
    bool has_third;    /* and so is its third */
    bool has_evidence; /* a member that only DARE has, in the object or in one of the list's */
} DareNestLevel;

/* The fields are private. */
typedef struct {
    bool is_too_deep; /* what seems an envelope was passed over at the limit */
    bool is_damaged;
    bool is_cut;
    bool has_found;
    size_t roots; /* the outermost values so far */
    JsonParser parser;
    size_t depth;
    Span name;                                       /* the last that was read */
    DareNestLevel levels[LIMIT_DARE_JSON_DEPTH + 1]; /* the last member; set up to `depth` */
} DareNest;

/* Whether the bytes start as a JSON object or list does. */
bool dare_starts_json(Span bytes);
/* Whether they are JSON, perhaps cut or damaged, with an envelope or the remains of one in it. */
bool dare_holds_envelopes(Arena *arena, Span bytes);
/* Whether one can be found in them, and they are not messages themselves, even damaged ones. */
bool dare_is_nest(Arena *arena, Span bytes);

/* `arena` keeps the JSON-C codes, so it must last as long as the nest. */
void dare_nest_begin(DareNest *nest, Arena *arena, Span bytes);
/* The next envelope, or SPAN_NONE. One that the bytes end in comes as far as it goes. */
Span dare_nest_next(DareNest *nest, Arena *arena);
/* Reads those bytes, with the JSON-C codes that were defined before them. */
DareEnvelope dare_nest_read(const DareNest *nest, Arena *arena, Span bytes);
/* After the last: NULL, or why one may have been missed. `*is_limit` if a limit is the cause. */
const Reason *dare_nest_doubt(const DareNest *nest, bool *is_limit);
