/* Checks and opens messages and frames. file.h has the short way for a whole file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/result.h"

/* The keys, caches and trial budgets of one capture. Verdicts are allocated in `lasting`, and
 * point to keys in `keys`, to which the master keys that are derived are added. */
DareVerifier *dare_verifier_new(Arena *lasting, KeyStore *keys);
void dare_verifier_free(DareVerifier *verifier);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(DareVerifier, dare_verifier_free)

/* Call before the first envelope, to have it remember only the latest salts. */
void dare_limit_salts(DareVerifier *verifier, size_t most);
bool dare_has_forgotten_salts(const DareVerifier *verifier);

/* Tells the container that a capture lacks its next `size` bytes, or with a size of 0, perhaps its
 * start. What then cannot be checked is `no_key`, not `failed`. */
void dare_container_miss(DareContainer *container, uint64_t size);

/* Gives the finding `required_missing` or `unchecked`. */
typedef void (*DareUnsigned)(void *context, const DareEntry *frame, unsigned finding,
                             const Reason *detail);
/* Call at the end, for the frames that a `require` line applies to and no signature has covered. */
void dare_each_unsigned(const DareVerifier *verifier, Arena *scratch, DareUnsigned report,
                        void *context);

/* The detail of `required_missing` for such a frame. */
const Reason *dare_uncovered(Arena *arena, const Demand *demand);

/* Call once for each message, frame or garbage, in order. */
const DareResult *dare_verify(DareVerifier *verifier, Arena *scratch, const DareEnvelope *envelope,
                              const DareSource *source);
