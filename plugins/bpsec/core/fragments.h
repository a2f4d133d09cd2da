/* Puts fragments back together (RFC 9171 §5.9), since security is applied to the whole bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/bundle.h"
#include "plugins/bpsec/core/findings.h"

typedef struct Fragments Fragments;

/* When more than these would be held, the bundles that have waited longest are given up. */
Fragments *fragments_new(size_t most_fragments, size_t most_bytes);
void fragments_free(Fragments *fragments);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Fragments, fragments_free)

typedef struct {
    Span whole; /* the original bundle, if this fragment completed one that has security blocks */
    Findings findings;
    /* If some fragments of the bundle verify alone, the frame of one that does not. */
    uint32_t unverified_frame;
} FragmentResult;

/* Fragments may come in any order and overlap. `fragment` is what bpsec_strip() leaves, and
 * `verifies_alone` what bpsec_try_alone() said. */
FragmentResult fragments_add(Fragments *fragments, Arena *arena, const Bundle *fragment,
                             bool verifies_alone, uint32_t frame);
