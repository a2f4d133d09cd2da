/* What the verifier is given besides an envelope, and what it decides.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "engine/event.h"
#include "keyfile/demand.h"
#include "keyfile/search.h"
#include "plugins/dare/core/verify/cipher.h"
#include "plugins/dare/core/verify/ledger.h"
#include "plugins/dare/core/wire/envelope.h"

typedef struct DareVerifier DareVerifier;

typedef struct {
    CheckKind kind;
    Verdict verdict;
    const char *form; /* which of the known rules fitted, where there are several */
    Place place;
    Span input;    /* of a signature: what was signed */
    size_t piece;  /* of `decrypt` and `mac`: an index into DareContent's pieces */
    bool is_guess; /* of a failed signature: its key is not named, nor the sender's last */
} DareCheck;

/* All that was decided about one message or frame. It holds keys, but no plaintext. */
typedef struct {
    DareCheck *checks;
    size_t check_count;
    Finding *findings; /* with those of the envelope */

    bool carries_nothing;    /* it is a frame without a payload, or with only the padding of none */
    bool is_readable;        /* dare_open() may give the content */
    const Key *master;       /* of the key exchange; its `parent` is set if it was derived */
    const Key *inner_master; /* of a second exchange in the cloaked header */
    DareKeyForm key_form;
    DareKeyForm inner_key_form;

    /* Of a frame; each may be NULL. */
    const DareEntry *entry;
    bool has_position;        /* the entry's position counts from the container's start */
    bool may_be_signed_later; /* its digest is linked, so a later signature can cover it */
    const Demand *awaited;    /* the `require` line that needs such a signature */
    const DareLedger *ledger;
    const DareEntry *exchange_frame; /* an earlier frame whose key exchange it uses */
    const DareEntry *first_break;    /* the first frame, up to this one, that cannot be trusted */

    const char *curve_refusal; /* if a master key is lacking because libgcrypt refuses a curve */
} DareResult;

/* What is remembered of one sender. Starts zeroed. */
typedef struct {
    KeyMemory recipient;
    KeyMemory master;
    KeyMemory signer;
    KeyMemory misfiled_signer;
    bool has_key_form; /* its data has shown one */
    DareKeyForm key_form;
} DareSender;

/* The frames so far of one file or one direction of a stream. Starts zeroed. */
typedef struct {
    DareLedger *ledger;
    DareContainerType type;
    uint64_t next_index;
    uint64_t position;
    bool is_linked;   /* a digest that is linked was seen */
    bool is_unlinked; /* likewise */
    const DareEntry *first_break;
    const DareEntry *stray; /* the first of the messages that have followed the last frame */

    /* Private. */
    bool lacks_start;    /* the capture began after frame 0, so positions are not known */
    bool lacks_frames;   /* some were missed by the capture, or are unreadable */
    bool lacks_previous; /* the one before the next is among them */
    bool lacks_count;    /* and it is not known how many stood there */
    bool guesses_index;  /* so a frame without an Index may have been given the wrong one */
    bool just_missed;
    bool is_displaced;
    bool is_paired;                      /* a chain digest in the form DARE_PAIRED was seen */
    bool declares[DARE_CONTAINER_TYPES]; /* a frame had the digest of that type */
    bool had_known_digest;               /* one of those was of a known algorithm */
    DareExchange *absent_exchange;
    uint64_t absent_position;
    struct DareFrames *frames; /* see memory.c */
} DareContainer;

typedef struct {
    DareSender *sender;
    DareContainer *container; /* a frame is appended to it */
    uint32_t packet;          /* these three are for DareEntry */
    Measure time_ns;
    const char *sender_name;
    Explain *explain;      /* gets derived keys and digests; may be NULL */
    bool is_snapped;       /* the capture's snapshot length ended the bytes */
    bool is_within_signed; /* it lies in a payload whose signature verified */
} DareSource;

/* Gives the finding `required_missing` or `unchecked`. */
typedef void (*DareUnsigned)(void *context, const DareEntry *frame, unsigned finding,
                             const Reason *detail);

/* The worst status of the checks; STATUSES if there are none. */
Status dare_worst_status(const DareResult *result);
/* With CHECK_KINDS, a check of any kind counts. */
bool dare_has_verified(const DareResult *result, CheckKind kind);
/* Whether the payload's own digest, MAC or signature failed. */
bool dare_payload_is_refuted(const DareResult *result);
