/* Finds DARE in HTTP bodies. It has no media type, so it is recognised by content.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http_body.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/dare/packet-dare.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/units.h"

static dissector_handle_t dare_handle;
static dissector_table_t media_types;
static const heur_dtbl_entry_t *heuristic;

void dare_recover_body(const SealView *body, proto_tree *root)
{
    seal_call(dare_handle, body->tvb, body->pinfo, root, NULL);
}

typedef enum {
    CONTENT_OTHER,
    CONTENT_DARE,
    CONTENT_NEST, /* other JSON with envelopes in it, which keeps Wireshark's own tree */
} Content;

static Content content_of(tvbuff_t *tvb, packet_info *pinfo)
{
    unsigned size = MIN(tvb_captured_length(tvb), (unsigned)LIMIT_DARE_RECOGNITION_SIZE);
    if (!size || !seal_heuristic_is_on(heuristic) || seal_is_quoted(pinfo))
        return CONTENT_OTHER;
    Arena *arena = seal_packet_arena(pinfo);
    Span head = span(tvb_get_ptr(tvb, 0, (int)size), size);
    if (dare_recognise(arena, head) == DARE_YES)
        return CONTENT_DARE;
    return dare_starts_json(head) && dare_holds_envelopes(arena, seal_view(tvb, pinfo).bytes)
               ? CONTENT_NEST
               : CONTENT_OTHER;
}

static bool try_body(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    seal_tcp_protect(pinfo, dare.findings, HTTP_UNIT_NAME);
    SealView body = seal_view(tvb, pinfo);
    if (!seal_missing(&body) && !seal_unit_handed_over(pinfo, body.bytes))
        return false;
    dare_note_handed_over(pinfo, body.bytes);
    seal_trim_layers(pinfo);
    return call_dissector_only(dare_handle, tvb, pinfo, tree, NULL);
}

static SealBool dissect_body_heuristic(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                                       G_GNUC_UNUSED void *data)
{
    Content content = content_of(tvb, pinfo);
    return content != CONTENT_OTHER && try_body(tvb, pinfo, tree) && content == CONTENT_DARE;
}

/* HTTP asks its heuristics only about types that have no dissector, so we stand in for those under
 * which DARE is sent. */
static dissector_handle_t json_handle;
static dissector_handle_t octets_handle;

static int stand_in(dissector_handle_t original, tvbuff_t *tvb, packet_info *pinfo,
                    proto_tree *tree, void *data)
{
    Content content = content_of(tvb, pinfo);
    if (content == CONTENT_NEST) {
        seal_call(original, tvb, pinfo, tree, data);
        try_body(tvb, pinfo, tree);
    } else if (content == CONTENT_OTHER || !try_body(tvb, pinfo, tree)) {
        return call_dissector_only(original, tvb, pinfo, tree, data);
    }
    return (int)tvb_captured_length(tvb);
}

static int dissect_json(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    return stand_in(json_handle, tvb, pinfo, tree, data);
}

static int dissect_octets(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    return stand_in(octets_handle, tvb, pinfo, tree, data);
}

static const struct {
    const char *type;
    dissector_handle_t *original;
    dissector_t stand_in;
} wrapped[] = {
    {"application/json", &json_handle, dissect_json},
    {"application/octet-stream", &octets_handle, dissect_octets},
};

dissector_handle_t dare_media_handle(const char *type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(wrapped); i++)
        if (strcmp(type, wrapped[i].type) == 0)
            return *wrapped[i].original;
    return dissector_get_string_handle(media_types, type);
}

void dare_http_handoff(void)
{
    dare_handle = find_dissector("dare");
    media_types = find_dissector_table("media_type");
    for (size_t i = 0; i < G_N_ELEMENTS(wrapped); i++) {
        dissector_handle_t original = dissector_get_string_handle(media_types, wrapped[i].type);
        *wrapped[i].original = original;
        if (original)
            dissector_add_string("media_type", wrapped[i].type,
                                 seal_create_stand_in(wrapped[i].stand_in, original, " or DARE"));
    }
    heuristic = seal_add_heuristic("http", dissect_body_heuristic, "DARE in an HTTP body",
                                   "dare_http", dare.proto);
    dare_http_stream_handoff(heuristic);
    dare_http_sources_handoff(heuristic);
}
