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

/* Call before a container's own memory goes, unless the verifier has gone before. */
void dare_container_end(DareContainer *container);
/* Tells the container that a capture lacks its next `size` bytes, or with a size of 0, perhaps its
 * start. What then cannot be checked is `no_key`, not `failed`. */
void dare_container_miss(DareContainer *container, uint64_t size);

/* Call at the end, for the frames that a `require` line applies to and no signature has covered. */
void dare_each_unsigned(const DareVerifier *verifier, Arena *scratch, DareUnsigned report,
                        void *context);

/* For a capture without end. Call before the first envelope. A result then lasts only as long as
 * its scratch arena and until dare_forget(), and no master key is added to the store. */
void dare_limit_memory(DareVerifier *verifier, size_t envelopes);
/* Call between envelopes. It keeps what belongs to that many of the latest, at least, and what
 * any later frame of a container needs. It reports the frames that wait no longer for a signature.
 */
void dare_forget(DareVerifier *verifier, Arena *scratch, DareUnsigned report, void *context);

/* The detail of `required_missing` for such a frame. */
const Reason *dare_uncovered(Arena *arena, const Demand *demand);

/* Call once for each message, frame or garbage, in order. */
const DareResult *dare_verify(DareVerifier *verifier, Arena *scratch, const DareEnvelope *envelope,
                              const DareSource *source);
