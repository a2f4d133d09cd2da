/* SSP21 on serial lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/carriers/carriers.h"

#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/link.h"

static dissector_handle_t handle;

static int dissect_serial(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                          void *data G_GNUC_UNUSED)
{
    if (seal_is_quoted(pinfo))
        return 0;
    SealView record = seal_view(tvb, pinfo);
    Ssp21Carrier carrier = ssp21_serial_carrier(tvb, pinfo, root);
    ssp21_dissect_record(&carrier, &record);
    return (int)tvb_captured_length(tvb);
}

void ssp21_register_serial(void)
{
    handle = register_dissector("ssp21.serial", dissect_serial, ssp21.proto);
}

void ssp21_hand_off_serial(void)
{
    dissector_add_for_decode_as("rtacser.data", handle);
}
