/* The Follow Stream tap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/follow.h"

#include <epan/follow.h>
#include <epan/proto_data.h>
#include <epan/tap.h>

#include "plugins/ssp21/fields.h"

#define TAP_NAME "ssp21_follow"
#define PAIR_KEY UINT32_MAX

typedef struct {
    const Ssp21Pair *pair;
    unsigned side;
    Span data;
    address source;
    address destination;
} FollowedData;

static int follow_tap;

#if SEAL_HAS_FOLLOW
/* A filter selects whole packets, and one packet may carry several streams. Wireshark tells the
 * listener nothing of which is wanted, but always asks for its filter first. */
static struct {
    unsigned stream;
    unsigned client;
} followed;

static char *stream_filter(unsigned stream, unsigned sub_stream G_GNUC_UNUSED)
{
    followed.stream = stream;
    return g_strdup_printf("ssp21.stream eq %u", stream);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is Wireshark's. */
static char *packet_filter(epan_dissect_t *dissection G_GNUC_UNUSED, packet_info *pinfo,
                           unsigned *stream, unsigned *sub_stream G_GNUC_UNUSED)
{
    const Ssp21Pair *pair = p_get_proto_data(pinfo->pool, pinfo, ssp21.proto, PAIR_KEY);
    /* sharkd prints the number even when there is no filter. */
    *stream = pair ? pair->number : 0;
    return pair ? stream_filter(pair->number, 0) : NULL;
}

/* Hosts and ports do not name a stream, since link addresses are part of it. */
static char *address_filter(address *source G_GNUC_UNUSED, address *destination G_GNUC_UNUSED,
                            int source_port G_GNUC_UNUSED, int destination_port G_GNUC_UNUSED)
{
    return NULL;
}

static char *port_name(wmem_allocator_t *allocator, unsigned port)
{
    return wmem_strdup_printf(allocator, "%u", port);
}

static uint32_t count_streams(void)
{
    return seal->engine() ? ssp21_pair_count(seal->engine()) : 0;
}

static tap_packet_status collect(void *context, packet_info *pinfo,
                                 epan_dissect_t *dissection G_GNUC_UNUSED, const void *data,
                                 tap_flags_t flags G_GNUC_UNUSED)
{
    follow_info_t *info = context;
    const FollowedData *piece = data;
    if (piece->pair->number != followed.stream)
        return TAP_PACKET_DONT_REDRAW;
    if (!info->payload) {
        followed.client = piece->side;
        copy_address(&info->client_ip, &piece->source);
        copy_address(&info->server_ip, &piece->destination);
        info->client_port = pinfo->srcport;
        info->server_port = pinfo->destport;
    }
    follow_record_t *record = g_new0(follow_record_t, 1);
    record->is_server = piece->side != followed.client;
    record->packet_num = pinfo->num;
    record->abs_ts = pinfo->abs_ts;
    record->data =
        g_byte_array_append(g_byte_array_new(), piece->data.data, (unsigned)piece->data.size);
    info->bytes_written[record->is_server] += record->data->len;
    info->payload = g_list_prepend(info->payload, record);
    return TAP_PACKET_DONT_REDRAW;
}
#endif

void ssp21_register_follow(void)
{
#if SEAL_HAS_FOLLOW
    follow_tap = register_tap(TAP_NAME);
    register_follow_stream(ssp21.proto, TAP_NAME, packet_filter, stream_filter, address_filter,
                           port_name, collect, count_streams, NULL);
#endif
}

void ssp21_add_stream(proto_tree *tree, const SealView *view, Ssp21Pair *pair)
{
    seal_generated(seal_add_uint(tree, ssp21.fields[HF_STREAM], view, SPAN_NONE, pair->number));
    if (follow_tap && tree)
        p_add_proto_data(view->pinfo->pool, view->pinfo, ssp21.proto, PAIR_KEY, pair);
}

void ssp21_follow_data(const Ssp21Pair *pair, unsigned side, const SealView *clear)
{
    packet_info *pinfo = clear->pinfo;
    if (!follow_tap || !have_tap_listener(follow_tap))
        return;
    FollowedData *piece = wmem_new(pinfo->pool, FollowedData);
    *piece = (FollowedData){pair, side, clear->bytes, pinfo->src, pinfo->dst};
    tap_queue_packet(follow_tap, pinfo, piece);
}
