/* What a security source and a security acceptor do to a bundle. To make the bundle itself, fill
 * in a Bundle and call bundle_write().
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "plugins/bpsec/core/verify/verify.h"

typedef struct {
    uint64_t type;   /* BLOCK_BIB or BLOCK_BCB */
    uint64_t number; /* 0 for the next free one */
    uint64_t flags;  /* RFC 9172 wants BLOCK_FLAG_REPLICATE on a BCB over the payload */
    uint64_t crc_type;
    const uint64_t *targets;
    size_t target_count;
    Eid source; /* if it has no `raw`, the bundle's source */

    uint64_t variant;
    uint64_t scope;
    bool omit_variant; /* leave the parameter out, whatever value is used */
    bool omit_scope;
    Span key; /* the HMAC or AES key */
    Span kek; /* if given, `key` is sent wrapped with it */
    Span iv;  /* of a BCB */

    BpsecDialect dialect;
    bool append_tag;      /* a BCB's tag follows the ciphertext, and is no result */
    bool keep_target_crc; /* RFC 9173 has it removed */
} BpsecRequest;

/* Adds a BIB or BCB after the security blocks that lead the bundle. Returns NULL and sets
 * `*secured`, or says why it cannot. The rules on what may be targeted are not enforced, so that
 * wrong vectors can be made too. `steps` may be NULL. */
const char *bpsec_secure(Arena *arena, Span bundle, const BpsecRequest *request, Explain *steps,
                         Span *secured);

/* The bundle of a report with what was decrypted in the clear, and without its security blocks,
 * except those that are deferred. */
Bundle bpsec_strip(Arena *arena, const BpsecReport *report);
/* The same, encoded. SPAN_NONE unless every security block was read and every operation verified.
 */
Span bpsec_accept(Arena *arena, const BpsecReport *report);
