/* Keeps what outlasts an envelope: frames, with their key exchanges, and lists of recipients. For a
 * capture without end, each has an arena of its own, and envelopes are counted in generations. When
 * one is full, whatever is older goes, unless something that stays needs it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/exchange.h"
#include "plugins/dare/core/verify/verify.h"

/* What is remembered of one container. */
typedef struct DareFrames {
    DareContainer *container; /* NULL once it has ended */
    GPtrArray *entries;       /* oldest first */
    DareLedger ledger;
} DareFrames;

void dare_limit_memory(DareVerifier *verifier, size_t envelopes)
{
    verifier->generation_size = envelopes;
}

/* NULL if nothing is forgotten. */
static DareFrames *frames_of(DareChecking *checking)
{
    DareContainer *container = checking->source->container;
    if (checking->verifier->generation_size && !container->frames) {
        container->frames = g_new(DareFrames, 1);
        *container->frames = (DareFrames){.container = container, .entries = g_ptr_array_new()};
        g_queue_push_tail(&checking->verifier->containers, container->frames);
    }
    return container->frames;
}

DareEntry *dare_memory_entry(DareChecking *checking)
{
    Arena *arena = dare_own_arena(checking->verifier);
    DareEntry *entry = ARENA_NEW(arena, DareEntry);
    entry->arena = arena;
    entry->generation = checking->verifier->generation;
    DareFrames *frames = frames_of(checking);
    if (frames)
        g_ptr_array_add(frames->entries, entry);
    return entry;
}

DareLedger *dare_memory_ledger(DareChecking *checking)
{
    DareVerifier *verifier = checking->verifier;
    DareFrames *frames = frames_of(checking);
    DareLedger *ledger = frames ? &frames->ledger : ARENA_NEW(verifier->lasting, DareLedger);
    ledger->number = ++verifier->last_number;
    return ledger;
}

void dare_container_end(DareContainer *container)
{
    if (container->frames) {
        container->frames->container = NULL;
        container->frames->ledger.has_ended = true;
    }
    *container = (DareContainer){0};
}

static void need_exchange(const DareVerifier *verifier, const DareExchange *exchange)
{
    if (!exchange)
        return;
    exchange->owner->is_needed = true;
    if (exchange->unwrapping)
        exchange->unwrapping->generation = verifier->generation;
}

static void need(const DareVerifier *verifier, const DareEntry *entry)
{
    if (!entry)
        return;
    ((DareEntry *)unconst(entry))->is_needed = true;
    need_exchange(verifier, entry->exchange);
}

/* A tree digest takes in the last frames of whole subtrees, which end where the lowest bits of the
 * count of frames are cleared. The last frame is among them. */
static void need_for_later_frames(const DareVerifier *verifier, const DareContainer *container)
{
    need(verifier, container->first_break);
    need(verifier, container->stray);
    need_exchange(verifier, container->absent_exchange);
    const DareLedger *ledger = container->ledger;
    if (!ledger)
        return;
    need(verifier, ledger->chain_end);
    need(verifier, dare_ledger_find(ledger, DARE_BY_INDEX, 0));
    for (uint64_t count = container->next_index; count; count &= count - 1)
        need(verifier, dare_ledger_find(ledger, DARE_BY_INDEX, count - 1));
}

static void find_needed(const DareVerifier *verifier, const DareFrames *frames)
{
    DareEntry **entries = (DareEntry **)frames->entries->pdata;
    if (frames->container)
        need_for_later_frames(verifier, frames->container);
    for (unsigned i = 0; i < frames->entries->len; i++)
        if (entries[i]->generation == verifier->generation)
            need(verifier, entries[i]);
    for (unsigned i = 0; i < frames->entries->len; i++)
        for (DareCover *cover = entries[i]->covers; cover < entries[i]->covers + DARE_LINKS;
             cover++)
            if (cover->previous && !cover->previous->is_needed)
                cover->previous = NULL;
}

static void forget_unneeded(DareFrames *frames)
{
    DareLedger *ledger = &frames->ledger;
    memset(ledger->roots, 0, sizeof ledger->roots);
    g_autoptr(GPtrArray) entries = frames->entries;
    frames->entries = g_ptr_array_new();
    for (unsigned i = 0; i < entries->len; i++) {
        DareEntry *entry = entries->pdata[i];
        if (!entry->is_needed) {
            uint64_t last = MAX(entry->position, entry->index);
            ledger->forgotten_below = MAX(ledger->forgotten_below, last + 1);
            arena_free(entry->arena);
            continue;
        }
        entry->is_needed = false;
        g_ptr_array_add(frames->entries, entry);
        if (entry->is_in_ledger)
            dare_ledger_add(ledger, entry);
    }
}

static void free_frames(void *pointer)
{
    DareFrames *frames = pointer;
    forget_unneeded(frames);
    g_ptr_array_unref(frames->entries);
    g_free(frames);
}

static void forget_frames(DareVerifier *verifier)
{
    for (unsigned left = verifier->containers.length; left; left--) {
        DareFrames *frames = g_queue_pop_head(&verifier->containers);
        find_needed(verifier, frames);
        forget_unneeded(frames);
        if (frames->container || frames->entries->len)
            g_queue_push_tail(&verifier->containers, frames);
        else
            free_frames(frames);
    }
}

static void forget_unwrappings(DareVerifier *verifier)
{
    g_autoptr(GPtrArray) older = g_ptr_array_new();
    for (GTreeNode *node = g_tree_node_first(verifier->unwrappings); node;
         node = g_tree_node_next(node)) {
        DareUnwrapping *unwrapping = g_tree_node_value(node);
        if (unwrapping->generation != verifier->generation)
            g_ptr_array_add(older, unwrapping);
    }
    for (unsigned i = 0; i < older->len; i++) {
        const DareUnwrapping *unwrapping = older->pdata[i];
        g_tree_remove(verifier->unwrappings, unwrapping->name.bytes);
        arena_free(unwrapping->arena);
    }
}

void dare_forget(DareVerifier *verifier, Arena *scratch, DareUnsigned report, void *context)
{
    if (!verifier->generation_size || verifier->envelopes < verifier->generation_size)
        return;
    dare_forget_awaiting(verifier, scratch, report, context);
    forget_frames(verifier);
    forget_unwrappings(verifier);
    dare_key_index_forget(verifier->ids);
    verifier->envelopes = 0;
    verifier->generation++;
}

void dare_memory_free(DareVerifier *verifier)
{
    if (!verifier->generation_size)
        return;
    g_queue_clear_full(&verifier->containers, free_frames);
    verifier->generation++;
    forget_unwrappings(verifier);
}
