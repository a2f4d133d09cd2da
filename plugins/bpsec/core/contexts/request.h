/* What a security source is asked to add to a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "keyfile/key.h"
#include "plugins/bpsec/core/verify/result.h"

typedef struct {
    uint64_t type;   /* BLOCK_BIB or BLOCK_BCB */
    int64_t context; /* 0 for the default context of that type */
    uint64_t number; /* 0 for the next free one */
    uint64_t flags;  /* RFC 9172 wants BLOCK_FLAG_REPLICATE on a BCB over the payload */
    uint64_t crc_type;
    const uint64_t *targets;
    size_t target_count;
    Eid source; /* if it has no `raw`, the bundle's source */

    uint64_t variant; /* the algorithm, in the context's numbers */
    uint64_t scope;
    bool omit_variant; /* leave the parameter out, whatever value is used */
    bool omit_scope;
    Span key; /* the HMAC or AES key */
    Span kek; /* if given, `key` is sent wrapped with it */
    Span iv;  /* of a BCB */

    BpsecDialect dialect;
    bool append_tag;      /* a BCB's tag follows the ciphertext, and is no result */
    bool keep_target_crc; /* RFC 9173 has it removed */

    const void *terms; /* of a context that needs more; its terms.h has the type */
} BpsecRequest;

/* The work on one request. */
typedef struct {
    Arena *arena;
    const BpsecRequest *request;
    Explain *steps; /* may be NULL */
    Bundle bundle;
    Eid source;
    BundleBlock security; /* without its data */
} BpsecSecuring;
