/* What the parts of the BPSec dissector share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/dissectors/packet-bpv7.h>

#include "plugins/bpsec/core/inspect.h"

/* A bundle as Wireshark's dissector has it, and as the core has it. */
typedef struct {
    bp_bundle_t *shown;
    SealView view; /* of the buffer that holds it, perhaps among others */
    Bundle bundle;
    bp_block_canonical_t **shown_blocks; /* in the order of bundle.blocks; NULL where unmatched */
} LocatedBundle;

/* locate.c. The first block data of the bundle that is not empty, or NULL. */
tvbuff_t *bpsec_first_data(const bp_bundle_t *shown);
/* Finds the bytes of the bundle that Wireshark is showing. */
bool bpsec_locate(packet_info *pinfo, bp_bundle_t *shown, LocatedBundle *located);
/* Finds a secured bundle in a buffer for none of whose blocks Wireshark called us. */
bool bpsec_locate_broken(const SealView *view, Bundle *bundle);

/* packet-bpsec.c. Wireshark's own dissector for a type of block, or NULL. */
dissector_handle_t bpsec_dissector_for(uint64_t type);

/* blocks.c. `tree` is the bundle's. */
void bpsec_show_report(const LocatedBundle *located, const BpsecReport *report, proto_tree *tree);

/* export.c. */
void bpsec_export(const LocatedBundle *located, const BpsecReport *report);

/* records.c. */
void bpsec_register_records(int proto);
/* The check records and findings of one security block, whose data is in `view`. */
void bpsec_add_records(proto_tree *tree, const SealView *view, const BpsecBlock *block);
void bpsec_add_finding(proto_tree *tree, const SealView *view, Span at, BpsecFinding finding,
                       const char *detail);
void bpsec_add_findings(proto_tree *tree, const SealView *view, Span at, Findings set);

/* draft_tree.c. Shows a block of draft 10, which Wireshark would call malformed, in its fields. */
void bpsec_register_draft_tree(void);
void bpsec_add_draft_tree(proto_tree *tree, const SealView *view, const BpsecBlock *block);
