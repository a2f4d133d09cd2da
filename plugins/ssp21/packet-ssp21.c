/* Registers the SSP21 plugin, and the ways in which Wireshark hands it bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/comments.h"
#include "plugins/ssp21/core/wire/usb.h"
#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/follow.h"
#include "plugins/ssp21/units.h"
#include "plugins/ssp21/user_data.h"

/* An RTAC serial header ends with the event type, the control lines and two more bytes. */
#define RTAC_EVENT_FROM_END 4
#define RTAC_RX_START 2
#define RTAC_RX_END 4

static dissector_handle_t tcp_handle;
static dissector_handle_t udp_handle;
static dissector_handle_t serial_handle;

static int dissect_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(&ssp21_stream_layer, tvb, pinfo, root, data);
}

static int dissect_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    return seal->dissect_flow(&ssp21_datagram_layer, tvb, pinfo, root, data);
}

static int encapsulation_of(const packet_info *pinfo)
{
    return pinfo->rec->rec_type == REC_TYPE_PACKET ? pinfo->rec->rec_header.packet_header.pkt_encap
                                                   : WTAP_ENCAP_UNKNOWN;
}

/* The RTAC dissector does not pass on which way the bytes went. */
static bool was_received(tvbuff_t *tvb, const packet_info *pinfo)
{
    int offset = tvb_raw_offset(tvb) - RTAC_EVENT_FROM_END;
    if (encapsulation_of(pinfo) != WTAP_ENCAP_RTAC_SERIAL || offset < 0)
        return pinfo->p2p_dir == P2P_DIR_RECV;
    uint8_t event;
    tvb_memcpy(tvb_get_ds_tvb(tvb), &event, offset, 1);
    return event == RTAC_RX_START || event == RTAC_RX_END;
}

static int dissect_serial(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                          void *data G_GNUC_UNUSED)
{
    bool has_interface = pinfo->rec->presence_flags & WTAP_HAS_INTERFACE_ID;
    Input input = {.line = has_interface ? pinfo->rec->rec_header.packet_header.interface_id : 0,
                   .is_inbound = was_received(tvb, pinfo)};
    SealView record = seal_view(tvb, pinfo);
    return seal->dissect_record(&ssp21_serial_layer, input, &record, root);
}

/* A disk or a network adapter may carry frames too, among bytes of its own. */
static bool is_of_another_usb_class(const packet_info *pinfo)
{
    static const char *const serial_protocols[] = {"usb", "usbcom", "ftdi-ft", "data", NULL};
    bool is_inside_usb = false;
    for (wmem_list_frame_t *it = wmem_list_head(pinfo->layers); it; it = wmem_list_frame_next(it)) {
        const char *name =
            proto_get_protocol_filter_name(GPOINTER_TO_INT(wmem_list_frame_data(it)));
        bool is_serial = g_strv_contains(serial_protocols, name);
        if (is_inside_usb && !is_serial && !g_str_has_prefix(name, "seal"))
            return true;
        is_inside_usb |= is_serial;
    }
    return false;
}

/* Wireshark's FTDI dissector passes no data on, so the engine gets the whole record. */
static void offer_usb_record(packet_info *pinfo)
{
    Input input = {0};
    switch (encapsulation_of(pinfo)) {
    case WTAP_ENCAP_USB_LINUX:
        input.variant = USB_USBMON;
        break;
    case WTAP_ENCAP_USB_LINUX_MMAPPED:
        input.variant = USB_USBMON_PADDED;
        break;
    case WTAP_ENCAP_USBPCAP:
        input.variant = USB_USBPCAP;
        break;
    default:
        return;
    }
    input.variant |= proto_is_frame_protocol(pinfo->layers, "ftdi-ft") ? SSP21_IS_FTDI : 0;
    SealView record = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo);
    if (!is_of_another_usb_class(pinfo))
        seal->offer_record(&ssp21_usb_layer, input, &record);
}

static void proto_register_ssp21(void)
{
    seal->register_host();
    ssp21_register_protocol();
    seal->add_protocol(&(SealProtocol){&ssp21_protocol, ssp21.proto, ssp21_configure_engine,
                                       ssp21_opens_user_data, offer_usb_record});
    ssp21_register_follow();
    ssp21_register_comments();
    module_t *preferences = prefs_register_protocol(ssp21.proto, ssp21_find_inner_dissectors);
    seal->offer_keys(preferences);
    ssp21_register_user_data(preferences);
    tcp_handle = register_dissector("ssp21.tcp", dissect_tcp, ssp21.proto);
    udp_handle = register_dissector("ssp21.udp", dissect_udp, ssp21.proto);
    serial_handle = register_dissector("ssp21.serial", dissect_serial, ssp21.proto);
}

static void proto_reg_handoff_ssp21(void)
{
    seal->hand_off();
    ssp21_find_inner_dissectors();
    dissector_add_uint_range_with_preference("tcp.port", "", tcp_handle);
    dissector_add_uint_range_with_preference("udp.port", "", udp_handle);
    dissector_add_for_decode_as("rtacser.data", serial_handle);
    seal->add_display(
        &(SealDisplay){&ssp21_link_layer, ssp21.proto, ssp21_draw_unit, "Reassembled SSP21"});
    seal->add_carrier(&(SealCarrier){&ssp21_stream_layer,
                                     seal->add_switch("SSP21 over TCP", "ssp21_tcp", ssp21.proto),
                                     tcp_handle, .is_own = true});
    seal->add_carrier(&(SealCarrier){&ssp21_datagram_layer,
                                     seal->add_switch("SSP21 over UDP", "ssp21_udp", ssp21.proto),
                                     udp_handle, .is_own = true});
}

SEAL_DISSECTOR_PLUGIN(proto_register_ssp21, proto_reg_handoff_ssp21)
