/* What is remembered of a container's frames, and the digests that follow from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/ledger.h"

const char *const dare_container_type_names[DARE_CONTAINER_TYPES] = {"List", "Digest", "Chain",
                                                                     "Tree", "Merkle"};

bool dare_container_type_named(Span name, DareContainerType *type)
{
    static const struct {
        const char *name;
        DareContainerType type;
    } others[] = {{"Simple", DARE_LIST}, {"MerkleTree", DARE_MERKLE}, {"Merkle Tree", DARE_MERKLE}};
    for (DareContainerType known = 0; known < DARE_CONTAINER_TYPES; known++) {
        if (dare_text_is(name, dare_container_type_names[known])) {
            *type = known;
            return true;
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(others); i++) {
        if (dare_text_is(name, others[i].name)) {
            *type = others[i].type;
            return true;
        }
    }
    return false;
}

const DareLinkInfo dare_links[DARE_LINKS] = {
    [DARE_CHAIN_LINK] = {"Chain", DARE_CHAIN_DIGEST, CHECK_CHAIN_DIGEST},
    [DARE_TREE_LINK] = {"Tree", DARE_TREE_DIGEST, CHECK_TREE_DIGEST},
};

DareLink dare_signed_link(const JsonValue *signature)
{
    Span type = dare_text(dare_member(signature, DARE_TYP));
    DareLink link = 0;
    while (link < DARE_LINKS && !dare_text_is(type, dare_links[link].type) &&
           !dare_text_is(type, dare_name(dare_links[link].member)))
        link++;
    return link;
}

Digest dare_declared_digest(Span declared)
{
    Digest digest = {.size = MIN(declared.size, HASH_MAX_SIZE)};
    span_copy(digest.bytes, span_head(declared, digest.size));
    return digest;
}

static uint64_t key_of(const DareEntry *entry, DareEntryKey key)
{
    return key == DARE_BY_INDEX ? entry->index : entry->position;
}

/* The entries form a trie on the bits of each key, so no choice of indexes makes look-ups slow. */
void dare_ledger_add(DareLedger *ledger, DareEntry *entry)
{
    entry->is_in_ledger = true;
    memset(entry->children, 0, sizeof entry->children);
    for (DareEntryKey key = 0; key < DARE_ENTRY_KEYS; key++) {
        DareEntry **node = &ledger->roots[key];
        uint64_t value = key_of(entry, key);
        for (uint64_t bits = value; *node && key_of(*node, key) != value; bits >>= 1)
            node = &(*node)->children[key][bits & 1];
        if (!*node)
            *node = entry;
    }
}

DareEntry *dare_ledger_find(const DareLedger *ledger, DareEntryKey key, uint64_t value)
{
    DareEntry *entry = ledger->roots[key];
    for (uint64_t bits = value; entry && key_of(entry, key) != value; bits >>= 1)
        entry = entry->children[key][bits & 1];
    return entry;
}

static uint64_t lowest_bit(uint64_t number)
{
    return number & (~number + 1);
}

uint64_t dare_tree_previous(uint64_t index)
{
    uint64_t subtree = lowest_bit(index + 1);
    return subtree == index + 1 ? index / 2 : index - subtree;
}

static Span zeros(HashKind hash)
{
    static const uint8_t bytes[HASH_MAX_SIZE];
    return span(bytes, hash_size(hash));
}

Digest dare_chain_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                         Span payload_digest)
{
    if (index == 0 && (form == DARE_NULL_START || form == DARE_PAIRED)) {
        Digest of_nothing = hash_of(hash, SPAN_EMPTY, SPAN_NONE);
        return hash_of(hash, digest_span(&of_nothing), payload_digest);
    }
    if (index == 0 || form == DARE_UNLINKED)
        return hash_of(hash, zeros(hash), payload_digest);
    const Digest *previous = form == DARE_PAIRED ? &ledger->payload_digest : &ledger->chain_digest;
    return previous->size ? hash_of(hash, digest_span(previous), payload_digest) : (Digest){0};
}

static Span tree_value(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index)
{
    if (form != DARE_LINKED)
        return zeros(hash);
    const DareEntry *entry = dare_ledger_find(ledger, DARE_BY_INDEX, index);
    return entry ? entry->tree_digest : SPAN_NONE;
}

Digest dare_tree_digest(const DareLedger *ledger, DareLinkForm form, HashKind hash, uint64_t index,
                        Span payload_digest)
{
    if (index == 0 && form == DARE_LINKED)
        form = DARE_UNLINKED_LATER;
    uint64_t subtree = lowest_bit(index + (form == DARE_UNLINKED ? 2 : 1));
    Digest digest = {0};
    Span below = payload_digest;
    for (uint64_t distance = 1;; distance *= 2) {
        bool is_apex = distance >= subtree;
        Span earlier =
            tree_value(ledger, form, hash, is_apex ? dare_tree_previous(index) : index - distance);
        if (!earlier.size)
            return (Digest){0};
        digest = hash_of(hash, earlier, below);
        below = digest_span(&digest);
        if (is_apex)
            return digest;
    }
}
