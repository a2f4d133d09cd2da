/* A BPv7 bundle (RFC 9171 §4). Spans point into the caller's buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "plugins/bpsec/core/wire/eid.h"

enum {
    BLOCK_PAYLOAD = 1,
    BLOCK_PREVIOUS_NODE = 6,
    BLOCK_AGE = 7,
    BLOCK_HOP_COUNT = 10,
    BLOCK_BIB = 11,
    BLOCK_BCB = 12
};
enum {
    BUNDLE_FLAG_FRAGMENT = 0x01,
    BUNDLE_FLAG_ADMINISTRATIVE = 0x02
};
enum {
    BLOCK_FLAG_REPLICATE = 0x01,
    BLOCK_FLAG_DISCARD = 0x10,
    BLOCK_FLAGS_DEFINED = 0x17
};
enum {
    BUNDLE_CRC_NONE,
    BUNDLE_CRC_16,
    BUNDLE_CRC_32C
};

typedef struct {
    Span raw;
    uint64_t flags;
    uint64_t crc_type;
    Eid destination;
    Eid source;
    Eid report_to;
    uint64_t creation_time;
    uint64_t sequence;
    uint64_t lifetime;
    uint64_t fragment_offset; /* these two only with BUNDLE_FLAG_FRAGMENT */
    uint64_t total_length;
    Span crc; /* as it was read */
} BundlePrimary;

typedef struct {
    Span raw;
    uint64_t type;
    uint64_t number;
    uint64_t flags;
    uint64_t crc_type;
    Span data;        /* without its byte-string head */
    Span crc;         /* as it was read */
    bool is_deferred; /* a fragment's security block that waits for the whole bundle */
} BundleBlock;

typedef struct {
    Span raw;
    BundlePrimary primary;
    BundleBlock *blocks;
    size_t count;
    /* Why reading stopped before the end, or NULL. The blocks up to there are whole. */
    const char *fault;
    uint64_t faulty_type; /* of the block at which it stopped, if that much was read */
    bool is_over_limit;   /* the fault is a limit of ours, not the sender's */
} Bundle;

/* A primary block with three null endpoints, and an empty payload. */
#define BUNDLE_SMALLEST_SIZE 25

/* Whether the first three bytes are those of a bundle in the form that RFC 9171 requires. */
bool bundle_has_signature(Span bytes);
/* Whether they may be the start of such a bundle, and end before its primary block does. */
bool bundle_may_start(Span bytes);
/* The first offset at or after `from` with that signature, or the size if there is none. */
size_t bundle_find_signature(Span bytes, size_t from);
/* The same for any form that Wireshark takes: the first offset at or after `from` where a bundle
 * may start, or the size if there is none. */
size_t bundle_find_start(Span bytes, size_t from);

/* Reads the bundle at the start of `bytes`. False if not even a primary block is there. CRCs are
 * not checked. */
bool bundle_read(Arena *arena, Span bytes, Bundle *bundle);
/* Whether that call would succeed. */
bool bundle_has_primary(Span bytes);

/* The bundle at the start of `bytes`. One that is broken gets all of them, and so will be
 * reported; unless it shows no security, and then it ends where the next one starts. */
Span bundle_cut(Arena *arena, Span bytes);

/* The first block of that type, or NULL. */
const BundleBlock *bundle_find_type(const Bundle *bundle, uint64_t type);
static inline bool block_is_security(const BundleBlock *block)
{
    return block->type == BLOCK_BIB || block->type == BLOCK_BCB;
}
bool bundle_has_security(const Bundle *bundle);
/* The same, or what could not be read of it may have some. */
bool bundle_may_have_security(const Bundle *bundle);

/* "the bundle from ipn:2.1 with time 820540800000 and sequence 4". */
const char *bundle_name(Arena *arena, const BundlePrimary *primary);

/* Whether a block that was read, with that `raw` and `crc`, has the right CRC or none. */
bool bundle_crc_is_right(Arena *arena, Span raw, Span crc);
/* Ends the block that starts at that offset with its CRC, if the type has one. */
void bundle_write_crc(Writer *out, size_t block_start, uint64_t crc_type);

/* These write the fields in their shortest form, with a fresh CRC. */
void bundle_write_primary(Writer *out, const BundlePrimary *primary);
void bundle_write_block(Writer *out, const BundleBlock *block);
/* A block that has `raw` is copied as it is; clear that in a block that you change. */
Span bundle_write(Arena *arena, const Bundle *bundle);

/* The primary block in canonical form (RFC 9172 §4). One that was sent so keeps its CRC. */
Span bundle_canonical_primary(Arena *arena, const BundlePrimary *primary);
