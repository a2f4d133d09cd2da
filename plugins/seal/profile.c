/* What Wireshark's profile would do with a flow: who has its ports, and whether there are secrets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/prefs-int.h>
#include <epan/uat-int.h>

/* Tunnels. Their bytes need not show the packets in them, which may be cut, coded or encrypted. */
static const char *const decoder_names[] = {
    "udpencap",  "zep",    "capwap.data", "capwap", "lwapp", "vxlan",
    "vxlan_gpe", "geneve", "gtp",         "gre",    "mpls",  "l2tp",
    "tzsp",      "teredo", "lisp-data",   "amt",    "ayiya", "nsh"};
static const char *const decrypter_names[] = {"dtls", "quic", "wg", "tls"};

static dissector_table_t tcp_ports;
static dissector_table_t udp_ports;
static int decoders[G_N_ELEMENTS(decoder_names)];
static int decrypters[G_N_ELEMENTS(decrypter_names)];

void seal_hand_off_profile(void)
{
    tcp_ports = find_dissector_table("tcp.port");
    udp_ports = find_dissector_table("udp.port");
    for (size_t i = 0; i < G_N_ELEMENTS(decoders); i++)
        decoders[i] = proto_get_id_by_filter_name(decoder_names[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(decrypters); i++)
        decrypters[i] = proto_get_id_by_filter_name(decrypter_names[i]);
}

dissector_table_t seal_port_table(FlowKind kind)
{
    return kind == FLOW_TCP ? tcp_ports : udp_ports;
}

static bool is_among(dissector_handle_t handle, const int *protos, size_t count)
{
    int proto = dissector_handle_get_protocol_index(handle);
    for (size_t i = 0; i < count; i++)
        if (protos[i] == proto)
            return proto >= 0;
    return false;
}

static const SealCarrier *carrier_with(dissector_handle_t handle)
{
    const SealCarrier *carrier = NULL;
    for (size_t i = 0; (carrier = seal_carrier_at(i)) && carrier->handle != handle;)
        i++;
    return carrier;
}

dissector_handle_t seal_rival_on(FlowKind kind, uint16_t port)
{
    dissector_table_t table = seal_port_table(kind);
    dissector_handle_t handle = dissector_get_uint_handle(table, port);
    return handle && dissector_is_uint_changed(table, port) && !carrier_with(handle) ? handle
                                                                                     : NULL;
}

static void add_use(PortUse *use, FlowKind kind, uint16_t port)
{
    dissector_handle_t handle = dissector_get_uint_handle(seal_port_table(kind), port);
    if (!handle)
        return;
    const SealCarrier *carrier = carrier_with(handle);
    if (carrier) {
        if (carrier->is_own && seal_protocol_is_on(dissector_handle_get_protocol_index(handle)))
            use->chosen = carrier->layer;
        return;
    }
    use->has_owner = true;
    use->may_decode |= is_among(handle, decoders, G_N_ELEMENTS(decoders)) ||
                       dissector_is_uint_changed(seal_port_table(kind), port);
    use->may_decrypt |= is_among(handle, decrypters, G_N_ELEMENTS(decrypters));
}

PortUse seal_use_of_ports(FlowKind kind, uint16_t source, uint16_t destination)
{
    PortUse use = {0};
    add_use(&use, kind, source);
    add_use(&use, kind, destination);
    return use;
}

static void note_secrets(void *any_table, void *has_secrets)
{
    static const char *const names[] = {
        "ssl_keys", "dtlsdecrypttablefile", "rsa_keys", "pkcs11_libs", "wg_keys", NULL};
    const uat_t *table = any_table;
    *(bool *)has_secrets |= *table->nrows_p && g_strv_contains(names, table->filename);
}

bool seal_profile_has_secrets(void)
{
    static const char *const preferences[][2] = {
        {"tls", "keylog_file"},
        {"tls", "psk"},
        {"dtls", "psk"},
        {"wg", "keylog_file"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(preferences); i++) {
        pref_t *preference =
            prefs_find_preference(prefs_find_module(preferences[i][0]), preferences[i][1]);
        const char *value = preference ? prefs_get_string_value(preference, pref_current) : NULL;
        if (value && *value)
            return true;
    }
    bool has_secrets = false;
    uat_foreach_table(note_secrets, &has_secrets);
    return has_secrets;
}
