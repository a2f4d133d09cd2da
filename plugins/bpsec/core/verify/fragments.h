/* Puts fragments back together (RFC 9171 §5.9), since security is applied to the whole bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/findings.h"
#include "plugins/bpsec/core/verify/pieces.h"

typedef struct Fragments Fragments;

/* When more than these would be held, the bundles that have waited longest are given up. */
Fragments *fragments_new(size_t most_fragments, size_t most_bytes);
void fragments_free(Fragments *fragments);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Fragments, fragments_free)

typedef struct {
    /* The original bundle, if this fragment completed one that needs a check, and the frames of
     * its fragments. */
    Span whole;
    const uint32_t *frames;
    size_t frame_count;
    Span contents;  /* the same bundle, even if it needs no check */
    bool any_alone; /* some of its fragments verified alone, so it may hold plaintext */
    bool all_alone;
    const Reason *unmet; /* of the first fragment that fails a `require` line by itself */
    bool lacks_bcb;      /* some fragment of it has none */
    bool blocks_differ;  /* two fragments have different copies of a block */

    /* In place of a whole: fragments that were secured alone and then cut by a relay, rejoined
     * from `frames`, one after another. The caller judges each, and adds it as any other. */
    Span originals;

    Finding *findings;
    const Reason *unchecked; /* the detail of that finding, or NULL */
    /* If some fragments of the bundle verify alone, the frame of one that does not. */
    uint32_t unverified_frame;
} FragmentResult;

/* Fragments may come in any order and overlap. A bundle that is seen on several hops is put
 * together once for each. */
FragmentResult fragments_add(Fragments *fragments, Arena *arena, const Fragment *fragment);

/* How a whole bundle fails the `require` lines, given how it does so by its own blocks: those that
 * verified on its fragments are no longer in it. */
const Reason *fragments_unmet(const FragmentResult *parts, const Bundle *whole, const Reason *own);

/* Names each bundle that lacks fragments and may be protected, with the origin of its last. */
typedef void (*FragmentsVisitor)(Origin origin, const Reason *detail, void *context);
void fragments_list_incomplete(const Fragments *fragments, Arena *scratch, FragmentsVisitor visit,
                               void *context);
