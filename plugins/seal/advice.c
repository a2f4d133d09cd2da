/* The option of tshark that would have Wireshark open the bytes in which the search has found a
 * unit.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/prefs-int.h>

#include "base/writer.h"

#define ETHERNET_HEADER 14
#define VLAN_TAG 4

static const char *filter_name_of(dissector_handle_t handle)
{
    return proto_get_protocol_filter_name(dissector_handle_get_protocol_index(handle));
}

static const char *advise_on_switches(const FindSite *site, Arena *arena)
{
    const SealCarrier *carrier = NULL;
    for (size_t i = 0; (carrier = seal_carrier_at(i)); i++) {
        bool reads_datagrams = carrier->layer->probed & IN_DATAGRAM;
        if (carrier->layer->protocol == site->protocol && !carrier->heuristic->enabled &&
            site->has_flow && reads_datagrams == (site->kind == FLOW_UDP))
            return arena_printf(arena, "give --enable-heuristic %s",
                                carrier->heuristic->short_name);
    }
    return NULL;
}

/* The tunnel over UDP whose header stands before an Ethernet frame; or NULL. */
static const char *guess_tunnel(const FindSite *site)
{
    enum {
        HEADER = 8,
        VXLAN_HAS_NETWORK = 0x08,
        BRIDGED_ETHERNET = 0x6558,
        HP_ERM_HEADER = 12,
    };
    Reader reader = reader_on(site->bytes);
    uint8_t first = reader_byte(&reader);
    reader_byte(&reader);
    if (reader_number(&reader, 2).value == BRIDGED_ETHERNET)
        return "geneve";
    size_t before = site->ip_offset - MIN(site->ip_offset, ETHERNET_HEADER);
    if (first & VXLAN_HAS_NETWORK && (before == HEADER || before == HEADER + VLAN_TAG))
        return "vxlan";
    if (before == HP_ERM_HEADER || before == HP_ERM_HEADER + VLAN_TAG)
        return "hp_erm";
    if (site->ip_offset == 0)
        return "ip";
    return site->ip_offset == ETHERNET_HEADER ? "eth" : NULL;
}

static const char *advise_on_ports(const FindSite *site, Arena *arena)
{
    const char *table = site->kind == FLOW_TCP ? "tcp.port" : "udp.port";
    for (size_t i = 0; i < G_N_ELEMENTS(site->ports); i++) {
        dissector_handle_t rival = seal_rival_on(site->kind, site->ports[i]);
        if (rival)
            return arena_printf(arena, "remove the Decode As rule that gives %s %u to %s", table,
                                site->ports[i], filter_name_of(rival));
    }
    bool has_ip = site->kind == FLOW_UDP && site->is_payload && site->ip_offset < site->bytes.size;
    const char *tunnel = has_ip ? guess_tunnel(site) : NULL;
    dissector_handle_t owner =
        dissector_get_uint_handle(seal_port_table(site->kind), site->ports[1]);
    if (!tunnel || (owner && strcmp(filter_name_of(owner), tunnel) == 0))
        return NULL;
    return arena_printf(arena, "if that is %s, give -d udp.port==%u,%s", tunnel, site->ports[1],
                        tunnel);
}

/* Any of them may be the one that stood in the way. */
static const char *advise_on_disabled(Arena *arena)
{
    Writer options = writer_on(arena);
    void *cookie = NULL;
    for (int proto = proto_get_first_protocol(&cookie); proto >= 0 && options.size < KIB;
         proto = proto_get_next_protocol(&cookie)) {
        const protocol_t *protocol = find_protocol_by_id(proto);
        if (proto_is_protocol_enabled_by_default(protocol) && !proto_is_pino(protocol) &&
            !proto_is_protocol_enabled(protocol)) {
            writer_text(&options, options.size ? " " : "give ");
            writer_text(&options, "--enable-protocol ");
            writer_text(&options, proto_get_protocol_filter_name(proto));
        }
    }
    return options.size ? writer_string(&options) : NULL;
}

static bool is_off(const char *module, const char *name)
{
    pref_t *preference = prefs_find_preference(prefs_find_module(module), name);
    return preference && !prefs_get_bool_value(preference, pref_current);
}

static const char *advise_on_layers(const packet_info *pinfo, Arena *arena)
{
    static const char *const rows[][3] = {
        {"esp", "enable_null_encryption_decode_heuristic", "if ESP has no encryption, "},
        {"ip", "defragment", ""},
        {"ipv6", "defragment", ""},
        {"ipv6", "tso_support", "if the sender's adapter cuts its segments, "},
        {"ip", "tso_support", "if the sender's adapter cuts its segments, "},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++)
        if (proto_is_frame_protocol(pinfo->layers, rows[i][0]) && is_off(rows[i][0], rows[i][1]))
            return arena_printf(arena, "%sgive -o %s.%s:TRUE", rows[i][2], rows[i][0], rows[i][1]);
    if (proto_is_frame_protocol(pinfo->layers, "rtacser"))
        return "if this is a serial line with SSP21, give -d rtacser.data,ssp21";
    if (proto_is_frame_protocol(pinfo->layers, "user_dlt"))
        return "name the link type's dissector in the table user_dlts";
    return NULL;
}

const char *seal_advise(const FindSite *site, const packet_info *pinfo, Arena *arena)
{
    bool has_ports = site->has_flow && site->kind != FLOW_RECORDS;
    const char *advice = advise_on_switches(site, arena);
    if (!advice && has_ports)
        advice = advise_on_ports(site, arena);
    if (!advice && (!has_ports || site->ip_offset < site->bytes.size))
        advice = advise_on_disabled(arena);
    if (!advice && !has_ports && pinfo)
        advice = advise_on_layers(pinfo, arena);
    return advice;
}
