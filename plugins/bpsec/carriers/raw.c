/* The records of a file of bare bundles name Wireshark's BPv7 dissector, so that they decode
 * without the plugins too. A run that shows nothing takes the bundle out of the record before that
 * is called.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include <wsutil/exported_pdu_tlvs.h>

/* All the tags that the file reader puts before a bundle. */
static const uint8_t tags[RAW_RECORD_TAGS_SIZE] = {
    0, EXP_PDU_TAG_DISSECTOR_NAME, 0, 4, 'b', 'p', 'v', '7', 0, EXP_PDU_TAG_END_OF_OPT, 0, 0};

static dissector_handle_t upper_pdu_handle; /* Wireshark's own */

static bool is_checked_alone(tvbuff_t *tvb, packet_info *pinfo)
{
    if (!bpsec_may_spare_wireshark() || seal_is_quoted(pinfo) ||
        !seal_protocol_is_on(dissector_handle_get_protocol_index(upper_pdu_handle)))
        return false;
    SealView record = seal_view(tvb, pinfo);
    if (seal_missing(&record) || !span_equal(span_head(record.bytes, sizeof tags), SPAN_OF(tags)))
        return false;
    Span bundle = span_from(record.bytes, sizeof tags);
    return bpsec_check_alone(&(SealView){seal_subset(&record, bundle), bundle, pinfo});
}

static int dissect_upper_pdu(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    if (is_checked_alone(tvb, pinfo))
        return (int)tvb_captured_length(tvb);
    return call_dissector_only(upper_pdu_handle, tvb, pinfo, root, data);
}

void bpsec_hand_off_raw(void)
{
    upper_pdu_handle = dissector_get_uint_handle(find_dissector_table("wtap_encap"),
                                                 WTAP_ENCAP_WIRESHARK_UPPER_PDU);
    if (upper_pdu_handle)
        dissector_add_uint(
            "wtap_encap", WTAP_ENCAP_WIRESHARK_UPPER_PDU,
            seal_create_stand_in(dissect_upper_pdu, upper_pdu_handle, " or a bundle"));
}
