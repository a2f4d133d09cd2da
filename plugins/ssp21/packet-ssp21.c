/* Registers the SSP21 plugin.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/seal.h"

#include "plugins/ssp21/carriers/carriers.h"
#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/follow.h"
#include "plugins/ssp21/user_data.h"

static void proto_register_ssp21(void)
{
    seal_register();
    ssp21_register_protocol();
    ssp21_register_channels();
    ssp21_register_follow();
    module_t *preferences = prefs_register_protocol(ssp21.proto, ssp21_find_inner_dissectors);
    seal_offer_keys(preferences);
    ssp21_register_user_data(preferences);
    ssp21_register_tcp();
    ssp21_register_udp();
    ssp21_register_serial();
    ssp21_register_usb();
}

static void proto_reg_handoff_ssp21(void)
{
    seal_hand_off();
    ssp21_find_inner_dissectors();
    ssp21_hand_off_tcp();
    ssp21_hand_off_udp();
    ssp21_hand_off_serial();
}

SEAL_DISSECTOR_PLUGIN(proto_register_ssp21, proto_reg_handoff_ssp21)
