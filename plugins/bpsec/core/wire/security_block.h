/* The data of a BIB or BCB: an abstract security block (RFC 9172 §3.6), with the ids of the
 * default security contexts (RFC 9173).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "plugins/bpsec/core/wire/eid.h"

enum {
    CONTEXT_HMAC_SHA2 = 1,
    CONTEXT_AES_GCM = 2
};
enum {
    BIB_VARIANT = 1,
    BIB_WRAPPED_KEY = 2,
    BIB_SCOPE = 3
};
enum {
    BCB_IV = 1,
    BCB_VARIANT = 2,
    BCB_WRAPPED_KEY = 3,
    BCB_SCOPE = 4
};
enum {
    RESULT_TAG = 1
};
enum {
    VARIANT_AES128 = 1,
    VARIANT_AES256 = 3,
    VARIANT_SHA256 = 5,
    VARIANT_SHA384 = 6,
    VARIANT_SHA512 = 7
};
enum {
    SCOPE_PRIMARY = 1,
    SCOPE_TARGET_HEADER = 2,
    SCOPE_SECURITY_HEADER = 4,
    SCOPE_ALL = 7
};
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
    bool is_over_limit; /* the fault is a limit of ours, not the sender's */
} Asb;

/* Returns NULL, or what is wrong. Even then, `targets` is filled in if it could be read. */
const char *asb_read(Arena *arena, Span data, Asb *asb);
Span asb_write(Arena *arena, const Asb *asb);

/* The first value with that id, or SPAN_NONE. */
Span asb_find(const AsbPairs *list, int64_t id);
/* The content of a value that is a byte string, or SPAN_NONE. */
Span asb_bytes(Span value);
/* False unless the value is an unsigned integer. */
bool asb_uint(Span value, uint64_t *number);
