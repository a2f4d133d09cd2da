/* What is remembered of a container's frames, and the chain and tree digests that follow from it
 * (draft-00 §4.2). The verifier and the encoder both keep one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/verdict.h"
#include "crypto/hash.h"
#include "engine/event.h"
#include "plugins/dare/core/wire/members.h"

typedef enum {
    DARE_LIST,
    DARE_DIGEST,
    DARE_CHAIN,
    DARE_TREE,
    DARE_MERKLE,
    DARE_CONTAINER_TYPES,
} DareContainerType;

extern const char *const dare_container_type_names[DARE_CONTAINER_TYPES];
/* Ignores case, and knows the names in the draft's text too. */
bool dare_container_type_named(Span name, DareContainerType *type);

typedef enum {
    DARE_BY_INDEX,
    DARE_BY_POSITION,
    DARE_ENTRY_KEYS,
} DareEntryKey;

typedef struct DareExchange DareExchange;

/* The digests that tie a frame to those before it. */
typedef enum {
    DARE_CHAIN_LINK,
    DARE_TREE_LINK,
    DARE_LINKS,
} DareLink;

typedef struct {
    const char *type; /* the `typ` of a signature over it */
    DareMember member;
    CheckKind check;
} DareLinkInfo;

extern const DareLinkInfo dare_links[DARE_LINKS];
/* What the `typ` of an entry of `signatures` names; DARE_LINKS if it is neither. */
DareLink dare_signed_link(const JsonValue *signature);

/* What speaks for a frame's payload; weakest first. */
typedef enum {
    DARE_UNSIGNED,
    DARE_CLAIMED, /* a signature over a digest that covers it, which did not verify */
    DARE_VOUCHED,
} DareSigning;

/* The payloads that one of a frame's digests was shown to cover. */
typedef struct {
    bool is_verified;           /* otherwise it covers none */
    uint64_t first;             /* the index of the first frame that it covers */
    struct DareEntry *previous; /* NULL if it covers this frame only, or that is forgotten */
    DareSigning signing;
} DareCover;

typedef struct DareEntry {
    uint64_t index;
    uint64_t position; /* of its first byte in the container */
    Measure time_ns;
    const char *sender_name; /* of a frame that awaits a signature; or NULL */
    uint32_t packet;         /* the capture's frame that shows it */
    bool has_index_table;
    bool has_recipients;
    bool is_unreadable;
    bool is_displaced; /* frames before it were removed or added, so it is not where it was written
                        */
    Span tree_digest;  /* as declared */
    DareExchange *exchange; /* the one it holds or uses */
    DareCover covers[DARE_LINKS];
    struct DareEntry *children[DARE_ENTRY_KEYS][2];

    /* See memory.c. */
    Arena *arena; /* that holds it, its digest, and an exchange that it owns */
    uint64_t generation;
    bool is_in_ledger;
    bool is_needed;
} DareEntry;

/* Starts zeroed. */
typedef struct {
    DareEntry *roots[DARE_ENTRY_KEYS];
    Digest chain_digest;   /* the last that was declared */
    Digest payload_digest; /* of the frame that declared it */
    DareEntry *chain_end;  /* that frame, if it was checked */
    bool has_loss;         /* the capture lacks some of the container after its first frame here */
    bool has_ended;        /* no later frame can come */
    uint64_t number;       /* tells a verifier's containers apart */
    uint64_t forgotten_below; /* a frame with a lower position or index may have been forgotten */
} DareLedger;

/* A value from the wire, cut to the size of the longest digest. */
Digest dare_declared_digest(Span declared);

/* An entry stays the caller's. Of two with the same index, the first is found. */
void dare_ledger_add(DareLedger *ledger, DareEntry *entry);
DareEntry *dare_ledger_find(const DareLedger *ledger, DareEntryKey key, uint64_t value);

/* Final only at the container's end, since a later frame's signature may cover this one. */
static inline DareSigning dare_signing_of(const DareEntry *entry)
{
    return MAX(entry->covers[DARE_CHAIN_LINK].signing, entry->covers[DARE_TREE_LINK].signing);
}

/* The index of the frame that frame `index` points at with its TreePosition (Appendix C). */
uint64_t dare_tree_previous(uint64_t index);

/* Since 2018 the reference takes zeros in place of every earlier frame's digest. */
typedef enum {
    DARE_LINKED,
    DARE_UNLINKED,
    DARE_UNLINKED_LATER, /* a tree of another depth */
    /* The chain of the draft's text (§4.2.1). */
    DARE_NULL_START, /* linked, but frame 0 follows the hash of nothing */
    DARE_PAIRED, /* a frame follows the payload digest, not the chain digest, of the one before */
    DARE_LINK_FORMS,
} DareLinkForm;

/* Each gives the digest for a frame that would follow the ledger's, or one of size 0 if that needs
 * a value which the ledger lacks. */
Digest dare_chain_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                         Span payload_digest);
Digest dare_tree_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                        Span payload_digest);
