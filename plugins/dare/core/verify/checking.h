/* What the steps of dare_verify() share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/writer.h"
#include "plugins/dare/core/verify/content.h"
#include "plugins/dare/core/verify/key_index.h"

typedef struct DareAwaiting DareAwaiting;
typedef struct DareSalts DareSalts;

struct DareVerifier {
    Arena *lasting;
    Arena *secrets; /* wiped with the verifier */
    KeyStore *keys;
    KeyTrials trials;
    KeyTrials diagnosis;
    DareKeyIndex *ids;
    DareSalts *salts;
    GTree *unwrappings;     /* by the digest of their recipients */
    DareAwaiting *awaiting; /* the frames that a `require` line wants a later signature for */
    DareAwaiting *last_awaiting;
    uint64_t last_number; /* of a ledger or an exchange */

    /* See memory.c. */
    size_t generation_size; /* in envelopes; 0 if nothing is forgotten */
    size_t envelopes;       /* of this generation */
    uint64_t generation;
    GQueue containers; /* of DareFrames */
};

typedef struct DareSignature DareSignature;

/* The verification of one envelope. */
typedef struct {
    DareVerifier *verifier;
    Arena *scratch;
    const DareSource *source;
    DareEnvelope envelope; /* a copy, since a cloaked header changes it */
    DareContent content;
    DareResult *result;
    Writer checks;

    DareEntry *entry;        /* of a frame */
    uint64_t expected_index; /* likewise */
    Digest payload_digests[HASH_SHA512 + 1];
    bool payload_changed; /* it differs from its digest */
    bool evades_digest;   /* its algorithm is unknown, unlike that of the frames before */
    DareSignature *signatures;
    size_t signature_count;
} DareChecking;

/* The check stays in place only until the next is added. */
DareCheck *dare_add_check(DareChecking *checking, CheckKind kind, Verdict verdict, Span at);
void dare_report(DareChecking *checking, DareFindingKind kind, Span at, const Reason *detail);
/* For the result, with the reasons of its verdicts. */
static inline Arena *dare_lasting(const DareChecking *checking)
{
    return checking->verifier->generation_size ? checking->scratch : checking->verifier->lasting;
}
/* For a frame or a list of recipients: an arena of its own, if it may be forgotten. */
static inline Arena *dare_own_arena(const DareVerifier *verifier)
{
    return verifier->generation_size ? arena_new() : verifier->lasting;
}
/* Text from the wire, fit for a reason. */
const char *dare_quote(const DareChecking *checking, Span text);

/* The key file line for a key that is wanted. `selector` may be NULL. */
const char *dare_wanted_line(const DareChecking *checking, KeyKind kind, KeyAlgorithm algorithm,
                             const char *selector);

/* What `dig` names, or NULL; and the verdict for a check that needs it then. */
const DareDigest *dare_digest_algorithm(const DareChecking *checking);
Verdict dare_unknown_digest(const DareChecking *checking, Span name);
/* Computed once for each algorithm. */
Span dare_payload_digest(DareChecking *checking, const DareDigest *algorithm);

/* container.c: places a frame or garbage in its container, and checks its index and positions. */
void dare_container_enter(DareChecking *checking);
void dare_container_leave(DareChecking *checking);
/* Takes note of a message that follows a container's frames. */
void dare_container_pass_message(DareChecking *checking);
/* The earlier frame that holds this frame's key exchange; NULL if there is none. */
DareEntry *dare_container_exchange_frame(DareChecking *checking, uint64_t *reference);

/* memory.c. The first two belong to the envelope's container. */
DareEntry *dare_memory_entry(DareChecking *checking);
DareLedger *dare_memory_ledger(DareChecking *checking);
void dare_memory_free(DareVerifier *verifier);

/* references.c: what a whole frame says of other frames and of the container. */
void dare_check_references(DareChecking *checking);

/* header_rules.c: the rules that need no key, once any cloaked header is applied. */
void dare_check_header_rules(DareChecking *checking);

/* linking.c */
void dare_check_digests(DareChecking *checking);

/* reach.c */
/* Records that the frame's digest verified. */
void dare_cover(DareChecking *checking, DareLink link, DareLinkForm form);
/* The frame's digest, if it verified. Otherwise SPAN_NONE, and the verdict on a signature over it.
 */
Span dare_link_to_sign(DareChecking *checking, DareLink link, Verdict *obstacle);
/* Marks the frames that this frame's digest covers, and reports how far a verified signature goes.
 */
void dare_sign_covered(DareChecking *checking, DareLink link, DareSigning signing, Span at);
/* The frame lacks the signature that `demand` asks for, unless a later one covers it. */
void dare_await_signature(DareChecking *checking, const Demand *demand);
/* Stops waiting for the frames from before this generation, and reports those that are unsigned. */
void dare_forget_awaiting(DareVerifier *verifier, Arena *scratch, DareUnsigned report,
                          void *context);

/* signature.c */
void dare_read_signatures(DareChecking *checking);
/* Returns whether a verified signature and its witness vouch for the master key and payload. */
bool dare_check_signatures(DareChecking *checking);

/* witness.c */
bool dare_witness_fits(DareChecking *checking, const DareCipher *cipher);

/* The master key of one layer, or why there is none. */
typedef struct {
    const Key *master;
    Verdict refusal;
    DareKeyForm key_form;
    bool is_form_guessed;
    const DareExchange *exchange; /* NULL if the layer cannot be decrypted with any key */
} DareOpening;

/* exchange.c */
DareOpening dare_find_master(DareChecking *checking, bool is_inner);
/* The verdict for a check that needs the master key, if the verdicts have a `curve_refusal`. */
Verdict dare_refused_curve(const DareChecking *checking);

/* salts.c: call after every check. */
void dare_check_salts(DareChecking *checking, const DareOpening *outer, const DareOpening *inner);
DareSalts *dare_salts_new(void);
void dare_salts_free(DareSalts *salts);

/* decryption.c */
void dare_check_decryption(DareChecking *checking, const DareOpening *outer,
                           const DareOpening *inner, bool is_witnessed);
