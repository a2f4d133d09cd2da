/* Shows DARE where Wireshark shows the body that holds it. DARE has no media type, so each body is
 * looked up in the log by its bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

static dissector_handle_t body_handle;
static dissector_table_t media_types;
static const heur_dtbl_entry_t *heuristic;

static bool is_body(const SealUnit *unit, void *bytes)
{
    return unit->layer == &dare_body_layer && unit->kind == DARE_UNIT_BODY &&
           span_equal(unit->bytes, *(const Span *)bytes);
}

static int dissect_body(tvbuff_t *tvb, packet_info *pinfo G_GNUC_UNUSED, proto_tree *tree,
                        void *unit)
{
    dare_draw_unit(unit, tree);
    return (int)tvb_captured_length(tvb);
}

bool dare_draw_body(const SealView *body, proto_tree *tree, bool is_in_protocol)
{
    Span bytes = body->bytes;
    SealUnit unit;
    if (!seal->find_unit(body->pinfo, is_body, &bytes, &unit) &&
        !(seal->offer_record(&dare_body_layer, (Input){0}, body) &&
          seal->find_unit(body->pinfo, is_body, &bytes, &unit)))
        return false;
    unit.is_moved = unit.bytes.data != bytes.data;
    unit.bytes = bytes;
    unit.view = *body;
    if (is_in_protocol)
        dare_draw_unit(&unit, tree);
    else
        call_dissector_only(body_handle, body->tvb, body->pinfo, tree, &unit);
    return true;
}

typedef enum {
    CONTENT_OTHER,
    CONTENT_DARE,
    CONTENT_NEST, /* other JSON with envelopes in it, which keeps Wireshark's own tree */
} Content;

static Content content_of(const SealView *body)
{
    DareWalk walk;
    if (!body->bytes.size || !heuristic->enabled || !seal_protocol_is_on(dare.proto) ||
        !dare_walk_payload(&walk, seal->packet_arena(body->pinfo), body->bytes))
        return CONTENT_OTHER;
    return walk.nest ? CONTENT_NEST : CONTENT_DARE;
}

static SealBool try_body(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                         G_GNUC_UNUSED void *data)
{
    SealView body = seal_view(tvb, pinfo);
    Content content = content_of(&body);
    return content != CONTENT_OTHER && dare_draw_body(&body, tree, false) &&
           content == CONTENT_DARE;
}

/* HTTP asks its heuristics only about types that have no dissector, so we stand in for those under
 * which DARE is sent. */
static dissector_handle_t json_handle;
static dissector_handle_t octets_handle;

static int stand_in(dissector_handle_t original, tvbuff_t *tvb, packet_info *pinfo,
                    proto_tree *tree, void *data)
{
    SealView body = seal_view(tvb, pinfo);
    Content content = content_of(&body);
    if (content == CONTENT_NEST) {
        seal->call(original, tvb, pinfo, tree, data);
        dare_draw_body(&body, tree, false);
    } else if (content == CONTENT_OTHER || !dare_draw_body(&body, tree, false)) {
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

void dare_hand_off_http(void)
{
    body_handle = create_dissector_handle(dissect_body, dare.proto);
    media_types = find_dissector_table("media_type");
    for (size_t i = 0; i < G_N_ELEMENTS(wrapped); i++) {
        dissector_handle_t original = dissector_get_string_handle(media_types, wrapped[i].type);
        *wrapped[i].original = original;
        if (original)
            dissector_add_string("media_type", wrapped[i].type,
                                 seal_create_stand_in(wrapped[i].stand_in, original, " or DARE"));
    }
    heur_dissector_add("http", try_body, "DARE in an HTTP body", "dare_http", dare.proto,
                       HEURISTIC_ENABLE);
    heuristic = find_heur_dissector_by_unique_short_name("dare_http");
    seal->add_carrier(&(SealCarrier){&dare_body_layer, .heuristic = heuristic});
}
