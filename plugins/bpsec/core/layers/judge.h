/* Judges bundles, and tells the engine of their checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/follow.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "plugins/bpsec/core/verify/verify.h"

#define BUNDLE_UNIT "bundle"
/* How many of a bundle's first bytes tell its version. */
#define BUNDLE_SIGNATURE_SIZE 3

typedef enum {
    REASSEMBLE_TO_CHECK, /* only a whole that needs a check */
    REASSEMBLE_ALL,
    REASSEMBLE_NONE, /* a fragment is checked as it stands */
} Reassembly;

/* The protocol's state for a capture. */
typedef struct {
    BpsecVerifier *verifier;
    Fragments *fragments;
    const BpsecResult *last; /* most bundles fare as the one before, and share its result */
    struct Transfers *transfers;
    Follower follower;

    /* A host that accepts one bundle may set these before its first record. */
    Reassembly reassembly;
    bool is_acceptor; /* it wants a report on each bundle, and hands on what the blocks hold */
} BpsecCapture;

/* Where some bundles come from. */
typedef struct {
    Flow *flow;
    unsigned side;
    BpsecOrigin origin;
    FrameList frames;                 /* if the engine does not know them */
    unsigned depth;                   /* in other bundles */
    bool is_plaintext;                /* they were sent encrypted, or parts of them were */
    const BpsecReport *last_fragment; /* of a bundle that was put together */
} BundleSource;

/* For one that a layer has read, into the scratch arena. */
void bpsec_judge(const BundleSource *source, Bundle *bundle);
/* For bytes that a layer gives as one bundle or more. */
void bpsec_judge_all(const BundleSource *source, Span bytes, bool has_client_ids);
/* For a bundle that the snapshot length has cut. `bytes` are what is left of it. */
void bpsec_report_cut(const BundleSource *source, Span bytes, size_t cut);

/* Whether the bytes start as a bundle of version 6, which has no BPSec. */
bool bpsec_is_version_6(Span bytes);
