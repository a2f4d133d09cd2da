/* Bundles in UDP, as they are (RFC 7122) or among the messages of UDPCL 2 (draft-ietf-dtn-udpcl).
 * And a bundle inside another's payload.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/bundle.h"

#define BUNDLE_PORT 4556
#define SIZE_UNKNOWN UINT64_MAX

/* A piece of an LTP block or of a UDPCL transfer. */
typedef struct {
    uint64_t engine; /* of LTP */
    uint64_t id;     /* of the session or transfer */
    uint64_t offset;
    uint64_t total;          /* of the whole, or SIZE_UNKNOWN */
    Span data;               /* as much as the capture has */
    bool has_client_ids;     /* each bundle follows one: LTP's service data aggregation */
    bool is_delivered_early; /* before its block is whole: green data, or the end of a red part */
} DatagramPiece;

bool datagram_piece_starts_bundle(const DatagramPiece *piece);

typedef enum {
    UDPCL_END, /* of the datagram, or padding */
    UDPCL_BUNDLE,
    UDPCL_PIECE,
    UDPCL_EXTENSIONS, /* a map without a piece */
    UDPCL_OTHER,
} UdpclKind;

typedef struct {
    UdpclKind kind;
    Span bytes; /* of something else: all that is left */
    DatagramPiece piece;
    Bundle *whole; /* of a bundle without a fault, as it was read; or NULL */
} UdpclMessage;

/* Takes the next message off `*rest`. */
UdpclMessage udpcl_next(Arena *arena, Span *rest);
/* The first that is more than extensions. A bundle is not read to its end, and has only its kind.
 */
UdpclMessage udpcl_first_after_extensions(Arena *arena, Span bytes);

/* Takes the next bundle off `*rest`, as bundle_cut() does, and reads it. The bundle's `raw` is
 * SPAN_NONE if the bytes are none. */
Span layer_next_bundle(Arena *arena, Span *rest, bool has_client_ids, Bundle *bundle);

/* The bytes that an administrative record encapsulates (draft-ietf-dtn-bibect), or SPAN_NONE. */
Span bibe_read(Span payload);
/* Whether a payload of which these are the first bytes may be such a record. */
bool bibe_may_start(Span payload);
