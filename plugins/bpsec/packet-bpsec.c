/* Registers the BPSec plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

int bpsec_proto;
int bpsec_subtree = -1;

static void proto_register_bpsec_seal(void)
{
    static int *const subtrees[] = {&bpsec_subtree};
    seal_register();
    bpsec_proto =
        proto_register_protocol("BPSec verification and decryption", "BPSec checks", "bpsec_seal");
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    bpsec_register_records(bpsec_proto);
    bpsec_register_draft_tree();
    bpsec_register_checks();
}

static void proto_reg_handoff_bpsec_seal(void)
{
    seal_hand_off();
    bpsec_hand_off_hooks();
    seal_after_packet(bpsec_check_abandoned);
}

SEAL_DISSECTOR_PLUGIN(proto_register_bpsec_seal, proto_reg_handoff_bpsec_seal)
