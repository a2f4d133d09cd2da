/* Registers the BPSec plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/carriers/carriers.h"

int bpsec_proto;
int bpsec_subtree = -1;

static void proto_register_bpsec_seal(void)
{
    static int *const subtrees[] = {&bpsec_subtree};
    seal_register();
    bpsec_proto =
        proto_register_protocol("BPSec verification and decryption", "BPSec checks", "bpsec_seal");
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
    seal_offer_keys(prefs_register_protocol(bpsec_proto, NULL));
    bpsec_register_records(bpsec_proto);
    bpsec_register_draft_tree();
    bpsec_register_checks();
    bpsec_register_prefixed();
    bpsec_register_udp();
    bpsec_register_text();
}

static void proto_reg_handoff_bpsec_seal(void)
{
    seal_hand_off();
    bpsec_hand_off_hooks();
    bpsec_hand_off_embedded();
    bpsec_hand_off_tcpcl();
    bpsec_hand_off_prefixed();
    bpsec_hand_off_udp();
    bpsec_hand_off_raw();
    seal_after_packet(bpsec_check_abandoned);
}

SEAL_DISSECTOR_PLUGIN(proto_register_bpsec_seal, proto_reg_handoff_bpsec_seal)
