/* What is remembered of a container's frames, and the chain and tree digests that follow from it
 * (draft-00 §4.2). The verifier and the encoder both keep one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "crypto/hash.h"

typedef enum {
    DARE_LIST,
    DARE_DIGEST,
    DARE_CHAIN,
    DARE_TREE,
    DARE_MERKLE,
    DARE_CONTAINER_TYPES,
} DareContainerType;

extern const char *const dare_container_type_names[DARE_CONTAINER_TYPES];
/* Ignores case. */
bool dare_container_type_named(Span name, DareContainerType *type);

typedef enum {
    DARE_BY_INDEX,
    DARE_BY_POSITION,
    DARE_ENTRY_KEYS,
} DareEntryKey;

typedef struct DareExchange DareExchange;

typedef struct DareEntry {
    uint64_t index;
    uint64_t position; /* of its first byte in the container */
    uint32_t packet;   /* the capture's frame that shows it */
    bool has_index_table;
    bool is_unreadable;
    bool is_displaced; /* frames before it were removed or added, so it is not where it was written
                        */
    Span tree_digest;  /* as declared */
    DareExchange *exchange; /* the one it holds or uses */
    struct DareEntry *children[DARE_ENTRY_KEYS][2];
} DareEntry;

/* Starts zeroed. */
typedef struct {
    DareEntry *roots[DARE_ENTRY_KEYS];
    Digest chain_digest; /* the last that was declared */
} DareLedger;

/* An entry stays the caller's. Of two with the same index, the first is found. */
void dare_ledger_add(DareLedger *ledger, DareEntry *entry);
DareEntry *dare_ledger_find(const DareLedger *ledger, DareEntryKey key, uint64_t value);

/* The index of the frame that frame `index` points at with its TreePosition (Appendix C). */
uint64_t dare_tree_previous(uint64_t index);

/* Since 2018 the reference takes zeros in place of every earlier frame's digest. */
typedef enum {
    DARE_LINKED,
    DARE_UNLINKED,
    DARE_UNLINKED_LATER, /* a tree of another depth */
    DARE_LINK_FORMS,
} DareLinkForm;

/* Each gives the digest for a frame that would follow the ledger's, or one of size 0 if that needs
 * a value which the ledger lacks. */
Digest dare_chain_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                         Span payload_digest);
Digest dare_tree_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                        Span payload_digest);
