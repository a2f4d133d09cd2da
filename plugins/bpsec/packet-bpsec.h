/* What the parts of the BPSec dissector share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/dissectors/packet-bpv7.h>

#include "plugins/bpsec/core/verify/verify.h"

/* A bundle as Wireshark's dissector has it, and as the core has it. */
typedef struct {
    bp_bundle_t *shown; /* NULL if Wireshark gave up on it */
    SealView view;      /* of the buffer that holds it, perhaps among others */
    Bundle bundle;
    bool shows_security;                 /* as far as anyone could read it */
    bp_block_canonical_t **shown_blocks; /* in the order of bundle.blocks; NULL where unmatched */
} LocatedBundle;

/* locate.c. The first block data of the bundle that is not empty, or NULL. */
tvbuff_t *bpsec_first_data(const bp_bundle_t *shown);
/* Finds the bytes of the bundle that Wireshark is showing. */
bool bpsec_locate(packet_info *pinfo, bp_bundle_t *shown, LocatedBundle *located);

/* The keys of this protocol's data in a packet. */
enum {
    BPSEC_KEY_VISITS,
    BPSEC_KEY_REASSEMBLY,
    BPSEC_KEY_OWN_CALL,
    BPSEC_KEY_NESTING,
    BPSEC_KEY_UNDER_TLS,
};

/* packet-bpsec.c. */
extern int bpsec_proto;
extern int bpsec_subtree;

/* hooks.c. Wireshark's own dissector for a type of block, or NULL. */
dissector_handle_t bpsec_dissector_for(uint64_t type);
void bpsec_hand_off_hooks(void);
/* Has Wireshark dissect the one bundle that fills `view`, and checks it even if Wireshark gives
 * up. */
void bpsec_dissect_bundle(const SealView *view, proto_tree *root);
/* How many bundles of this packet have been seen to. */
unsigned bpsec_handed_count(packet_info *pinfo);
/* Whether Wireshark has handed over a bundle with these bytes that no earlier call has claimed. */
bool bpsec_claim_handed(packet_info *pinfo, Span bytes);

/* nested.c. Dissects a bundle that `outer` encapsulates. `report` is NULL if it needed no check. */
void bpsec_open_nested(const SealView *view, const Bundle *outer, const BpsecReport *report,
                       proto_tree *root);

/* checks.c. Checks a bundle and shows the results. `tree` is the bundle's. */
void bpsec_check(LocatedBundle *located, proto_tree *tree);
/* The same, for one that Wireshark has not handed over. */
void bpsec_check_unshown(const SealView *view, const Bundle *bundle, proto_tree *root);
/* Notes a bundle that the snapshot length cut. `bytes` are what is left of it. */
void bpsec_note_cut(packet_info *pinfo, Span bytes, size_t missing);
/* Whether the tvb is a bundle that was put together from fragments. */
bool bpsec_is_reassembled(packet_info *pinfo, tvbuff_t *tvb);
void bpsec_register_checks(void);

/* abandoned.c. Runs after each packet. */
void bpsec_check_abandoned(packet_info *pinfo, proto_tree *root);

/* blocks.c. `tree` is the bundle's. */
void bpsec_show_report(const LocatedBundle *located, const BpsecReport *report, proto_tree *tree);

/* embedded.c. The block's data is in `view`. */
void bpsec_dissect_embedded(proto_tree *tree, const SealView *view, const BpsecBlock *block);
void bpsec_hand_off_embedded(void);

/* export.c. */
void bpsec_export(const LocatedBundle *located, const BpsecReport *report);

/* records.c. */
extern const SealFindings *bpsec_seal_findings;
void bpsec_register_records(int proto);
/* The check records and findings of one security block, whose data is in `view`. */
void bpsec_add_records(proto_tree *tree, const SealView *view, const Bundle *bundle,
                       const BpsecBlock *block);
void bpsec_add_finding(proto_tree *tree, const SealView *view, Span at, BpsecFinding finding,
                       const Reason *detail);
void bpsec_add_findings(proto_tree *tree, const SealView *view, Span at, const Finding *list);
/* `over_limit` and `unchecked`. `fault` is a clause. */
void bpsec_add_over_limit(proto_tree *tree, const SealView *view, Span at, const Bundle *bundle,
                          const char *fault);

/* draft_tree.c. Shows a block of draft 10, which Wireshark would call malformed, in its fields. */
void bpsec_register_draft_tree(void);
void bpsec_add_draft_tree(proto_tree *tree, const SealView *view, const BpsecBlock *block);
