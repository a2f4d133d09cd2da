/* What is remembered of a bundle as it was seen on one hop. It holds no plaintext and no pointer,
 * so the same bytes serve in the engine's log and in `sealshark bpsec trace`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "engine/input.h"
#include "plugins/bpsec/core/verify/result.h"
#include "plugins/bpsec/core/wire/status_report.h"

#define COPY_HASH_SIZE 16

/* Of a copy or an operation: no check was made. */
#define STATUS_NONE STATUSES

typedef enum {
    CONTENT_CLEAR,
    CONTENT_DECRYPTED, /* its hash is of the plaintext */
    CONTENT_SEALED,    /* its hash is of the ciphertext */
} ContentState;

typedef struct {
    uint64_t type;
    uint64_t number;
    uint32_t flags; /* those that are defined */
    ContentState state;
    Place data; /* in the bundle */
    uint8_t hash[COPY_HASH_SIZE];
} CopyBlock;

typedef struct {
    uint64_t target;
    uint64_t security_block;
    uint32_t source; /* a checksum of the security source */
    uint32_t result; /* one of its parameters and result */
    Status status;
    uint8_t scope;
    bool is_bcb;
} CopyOperation;

/* Where a copy was seen. */
typedef struct {
    int64_t time_ns; /* 0 if the frame has none */
    uint32_t frame;
    uint32_t file; /* in a trace */
    uint32_t site;
    Endpoint from;
    Endpoint to;
} CopyHop;

/* With the source, what tells bundles and fragments apart (RFC 9171 §4.2.7). */
typedef struct {
    uint64_t creation_time;
    uint64_t sequence;
    uint64_t fragment_offset;
    uint64_t fragment_size;
    bool is_fragment;
} CopyId;

/* The parts of varying size. Each is followed by a zero, and may be empty. */
typedef enum {
    COPY_PART_SOURCE,        /* as text */
    COPY_PART_PREVIOUS_NODE, /* likewise */
    COPY_PART_CAUSE,         /* of its worst verdict */
    COPY_PART_START,         /* the bundle up to the end of its primary block */
    COPY_PART_STATUS_REPORT, /* that it carries */
    COPY_PARTS,
} CopyPart;

/* Its blocks, operations and parts follow it. */
typedef struct {
    CopyId id;
    CopyHop hop;
    uint64_t age;      /* from the Bundle Age block; or 0 */
    uint64_t count;    /* from the Hop Count block; or 0 */
    uint64_t bytes_at; /* where its keeper has put the bundle's bytes */
    uint32_t bytes_size;
    uint32_t size; /* with all that follows; a multiple of its alignment */
    Status status; /* the worst of its operations' */
    uint16_t block_count;
    uint16_t operation_count;
    uint16_t part_sizes[COPY_PARTS];
    bool is_reassembled;
    bool is_administrative;
    bool is_changed;     /* since a good copy */
    bool lacks_required; /* by a `require` line */
    bool has_unknown;    /* a context or algorithm that no standard has */
    bool has_conflict;   /* operations that RFC 9172 does not allow together */
} BundleCopy;

/* What a copy is made from. */
typedef struct {
    CopyHop hop;
    const Bundle *bundle;
    const BpsecReport *report; /* NULL if it needed no check */
    bool is_plaintext;         /* its bytes, or some of them, were sent encrypted */
    bool is_reassembled;
    /* If its fragments were secured one by one: the report of the last, if all verified. */
    const BpsecReport *fragment_report;
    bool has_failed_fragment;
} CopySource;

/* With a secret AES key, the blocks are hashed with GMAC, which is much faster than SHA-256; such
 * copies must stay in this process. Otherwise `hash_key` is SPAN_NONE. */
BundleCopy *copy_new(Arena *arena, const CopySource *source, Span hash_key);
/* NULL unless the bytes are those of a copy. */
BundleCopy *copy_read(Arena *arena, Span bytes);

/* `index` is a target's. A block that waits for its whole bundle gives STATUS_NONE. */
CopyOperation copy_operation_of(const BpsecBlock *block, size_t index);

const CopyBlock *copy_blocks(const BundleCopy *copy);
const CopyOperation *copy_operations(const BundleCopy *copy);
Span copy_part(const BundleCopy *copy, CopyPart part);
const char *copy_text(const BundleCopy *copy, CopyPart part);
BundlePrimary copy_primary(Arena *arena, const BundleCopy *copy);

/* Each gives the first that there is, or NULL. */
const CopyBlock *copy_find_block(const BundleCopy *copy, uint64_t number);
const CopyBlock *copy_find_type(const BundleCopy *copy, uint64_t type);
/* The worst status of the operations on the payload. */
Status copy_payload_status(const BundleCopy *copy);
/* Whether it has a Previous Node block that names another node than its source. */
bool copy_is_relayed(const BundleCopy *copy);

CopyId copy_id_of(const BundlePrimary *primary, uint64_t payload_size);
bool copy_id_equal(const CopyId *a, const CopyId *b);

/* Ports are not compared. */
bool same_host(const Endpoint *a, const Endpoint *b);
/* From one host to one port of another, whichever capture shows it. */
bool same_link(const CopyHop *a, const CopyHop *b);
/* Whether `earlier` ends at the host from which `later` leaves. */
bool leads_to(const CopyHop *earlier, const CopyHop *later);
