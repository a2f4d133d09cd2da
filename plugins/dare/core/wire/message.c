/* A message: [header, payload, trailer], bare or in a wrapper object.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/message.h"

#include "base/json_token.h"
#include "plugins/dare/core/wire/successor.h"

/* Room for JSON-C definitions before a message's first two tokens. */
#define LONGEST_OPENING 8192

Span dare_skip_blank(Span bytes)
{
    Reader reader = reader_on(span_from(bytes, span_starts(bytes, "\xef\xbb\xbf") ? 3 : 0));
    json_skip_space(&reader);
    return reader_rest(&reader);
}

bool dare_can_open_value(Span bytes)
{
    Reader reader = reader_on(bytes);
    int first = reader_peek(&reader);
    int family = first & ~3;
    return first == '[' || first == '{' || first == JSON_CODE_DICTIONARY ||
           family == JSON_CODE_DEFINE || family == JSON_CODE_DEFINE_IN_DICTIONARY;
}

JsonToken dare_next_token(Reader *reader)
{
    JsonToken token = json_next_token(reader);
    while (token.kind == JSON_TOKEN_DEFINE || token.kind == JSON_TOKEN_DICTIONARY) {
        if (token.kind == JSON_TOKEN_DEFINE)
            json_next_token(reader);
        token = json_next_token(reader);
    }
    return token;
}

/* Most other JSON is told by this, without reading a token. */
static bool opens_other_object(Span bytes)
{
    Span name = span_from(bytes, strlen("{\""));
    return span_starts(bytes, "{\"") && name.size && !span_starts(name, "D") &&
           !span_starts(name, "H");
}

bool dare_starts_message(Span bytes)
{
    bytes = dare_skip_blank(bytes);
    if (!dare_can_open_value(bytes) || opens_other_object(bytes))
        return false;
    Reader reader = reader_on(span_head(bytes, LONGEST_OPENING));
    JsonTokenKind first = dare_next_token(&reader).kind;
    if (first != JSON_TOKEN_CUT && first != JSON_TOKEN_OPEN_ARRAY &&
        first != JSON_TOKEN_OPEN_OBJECT)
        return false;
    JsonToken second = dare_next_token(&reader);
    if (second.kind == JSON_TOKEN_DEFINE_AND_USE)
        second = json_next_token(&reader);
    if (second.kind == JSON_TOKEN_CUT)
        return bytes.size < LONGEST_OPENING;
    if (first == JSON_TOKEN_OPEN_ARRAY)
        return second.kind == JSON_TOKEN_OPEN_OBJECT;
    return second.kind == JSON_TOKEN_USE || dare_is_wrapper_name(second.content) ||
           span_is(second.content, DARE_HEADER_NAME);
}

bool dare_is_wrapper_name(Span name)
{
    return span_is(name, "DareMessage") || span_is(name, "DareEnvelope");
}

/* Lists of recipients, signers and positions also start with `[{`. */
static bool opens_by_name(Span opening)
{
    Reader reader = reader_on(opening);
    bool is_bare = dare_next_token(&reader).kind == JSON_TOKEN_OPEN_ARRAY;
    if (is_bare)
        dare_next_token(&reader);
    JsonToken name = dare_next_token(&reader);
    if (name.kind == JSON_TOKEN_DEFINE_AND_USE)
        name = json_next_token(&reader);
    if (!is_bare)
        return dare_is_wrapper_name(name.content);
    const DareMemberInfo *info = dare_member_spelled(name.content);
    return name.kind == JSON_TOKEN_CLOSE_OBJECT ||
           (info && info->rarity != DARE_INNER && info != &dare_members[DARE_KID] &&
            info != &dare_members[DARE_INDEX]);
}

static int last_before_space(Span bytes)
{
    while (bytes.size && g_ascii_isspace(bytes.data[bytes.size - 1]))
        bytes.size--;
    return bytes.size ? bytes.data[bytes.size - 1] : -1;
}

bool dare_message_resumes(Span bytes, size_t offset, bool by_name)
{
    Span opening = span_head(span_from(bytes, offset), DARE_OPENING_SIZE);
    if (!opening.size || (opening.data[0] != '[' && opening.data[0] != '{') ||
        !dare_starts_message(opening))
        return false;
    int before = last_before_space(span_head(bytes, offset));
    /* In text, what follows a colon is a member's value. */
    bool is_named = before != ':' && opens_by_name(opening);
    if (before == ']' || before == '}')
        return is_named || (opening.data[0] == '[' && before == ']');
    return by_name && is_named;
}

static const JsonValue *unwrap(DareEnvelope *envelope, const JsonValue *root)
{
    if (!root || root->type != JSON_OBJECT || !root->first ||
        !dare_is_wrapper_name(root->first->name))
        return root;
    envelope->wrapper = root->first->name;
    return root->first;
}

/* Returns NULL, or what is wrong with the items. */
static const Reason *read_items(Arena *arena, DareEnvelope *envelope, const JsonValue *item)
{
    static const Reason no_header =
        REASON("The message does not start with a header object", .rule = DARE_RULE(1));
    static const Reason no_payload =
        REASON("The message has no payload after its header", .rule = DARE_RULE(1));
    static const Reason not_binary =
        REASON("The payload or its MAC is neither binary nor base64url", .rule = DARE_RULE(1));
    static const Reason other_items = REASON(
        "The message has items other than header, payload, MAC and trailer", .rule = DARE_RULE(1));
    if (!item || item->type != JSON_OBJECT)
        return &no_header;
    envelope->layers[DARE_LAYER_HEADER] = item;
    item = item->next;
    if (!json_is_data(item))
        return &no_payload;
    envelope->payload_raw = item->raw;
    envelope->payload = json_binary(arena, item);
    envelope->payload_is_copy = !span_contains(item->raw, envelope->payload);
    item = item->next;
    if (json_is_data(item)) {
        envelope->mac_raw = item->raw;
        envelope->mac = json_binary(arena, item);
        item = item->next;
    }
    if (item && item->type == JSON_OBJECT)
        envelope->layers[DARE_LAYER_TRAILER] = item;
    if (item && (item->type == JSON_OBJECT || item->type == JSON_NULL))
        item = item->next;
    if (!envelope->payload.data || (envelope->mac_raw.data && !envelope->mac.data))
        return &not_binary;
    return item ? &other_items : NULL;
}

/* The schema's form (§5.1.1) has the same items, with names. */
static const Reason *read_members(Arena *arena, DareEnvelope *envelope, const JsonValue *object)
{
    static const Reason other_members =
        REASON("The message has members other than Header, Body and Trailer, in that order",
               .rule = DARE_RULE(1));
    static const char *const names[] = {DARE_HEADER_NAME, DARE_BODY_NAME, "Trailer"};
    size_t count = 0;
    for (const JsonValue *member = object->first; member; member = member->next, count++)
        if (count == G_N_ELEMENTS(names) || !span_is(member->name, names[count]))
            return &other_members;
    dare_envelope_report(arena, envelope, DARE_SPEC_TEXT_OBJECT, object->raw, NULL);
    return read_items(arena, envelope, object->first);
}

void dare_message_read(Arena *arena, DareEnvelope *envelope, JsonCodes *outer_codes)
{
    static const Reason other_member =
        REASON("The wrapper object has a member besides the message");
    envelope->unit = DARE_UNIT_MESSAGE;
    JsonParser parser = json_parser(arena, dare_skip_blank(envelope->bytes));
    parser.outer_codes = outer_codes;
    const JsonValue *items = unwrap(envelope, json_read(&parser));
    envelope->is_successor = dare_has_successor_shape(arena, items);
    if (envelope->is_successor)
        return;
    const Reason *fault = json_member(items, DARE_HEADER_NAME)
                              ? read_members(arena, envelope, items)
                              : read_items(arena, envelope, json_elements(items));
    if (!fault && items->next)
        fault = &other_member;
    if (parser.status != JSON_OK)
        dare_envelope_report_json(envelope, &parser, "message", true);
    else if (fault)
        dare_envelope_report(arena, envelope, DARE_MALFORMED, envelope->bytes, fault);
    else
        envelope->is_whole = true;
}
