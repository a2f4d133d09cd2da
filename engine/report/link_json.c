/* Links as JSON, and back.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/link_list.h"

#include "engine/report/members.h"
#include "engine/report/time_text.h"

#define NS_PER_MICROSECOND 1000

static const char *const end_names[LINK_ENDS] = {"initiator", "responder"};

static void write_link(JsonWriter *json, const LinkEvent *link)
{
    Measure handshake = link->handshake_ns;
    json_open(json, NULL, '{');
    for (unsigned end = 0; end < LINK_ENDS; end++)
        json_write_string(json, end_names[end], link->ends[end]);
    json_write_string(json, "state", link_state_names[link->state]);
    member_write_time(json, "since", link->since_ns);
    json_write_uint(json, "since_frame", link->since_frame);
    member_write_text(json, "cause", link->cause);
    member_write_text(json, "mode", link->mode);
    member_write_text(json, "cipher", link->cipher);
    json_write_uint(json, "sessions", link->sessions);
    member_write_measure(json, "handshake_us",
                         (Measure){handshake.is_known, handshake.value / NS_PER_MICROSECOND});
    json_open(json, "messages", '{');
    for (unsigned end = 0; end < LINK_ENDS; end++)
        json_write_uint(json, end_names[end], link->messages[end]);
    json_close(json, '}');
    member_write_measure(json, "least_margin_ms", link->least_margin_ms);
    member_write_measure(json, "drift_ppm", link->drift_ppm);
    json_open(json, "certificates_expire", '{');
    for (unsigned end = 0; end < LINK_ENDS; end++) {
        Measure expiry = link->expiry_s[end];
        member_write_text(json, end_names[end],
                          expiry.is_known ? seconds_rfc3339(json->out.arena, expiry.value) : NULL);
    }
    json_close(json, '}');
    json_close(json, '}');
}

void link_list_write_json(JsonWriter *json, const LinkList *list)
{
    json_open(json, "links", '[');
    for (unsigned i = 0; i < list->links->len; i++)
        write_link(json, list->links->pdata[i]);
    json_close(json, ']');
    json_write_boolean(json, "links_complete", !list->is_partial);
}

static bool read_link(LinkList *list, Arena *arena, const JsonValue *object)
{
    unsigned state = 0;
    if (!member_choice(object, "state", link_state_names, LINK_STATES, &state))
        return false;
    Measure handshake = member_measure(object, "handshake_us");
    if (ABS(handshake.value) > INT64_MAX / NS_PER_MICROSECOND)
        return false;
    LinkEvent link = {.id = list->links->len + 1,
                      .state = (LinkState)state,
                      .since_ns = member_time(arena, object, "since"),
                      .since_frame = (uint32_t)member_count(object, "since_frame"),
                      .cause = member_text_or_null(arena, object, "cause"),
                      .mode = member_text_or_null(arena, object, "mode"),
                      .cipher = member_text_or_null(arena, object, "cipher"),
                      .sessions = member_count(object, "sessions"),
                      .handshake_ns = {handshake.is_known, handshake.value * NS_PER_MICROSECOND},
                      .least_margin_ms = member_measure(object, "least_margin_ms"),
                      .drift_ppm = member_measure(object, "drift_ppm")};
    const JsonValue *expiries = json_member(object, "certificates_expire");
    for (unsigned end = 0; end < LINK_ENDS; end++) {
        link.ends[end] = member_text(arena, object, end_names[end]);
        link.messages[end] = member_count(json_member(object, "messages"), end_names[end]);
        link.expiry_s[end].is_known = seconds_from_rfc3339(
            member_text(arena, expiries, end_names[end]), &link.expiry_s[end].value);
    }
    link_list_put(list, &link);
    return true;
}

bool link_list_read_json(LinkList *list, Arena *scratch, const JsonValue *object)
{
    for (const JsonValue *link = member_elements(object, "links"); link; link = link->next)
        if (!read_link(list, scratch, link))
            return false;
    list->is_partial |= member_is_false(object, "links_complete");
    return true;
}
