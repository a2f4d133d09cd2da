/* Which fragments of a bundle belong together. A source may secure each fragment alone, as ION
 * does, and a relay may then cut such an original into pieces, of which none verifies.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reassembly.h"
#include "engine/event.h"
#include "plugins/bpsec/core/wire/bundle.h"

typedef struct {
    const Bundle *bundle; /* what bpsec_strip() leaves of it */
    bool verifies_alone;  /* as bpsec_try_alone() said */
    const Reason *unmet;  /* how it fails a `require` line by itself; must outlast the Fragments */
    bool wants_whole;     /* even if that needs no check */
    bool has_bad_crc;     /* and no finding for it, since it shows no security by itself */
    Origin origin;
    uint64_t receiver; /* any number that tells the hops of a capture apart */
} Fragment;

typedef struct Pieces Pieces;

Pieces *pieces_new(uint64_t total_length);
void pieces_free(Pieces *pieces);

/* Returns the frame of a fragment that does not verify alone although others do, once its
 * neighbours show that it is no piece of a larger one; or else 0. Each is named once. */
uint32_t pieces_add(Pieces *pieces, Arena *arena, const Fragment *fragment);

/* The same for any that is not named yet, when no more will come. */
uint32_t pieces_find_unverified(const Pieces *pieces);
bool pieces_all_verify_alone(const Pieces *pieces);
/* How the first fragment that fails a `require` line does so, or NULL. */
const Reason *pieces_find_unmet(const Pieces *pieces);

/* Takes out the pieces of each original that was cut, and returns the originals, one after another.
 * `payload` is the whole bundle's. The bytes of the fragments that stay are added to `rest`. */
Span pieces_rejoin(Pieces *pieces, Arena *arena, Span payload, ReassemblyBuffer *rest);

/* The encoded bundle with other data in its payload block, which it must have. */
Span bundle_with_payload(Arena *arena, const Bundle *bundle, Span payload);
/* The first BCB over the payload, or else the first such BIB that is in the clear; or NULL. */
const BundleBlock *bundle_payload_security(Arena *arena, const Bundle *bundle);
