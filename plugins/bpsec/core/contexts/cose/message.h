/* A COSE message and its headers (RFC 9052). Spans point into the caller's buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/cose/terms.h"

/* The headers that are understood. */
typedef enum {
    COSE_ALG,
    COSE_CRIT,
    COSE_CONTENT_TYPE,
    COSE_KID,
    COSE_IV,
    COSE_PARTIAL_IV,
    COSE_KID_CONTEXT,
    COSE_X5BAG,
    COSE_X5CHAIN,
    COSE_X5T,
    COSE_EPHEMERAL_KEY,
    COSE_STATIC_KEY,
    COSE_STATIC_KID,
    COSE_SALT,
    COSE_X5T_SENDER,
    COSE_X5CHAIN_SENDER,
    COSE_HEADERS,
} CoseHeader;

extern const int64_t cose_labels[COSE_HEADERS];

/* Each value is one whole CBOR item, or SPAN_NONE. */
typedef struct {
    Span values[COSE_HEADERS];
} CoseHeaders;

/* Why something cannot be read. `cause` is a clause, or NULL if it can. */
typedef struct {
    const char *cause;
    bool is_over_limit; /* the fault is a limit of ours, not the sender's */
} CoseFault;

/* The message itself, a signer or a recipient. */
typedef struct {
    Span raw;
    Span protected_bytes;
    bool has_empty_map; /* those bytes are a map without entries */
    CoseHeaders headers;
    Span value;          /* the MAC, signature or wrapped key */
    bool has_recipients; /* a recipient that has recipients of its own */
    CoseFault fault;     /* of a signer or recipient, which does not spoil the others */
} CoseLayer;

typedef struct {
    const CoseType *type;
    CoseLayer body;
    bool has_payload;
    /* The last layer, which names the key: the signers, the recipients, or a copy of the body. */
    CoseLayer *layers;
    size_t layer_count;
} CoseMessage;

/* Reads the contents of parameters 3 and 4, either of which may be empty. */
CoseFault cose_read_additional(Arena *arena, Span protected_map, Span unprotected_map,
                               CoseHeaders *additional);
/* Reads an untagged message, and gives its last layer the additional headers that it lacks. */
CoseFault cose_read_message(Arena *arena, const CoseType *type, Span bytes,
                            const CoseHeaders *additional, CoseMessage *message);

/* The content of a header that is a byte string, or SPAN_NONE. */
Span cose_header_bytes(const CoseLayer *layer, CoseHeader header);
/* Whether `crit` lists only headers that are understood. */
bool cose_understands_critical(const CoseLayer *layer);
