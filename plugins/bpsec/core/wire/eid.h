/* Endpoint identifiers (RFC 9171 §4.2.5.1, RFC 9758).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

enum {
    EID_DTN = 1,
    EID_IPN = 2
};

typedef struct {
    Span raw;
    uint64_t scheme;
    Span dtn_text; /* SPAN_NONE for dtn:none */
    /* An ipn EID names the same node whether it is sent with 2 elements or 3. */
    unsigned ipn_elements;
    uint64_t allocator;
    uint64_t node;
    uint64_t service;
} Eid;

/* Fails the reader if the next item is no EID. Any scheme is taken. */
Eid eid_read(Reader *reader);

/* Whether both name one endpoint, in whatever shape. */
bool eid_equal(const Eid *a, const Eid *b);

/* Printable, and spelled as key_selector() spells `source=`. */
const char *eid_text(Arena *arena, const Eid *eid);

/* Takes dtn:none, dtn:TEXT, ipn:NODE.SERVICE and ipn:ALLOCATOR.NODE.SERVICE. */
bool eid_from_text(Arena *arena, const char *text, Eid *eid);

/* An ipn EID in its other shape. False if it has none. */
bool eid_reshape(Arena *arena, Eid *eid);
