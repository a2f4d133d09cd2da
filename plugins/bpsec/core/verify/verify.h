/* Verifies and decrypts every security operation of a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/store.h"
#include "plugins/bpsec/core/verify/result.h"

/* What is remembered from bundle to bundle: each sender's key and form, and the IVs used. */
BpsecVerifier *bpsec_verifier_new(const KeyStore *keys);
void bpsec_verifier_free(BpsecVerifier *verifier);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(BpsecVerifier, bpsec_verifier_free)
/* It looks for an IV's earlier use only among that many, or up to twice as many. */
void bpsec_limit_ivs(BpsecVerifier *verifier, size_t uses);
bool bpsec_has_forgotten_ivs(const BpsecVerifier *verifier);

/* `frame` counts from 1, and is how later reasons refer to this bundle. */
BpsecReport bpsec_verify(BpsecVerifier *verifier, Arena *arena, const Bundle *bundle,
                         uint32_t frame);

/* Security is normally applied before fragmentation, but may have been added to a fragment. Tries
 * this one as it stands, leaving no trace of failures, and defers the security blocks that do not
 * belong to it alone; a report has no operations for those. Returns whether an operation on the
 * payload verified. */
bool bpsec_try_alone(BpsecVerifier *verifier, Arena *arena, Bundle *fragment);

/* Whether no operation of the report has another status than verified. */
bool bpsec_all_verified(const BpsecReport *report);

/* The bundle of a report with what was decrypted in the clear, and without its security blocks,
 * except those that are deferred. */
Bundle bpsec_strip(Arena *arena, const BpsecReport *report);
/* The worst status of the operations on a block; STATUSES if there is none. */
Status bpsec_status_of(const BpsecReport *report, const BundleBlock *block);
/* The bundles in the payload (draft-ietf-dtn-bibect), or SPAN_NONE. `report` may be NULL. */
Span bpsec_encapsulated(const Bundle *bundle, const BpsecReport *report);

/* Whether a `require` line applies to some bundles, so that unsecured ones need a look too. */
bool bpsec_has_demands(const KeyStore *keys);

/* From a BpsecResult, bpsec_reopen() makes the same report again. */
const BpsecResult *bpsec_keep(Arena *arena, const BpsecReport *report);
/* Whether `kept`, from another bundle, serves for this report too. Never for a fragment. */
bool bpsec_is_kept(const BpsecResult *kept, const BpsecReport *report);
BpsecReport bpsec_reopen(Arena *arena, Bundle *bundle, const BpsecResult *kept);

/* The detail of `bad_crc`, or NULL if every CRC is right. */
const Reason *bpsec_find_bad_crc(Arena *arena, const Bundle *bundle);
