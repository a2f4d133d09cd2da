/* Telling Modbus which way a message goes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/modbus.h"

#include <epan/prefs.h>

#include "plugins/ssp21/fields.h"

#define RTU_CRC_SIZE 2

enum {
    MODBUS_QUERY = 0,
    MODBUS_RESPONSE = 1,
};

/* What the dissector "modbus" takes as its data. It has the layout of modbus_data_t in
 * packet-mbtcp.h, a header that Wireshark does not install after 4.6. */
typedef struct {
    int direction;
    uint16_t transaction; /* 0 in RTU, which has none */
    uint8_t unit;
} ModbusContext;

static struct {
    dissector_handle_t tcp;
    dissector_handle_t pdu;
    int rtu;
    int rtu_unit;
    int rtu_crc;
    int function;
} modbus;

void ssp21_find_modbus(void)
{
    modbus.tcp = find_dissector("mbtcp");
    modbus.pdu = find_dissector("modbus");
    modbus.rtu = proto_get_id_by_filter_name("mbrtu");
    modbus.rtu_unit = proto_registrar_get_id_byname("mbrtu.unit_id");
    modbus.rtu_crc = proto_registrar_get_id_byname("mbrtu.crc16");
    modbus.function = proto_registrar_get_id_byname("modbus.func_code");
}

void ssp21_call_modbus_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, bool is_query)
{
    uint32_t *server = is_query ? &pinfo->destport : &pinfo->srcport;
    uint32_t *client = is_query ? &pinfo->srcport : &pinfo->destport;
    uint32_t server_port = *server;
    uint32_t client_port = *client;
    range_t *ports = prefs_get_range_value("mbtcp", "tcp.port");
    if (ports && ports->nranges) {
        *server = ports->ranges[0].low;
        *client = value_is_in_range(ports, client_port) ? server_port : client_port;
    }
    seal->export_pdu(pinfo, "mbtcp", tvb);
    seal->call(modbus.tcp, tvb, pinfo, root, NULL);
    *server = server_port;
    *client = client_port;
}

/* The RTU dissector has no port to borrow, so its two fields are added here. */
void ssp21_call_modbus_rtu(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, bool is_query)
{
    SealView view = seal_view(tvb, pinfo);
    Reader reader = reader_on(view.bytes);
    Number unit = reader_number(&reader, 1);
    Span pdu = span_drop_tail(reader_rest(&reader), RTU_CRC_SIZE);
    unsigned function = reader_byte(&reader);

    proto_item *item = seal_add_item(root, modbus.rtu, &view, view.bytes);
    proto_tree *tree = proto_item_add_subtree(item, ssp21.subtrees[ETT_MODBUS_RTU]);
    seal_add_item(tree, modbus.rtu_unit, &view, unit.raw);
    seal_add_item(tree, modbus.rtu_crc, &view, span_tail(view.bytes, RTU_CRC_SIZE));
    col_append_fstr(pinfo->cinfo, COL_INFO, "%s: Unit: %u, Func: %u: %s%s",
                    is_query ? "Query" : "Response", (unsigned)unit.value, function & 0x7F,
                    val_to_str_const(function & 0x7F,
                                     proto_registrar_get_nth((unsigned)modbus.function)->strings,
                                     "Unknown"),
                    function & 0x80 ? ". Exception returned" : "");

    ModbusContext context = {.direction = is_query ? MODBUS_QUERY : MODBUS_RESPONSE,
                             .unit = (uint8_t)unit.value};
    seal->export_pdu(pinfo, "mbrtu", tvb);
    seal->call(modbus.pdu, seal_subset(&view, pdu), pinfo, root, &context);
}
