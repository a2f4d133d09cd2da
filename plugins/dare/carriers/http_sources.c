/* Finds the DARE bodies that only Wireshark can bring to light: under TLS, or compressed. It hands
 * over only those that are whole and of some media types, so the rest are taken from the packet's
 * data sources afterwards.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include <epan/proto_data.h>

#include "plugins/dare/carriers/http_direction.h"
#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/tls.h"

/* A TLS connection that carries HTTP. */
typedef struct Tunnel {
    HttpDirection directions[2];
    uint32_t last_frames[2];
    bool has_dare;
    struct Tunnel *older;
} Tunnel;

typedef struct Body {
    Span bytes;
    const SealFrames *frames;
    bool is_claimed; /* of one that was handed over: a body that was found is this one */
    struct Body *next;
} Body;

static Tunnel *newest;
static const heur_dtbl_entry_t *heuristic;
static int tls_proto, http_proto, http2_proto;

/* Those that Wireshark handed over are kept for the dissection, and the others for the capture. */
static Body *bodies_of(wmem_allocator_t *scope, packet_info *pinfo)
{
    return p_get_proto_data(scope, pinfo, dare.proto, DARE_KEY_BODIES);
}

static void add_body(wmem_allocator_t *scope, packet_info *pinfo, Span bytes,
                     const SealFrames *frames)
{
    Body *body = wmem_new(scope, Body);
    *body = (Body){.bytes = bytes, .frames = frames, .next = bodies_of(scope, pinfo)};
    p_set_proto_data(scope, pinfo, dare.proto, DARE_KEY_BODIES, body);
}

void dare_note_handed_over(packet_info *pinfo, Span body)
{
    add_body(pinfo->pool, pinfo, body, NULL);
}

static void keep_unless_handed_over(packet_info *pinfo, Span bytes, const SealFrames *frames)
{
    for (Body *handed = bodies_of(pinfo->pool, pinfo); handed; handed = handed->next) {
        if (!handed->is_claimed && span_equal(handed->bytes, bytes)) {
            handed->is_claimed = true;
            return;
        }
    }
    add_body(wmem_file_scope(), pinfo, arena_copy(seal_file_arena(), bytes), frames);
}

/* NULL until a record starts as HTTP does. */
static Tunnel *tunnel_of(packet_info *pinfo, Span record)
{
    bool starts = http_direction_starts(record);
    DareConversation *conversation =
        seal_conversation_state(pinfo, dare.proto, starts ? sizeof *conversation : 0);
    if (starts && !conversation->tunnel) {
        conversation->tunnel = wmem_new0(wmem_file_scope(), Tunnel);
        conversation->tunnel->older = newest;
        newest = conversation->tunnel;
    }
    return conversation ? conversation->tunnel : NULL;
}

static void take_record(HttpListener *listener, Span record)
{
    static const uint8_t close_notify[] = {1, 0};
    packet_info *pinfo = listener->pinfo;
    Tunnel *tunnel = tunnel_of(pinfo, record);
    if (!tunnel || seal_tls_is_handshake(record))
        return;
    unsigned side = seal_direction(pinfo);
    tunnel->last_frames[side] = pinfo->num;
    tunnel->directions[side].framing.answers_connect = tunnel->directions[!side].framing.is_connect;
    if (span_equal(record, SPAN_OF(close_notify)))
        http_direction_close(&tunnel->directions[side], listener);
    else
        http_direction_take(&tunnel->directions[side], listener, record);
    seal_tls_mark_read(pinfo);
    tunnel->has_dare |= listener->saw_dare;
    /* Wireshark decrypts nothing after a loss. */
    if (listener->saw_dare)
        seal_tcp_protect(pinfo, dare.findings, HTTP_UNIT_NAME);
}

static void take_sources(packet_info *pinfo)
{
    for (const GSList *source = pinfo->data_src->next; source; source = source->next) {
        HttpListener listener = {.pinfo = pinfo, .found = keep_unless_handed_over};
        tvbuff_t *tvb = get_data_source_tvb(source->data);
        Span record = seal_tls_record(pinfo, source->data);
        if (record.data && pinfo->ptype == PT_TCP)
            take_record(&listener, record);
        else if (seal_source_is_named(source->data, "Uncompressed entity body"))
            http_body_take(&(HttpBody){0}, &listener, seal_view(tvb, pinfo).bytes, true);
    }
}

static bool has_http_or_tls(const packet_info *pinfo)
{
    for (wmem_list_frame_t *it = wmem_list_head(pinfo->layers); it; it = wmem_list_frame_next(it)) {
        int proto = GPOINTER_TO_INT(wmem_list_frame_data(it));
        if (proto == tls_proto || proto == http_proto || proto == http2_proto)
            return true;
    }
    return false;
}

static Body *reversed(Body *list)
{
    Body *done = NULL;
    while (list) {
        Body *body = list;
        list = body->next;
        body->next = done;
        done = body;
    }
    return done;
}

static void dissect_lost_bodies(packet_info *pinfo, proto_tree *root)
{
    if (!pinfo->data_src || !pinfo->data_src->next || !has_http_or_tls(pinfo) ||
        !seal_heuristic_is_on(heuristic) || seal_holds_quotation(pinfo))
        return;
    if (!PINFO_FD_VISITED(pinfo)) {
        take_sources(pinfo);
        Body *found = reversed(bodies_of(wmem_file_scope(), pinfo));
        if (found)
            p_set_proto_data(wmem_file_scope(), pinfo, dare.proto, DARE_KEY_BODIES, found);
    }
    for (const Body *body = bodies_of(wmem_file_scope(), pinfo); body; body = body->next) {
        SealView frame = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo);
        SealView view = seal_new_view(&frame, body->bytes, "Reassembled by Sealshark");
        seal_depend_on(pinfo, body->frames);
        dare_recover_body(&view, root);
    }
}

void dare_note_unfinished_bodies(Arena *scratch)
{
    for (const Tunnel *tunnel = newest; tunnel; tunnel = tunnel->older) {
        for (unsigned side = 0; tunnel->has_dare && side < 2; side++) {
            const Reason *detail = http_direction_unfinished(&tunnel->directions[side], scratch);
            if (detail)
                seal_note_leftover(tunnel->last_frames[side], dare.findings, detail);
        }
    }
}

static void end_capture(void)
{
    newest = NULL;
}

void dare_http_sources_handoff(const heur_dtbl_entry_t *http_heuristic)
{
    heuristic = http_heuristic;
    tls_proto = proto_get_id_by_filter_name("tls");
    http_proto = proto_get_id_by_filter_name("http");
    http2_proto = proto_get_id_by_filter_name("http2");
    seal_after_packet(dissect_lost_bodies);
    register_cleanup_routine(end_capture);
}
