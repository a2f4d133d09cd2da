/* Follows the handshakes and sessions of a capture as a bystander, and judges each message once.
 * Messages must be given in the order of capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/verify/result.h"

/* A message that read without a fault, and where it was seen. */
typedef struct {
    const Ssp21Message *message;
    Ssp21Link *link;
    unsigned side;         /* of its sender */
    uint32_t frame;        /* from 1 */
    int64_t time_ms;       /* Unix time, or 0 if the capture has none */
    bool is_sequenced;     /* its carrier shows every loss, as TCP does */
    uint64_t point;        /* a number for the capture point of a datagram */
    uint32_t lost_in;      /* the last frame in which either direction has shown a loss; or 0 */
    uint32_t both_lost_in; /* each direction has shown a loss in this frame or later; or 0 */
    Arena *scratch;
    Ssp21Timing *timing; /* to be filled in; or NULL */
} Ssp21Arrival;

/* `arena` is for what it learns of the keys. */
Ssp21Verifier *ssp21_verifier_new(Arena *arena, KeyStore *store);
void ssp21_verifier_free(Ssp21Verifier *verifier);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Ssp21Verifier, ssp21_verifier_free)

/* Sessions that it forgets keep their memory until it is freed, so that results can be shown. */
void ssp21_verifier_keep_results(Ssp21Verifier *verifier);
/* Whether what the result of a message in that frame points to is still there. */
bool ssp21_verifier_remembers(const Ssp21Verifier *verifier, uint32_t frame);
/* Call before the first message, to have it remember only the latest ephemerals and keys. */
void ssp21_verifier_limit_reuse(Ssp21Verifier *verifier);
/* Whether it has then forgotten any. */
bool ssp21_verifier_may_miss_reuse(const Ssp21Verifier *verifier);
/* Call before a link's memory is freed. `verifier` may be NULL if the link has had no message. */
void ssp21_link_close(Ssp21Verifier *verifier, Ssp21Link *link);

/* For a message that did not read, since its receiver may still answer it. */
void ssp21_note_malformed(Ssp21Link *link, unsigned side, uint32_t frame,
                          const Ssp21Message *message);

/* Fills in a zeroed result. Returns the clear user data if it verified, or else SPAN_NONE. */
Span ssp21_verify(Ssp21Verifier *verifier, const Ssp21Arrival *arrival, Ssp21Result *result);
