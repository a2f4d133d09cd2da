/* Notices UDP datagrams that IP never puts together, for lack of a fragment. No dissector is called
 * for those, so their fragments are read from the packet once it has been dissected.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

#include <epan/ipproto.h>
#include <epan/to_str.h>

#include "base/text.h"
#include "crypto/hash.h"

#define IPV4_HOSTS_AT 12
#define IPV6_HOSTS_AT 8
#define IPV6_HEADER_SIZE 40
#define IPV6_FRAGMENT_HEADER 44
#define PRINT_SIZE 16

typedef struct {
    uint32_t id;
    size_t offset;
    size_t size;
    Span bytes; /* as far as the capture has them */
} IpFragment;

/* A fragment without its bytes. */
typedef struct {
    char *text;
    size_t offset;
    size_t size;
} Print;

typedef struct {
    const char *hosts; /* "192.0.2.1 to 192.0.2.2" */
    const SealUdpCarrier *carrier;
    void *hosts_hash;
    bool has_start;
    size_t seen;
    uint32_t last_frame;
    wmem_list_t *prints; /* of its fragments */
} Datagram;

typedef struct IpFragments {
    wmem_map_t *waiting;  /* of Datagram, by hosts and id */
    wmem_map_t *joined;   /* a set: the print of each fragment that became part of a datagram */
    wmem_map_t *carriers; /* the one that was last seen between two hosts, by their hash */
} IpFragments;

static IpFragments *state(void)
{
    SealStreams *streams = seal->streams;
    if (!streams->ip_fragments) {
        wmem_allocator_t *scope = wmem_file_scope();
        streams->ip_fragments = wmem_new(scope, IpFragments);
        *streams->ip_fragments = (IpFragments){wmem_map_new(scope, wmem_str_hash, g_str_equal),
                                               wmem_map_new(scope, wmem_str_hash, g_str_equal),
                                               wmem_map_new(scope, g_direct_hash, g_direct_equal)};
    }
    return streams->ip_fragments;
}

/* The innermost IP header and what follows it, found by the packet's addresses. */
static Span find_header(packet_info *pinfo, size_t hosts_at)
{
    Span frame = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo).bytes;
    Span hosts =
        span_join(seal_packet_arena(pinfo), span(pinfo->net_src.data, (size_t)pinfo->net_src.len),
                  span(pinfo->net_dst.data, (size_t)pinfo->net_dst.len));
    for (size_t at = hosts_at; (at = span_find(frame, at, hosts.data[0])) < frame.size; at++)
        if (span_equal(span_head(span_from(frame, at), hosts.size), hosts))
            return span_from(frame, at - hosts_at);
    return SPAN_NONE;
}

static bool read_ipv4(Span packet, IpFragment *fragment)
{
    Reader reader = reader_on(packet);
    uint8_t first = reader_byte(&reader);
    size_t header_size = (first & 0x0fU) * 4;
    reader_byte(&reader);
    size_t size = (size_t)reader_number(&reader, 2).value;
    fragment->id = (uint32_t)reader_number(&reader, 2).value;
    uint64_t place = reader_number(&reader, 2).value & 0x3fff; /* the offset, and "more" */
    reader_byte(&reader);
    fragment->offset = (size_t)(place & 0x1fff) * 8;
    fragment->size = size - MIN(size, header_size);
    fragment->bytes = span_head(span_from(packet, header_size), fragment->size);
    return first >> 4 == 4 && place && reader_byte(&reader) == IP_PROTO_UDP;
}

static bool read_ipv6(Span packet, IpFragment *fragment)
{
    Reader reader = reader_on(packet);
    reader_take(&reader, 4);
    size_t end = IPV6_HEADER_SIZE + (size_t)reader_number(&reader, 2).value;
    uint8_t next = reader_byte(&reader);
    reader = reader_on(span_head(packet, end));
    reader_take(&reader, IPV6_HEADER_SIZE);
    while (next == IP_PROTO_HOPOPTS || next == IP_PROTO_ROUTING || next == IP_PROTO_DSTOPTS) {
        next = reader_byte(&reader);
        reader_take(&reader, reader_byte(&reader) * 8U + 6);
        if (reader.failed)
            return false;
    }
    bool is_udp = reader_byte(&reader) == IP_PROTO_UDP;
    reader_byte(&reader);
    uint64_t place = reader_number(&reader, 2).value & 0xfff9;
    fragment->id = (uint32_t)reader_number(&reader, 4).value;
    fragment->offset = (size_t)(place & 0xfff8);
    fragment->size = end - reader.offset;
    fragment->bytes = reader_rest(&reader);
    return next == IPV6_FRAGMENT_HEADER && is_udp && place && !reader.failed;
}

static bool read_fragment(packet_info *pinfo, IpFragment *fragment)
{
    if (pinfo->net_src.type == AT_IPv4)
        return read_ipv4(find_header(pinfo, IPV4_HOSTS_AT), fragment);
    return pinfo->net_src.type == AT_IPv6 && read_ipv6(find_header(pinfo, IPV6_HOSTS_AT), fragment);
}

static const char *hosts_of(packet_info *pinfo)
{
    return wmem_strdup_printf(pinfo->pool, "%s to %s", address_to_str(pinfo->pool, &pinfo->net_src),
                              address_to_str(pinfo->pool, &pinfo->net_dst));
}

static void *hash_hosts(const packet_info *pinfo)
{
    return GUINT_TO_POINTER(
        add_address_to_hash(add_address_to_hash(0, &pinfo->net_src), &pinfo->net_dst));
}

static const char *name_of(packet_info *pinfo, const IpFragment *fragment)
{
    return wmem_strdup_printf(pinfo->pool, "%s %u", hosts_of(pinfo), fragment->id);
}

static char *print_of(packet_info *pinfo, const IpFragment *fragment)
{
    const char *place =
        wmem_strdup_printf(pinfo->pool, "%s %zu ", name_of(pinfo, fragment), fragment->offset);
    Digest digest = hash_of(HASH_SHA256, span_text(place), fragment->bytes);
    return hex_encode(seal_packet_arena(pinfo), span_head(digest_span(&digest), PRINT_SIZE));
}

static Print *keep_print(const char *text, const IpFragment *fragment)
{
    Print *print = wmem_new(wmem_file_scope(), Print);
    *print = (Print){wmem_strdup(wmem_file_scope(), text), fragment->offset, fragment->bytes.size};
    return print;
}

static Datagram *datagram_of(packet_info *pinfo, const IpFragment *fragment)
{
    wmem_allocator_t *scope = wmem_file_scope();
    const char *name = name_of(pinfo, fragment);
    Datagram *datagram = wmem_map_lookup(state()->waiting, name);
    if (!datagram) {
        datagram = wmem_new(scope, Datagram);
        *datagram = (Datagram){.hosts = wmem_strdup(scope, hosts_of(pinfo)),
                               .hosts_hash = hash_hosts(pinfo),
                               .prints = wmem_list_new(scope)};
        wmem_map_insert(state()->waiting, wmem_strdup(scope, name), datagram);
    }
    return datagram;
}

/* IP shows a fragment that completes nothing as data. */
static bool ends_in_ip(const packet_info *pinfo)
{
    static int protocols[4];
    if (!protocols[0]) {
        static const char *const names[] = {"data", "ip", "ipv6", "ipv6.fraghdr"};
        for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
            protocols[i] = proto_get_id_by_filter_name(names[i]);
    }
    for (wmem_list_frame_t *it = wmem_list_tail(pinfo->layers); it; it = wmem_list_frame_prev(it)) {
        int proto = GPOINTER_TO_INT(wmem_list_frame_data(it));
        if (proto != protocols[0] && proto != seal->proto)
            return proto == protocols[1] || proto == protocols[2] || proto == protocols[3];
    }
    return false;
}

void ip_fragments_after_packet(packet_info *pinfo, proto_tree *root G_GNUC_UNUSED)
{
    IpFragment fragment;
    if (PINFO_FD_VISITED(pinfo) || !ends_in_ip(pinfo) || seal_packet(pinfo)->has_spared_transport ||
        seal_is_quoted(pinfo) || proto_is_frame_protocol(pinfo->layers, "icmp") ||
        proto_is_frame_protocol(pinfo->layers, "icmpv6") || !read_fragment(pinfo, &fragment))
        return;
    char *print = print_of(pinfo, &fragment);
    if (wmem_map_contains(state()->joined, print))
        return;
    Datagram *datagram = datagram_of(pinfo, &fragment);
    wmem_list_append(datagram->prints, keep_print(print, &fragment));
    datagram->seen += fragment.bytes.size;
    datagram->last_frame = pinfo->num;
    if (fragment.offset == 0) {
        SealView start = {get_data_source_tvb(pinfo->data_src->data), fragment.bytes, pinfo};
        const SealUdpCarrier *carrier = udp_find_carrier(&start);
        datagram->has_start = true;
        if (carrier)
            datagram->carrier = carrier;
    }
}

static bool is_part_of(packet_info *pinfo, const Print *print, uint32_t id, Span datagram)
{
    IpFragment part = {.id = id,
                       .offset = print->offset,
                       .bytes = span_head(span_from(datagram, print->offset), print->size)};
    return strcmp(print_of(pinfo, &part), print->text) == 0;
}

void ip_fragments_take_datagram(packet_info *pinfo, tvbuff_t *datagram,
                                const SealUdpCarrier *carrier)
{
    if (carrier)
        wmem_map_insert(state()->carriers, hash_hosts(pinfo), unconst(carrier));
    IpFragment last;
    bool is_reassembled = tvb_get_ds_tvb(datagram) != get_data_source_tvb(pinfo->data_src->data);
    if (!is_reassembled || !read_fragment(pinfo, &last))
        return;
    IpFragments *fragments = state();
    Datagram *joined = datagram_of(pinfo, &last);
    wmem_list_append(joined->prints, keep_print(print_of(pinfo, &last), &last));
    wmem_map_remove(fragments->waiting, name_of(pinfo, &last));
    carrier = carrier ? carrier : joined->carrier;
    Span whole = seal_view(datagram, pinfo).bytes;
    bool has_conflict = false;
    for (wmem_list_frame_t *it = wmem_list_head(joined->prints); it;
         it = wmem_list_frame_next(it)) {
        const Print *print = wmem_list_frame_data(it);
        wmem_map_insert(fragments->joined, print->text, print->text);
        has_conflict |= carrier && !is_part_of(pinfo, print, last.id, whole);
    }
    if (has_conflict)
        seal_note_reason(
            pinfo, carrier->findings, FINDING_STREAM_CONFLICT,
            reason_advise(seal_packet_arena(pinfo),
                          reason_new(seal_packet_arena(pinfo),
                                     "IP fragments of this datagram disagree on its bytes"),
                          "only one version is checked"));
}

/* Without its first fragment, only the other traffic of its hosts tells what a datagram was. */
static void note_datagram(void *name G_GNUC_UNUSED, void *value, void *scratch)
{
    const Datagram *datagram = value;
    const SealUdpCarrier *carrier = datagram->has_start
                                        ? datagram->carrier
                                        : wmem_map_lookup(state()->carriers, datagram->hosts_hash);
    if (carrier)
        seal_note_leftover(
            datagram->last_frame, carrier->findings,
            reason_about(reason_new(scratch,
                                    "IP fragments of a datagram from %s are missing or cut, and "
                                    "only %zu bytes are here, so any %s in it is not checked",
                                    datagram->hosts, datagram->seen, carrier->unit),
                         datagram->hosts));
}

void ip_fragments_note_leftovers(Arena *scratch)
{
    if (seal->streams->ip_fragments)
        wmem_map_foreach(state()->waiting, note_datagram, scratch);
}
