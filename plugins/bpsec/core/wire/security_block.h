/* The data of a BIB or BCB: an abstract security block (RFC 9172 §3.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/rule.h"
#include "base/writer.h"
#include "plugins/bpsec/core/wire/eid.h"

enum {
    ASB_HAS_PARAMETERS = 1
};

typedef struct {
    Span raw;
    Span raw_id;
    int64_t id;
    Span value; /* one whole CBOR item */
} AsbPair;

/* The parameters, or the results of one target. */
typedef struct {
    Span raw;
    AsbPair *pairs;
    size_t count;
} AsbPairs;

typedef struct {
    Span raw_targets;
    Number *targets;
    size_t target_count;
    Span raw_context;
    int64_t context;
    Number flags;
    Eid source;
    AsbPairs parameters;
    Span raw_results;
    AsbPairs *results;
    size_t result_count;
    /* Draft 10's examples give each target one bare pair, where RFC 9172 has a list of pairs. */
    bool is_draft_form;
    const Rule *broken; /* by the fault, if that is known more closely than B5 */
    bool is_over_limit; /* the fault is a limit of ours, not the sender's */
} Asb;

/* Returns NULL, or what is wrong. Even then, `targets` is filled in if it could be read. */
const char *asb_read(Arena *arena, Span data, Asb *asb);
Span asb_write(Arena *arena, const Asb *asb);

/* The first value with that id, or SPAN_NONE. */
Span asb_find(const AsbPairs *list, int64_t id);
bool asb_repeats_an_id(const AsbPairs *list);
/* The content of a value that is a byte string, or SPAN_NONE. */
Span asb_bytes(Span value);
/* False unless the value is an unsigned integer. */
bool asb_uint(Span value, uint64_t *number);
