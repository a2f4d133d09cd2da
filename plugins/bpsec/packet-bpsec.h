/* What the parts of the BPSec dissector share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/dissectors/packet-bpv7.h>

#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/bpsec/core/verify/verify.h"

/* A bundle as the log has it, as the core reads it, and as Wireshark's dissector has it. */
typedef struct {
    SealUnit *unit; /* with its bytes, and a view of the buffer that holds them */
    BpsecReport report;
    bp_bundle_t *shown;                  /* NULL if Wireshark gave up on it */
    bp_block_canonical_t **shown_blocks; /* in the order of its blocks; NULL where unmatched */
} ShownBundle;

/* packet-bpsec.c. */
extern int bpsec_proto;
extern int bpsec_subtree;

/* hooks.c. Calls Wireshark's own dissector for the block's type. 0 if none took the data. */
int bpsec_dissect_block_data(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                             bp_dissector_data_t context);
void bpsec_hand_off_hooks(void);
/* Has Wireshark dissect the bundle of a unit. False if it gave up before its first block's data. */
bool bpsec_call_wireshark(SealUnit *unit, proto_tree *root);
/* Whether the profile has Wireshark decode payloads, in which more may be found. */
bool bpsec_opens_payloads(void);

/* bundles.c. Shows a unit of bpsec_bundle_layer. */
void bpsec_draw_unit(SealUnit *unit, proto_tree *root);
/* Shows the events of a bundle. `tree` is the bundle's. */
void bpsec_draw_bundle(SealUnit *unit, bp_bundle_t *shown, proto_tree *tree);

/* blocks.c. `tree` is the bundle's. */
void bpsec_show_report(const ShownBundle *bundle, proto_tree *tree);

/* embedded.c. The block's data is in `view`. */
void bpsec_dissect_embedded(proto_tree *tree, const SealView *view, const BpsecBlock *block);
void bpsec_hand_off_embedded(void);

/* export.c. */
void bpsec_export(const SealView *view, const BpsecReport *report);

/* trace.c. */
void bpsec_configure_engine(Engine *engine);

/* records.c. */
void bpsec_register_records(int proto);
/* The check records of one security block, whose data is in `view`. */
void bpsec_add_records(proto_tree *tree, SealUnit *unit, const SealView *view,
                       const BpsecBlock *block);
void bpsec_add_links(proto_tree *tree, const SealUnit *unit);

/* draft_tree.c. Shows a block of draft 10, which Wireshark would call malformed, in its fields. */
void bpsec_register_draft_tree(void);
void bpsec_add_draft_tree(proto_tree *tree, const SealView *view, const BpsecBlock *block);

/* Where the data of one of Wireshark's blocks starts in its data source, which may itself be part
 * of a larger buffer. */
static inline size_t bpsec_offset_in_source(tvbuff_t *data)
{
    return (size_t)(tvb_raw_offset(data) - tvb_raw_offset(tvb_get_ds_tvb(data)));
}
