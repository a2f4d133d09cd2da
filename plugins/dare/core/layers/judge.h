/* Judges messages and frames, and tells the engine of their checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/layers/layers.h"
#include "plugins/dare/core/verify/verify.h"
#include "plugins/dare/core/wire/walk.h"

#define DARE_UNIT_NAME "DARE message or frame"

/* The protocol's state for a capture. */
typedef struct {
    DareVerifier *verifier;
    GHashTable *senders; /* by name */
    DareContainer file;

    /* A host that reads one file may set these before its first record. */
    Explain *explain;    /* gets the steps of the envelopes that are in no payload */
    bool skips_payloads; /* it hands them on as they are */
    /* Of a file that is other JSON. Each record is then the whole file, but only its next envelope
     * is judged, so that there may be any number. NULL after the last. */
    DareWalk *nest;
} DareCapture;

/* Where some envelopes come from. */
typedef struct {
    Flow *flow;
    unsigned side;
    const char *sender;       /* NULL for the flow's host */
    DareContainer *container; /* a frame is appended to it */
    unsigned depth;           /* in payloads */
    bool is_within_signed;
} DareOrigin;

/* A display may come back to any result. */
static inline bool dare_forgets(const Engine *engine)
{
    return engine_is_endless(engine) && !engine_wants_units(engine);
}

/* `is_cut` if the snapshot length has ended the bytes. */
void dare_judge_envelope(const DareOrigin *origin, DareEnvelope envelope, bool is_cut);
void dare_judge_all(const DareOrigin *origin, DareWalk *walk, bool is_cut);
/* One step of the same, without its limit. False after what follows the last envelope. */
bool dare_judge_next(const DareOrigin *origin, DareWalk *walk);
