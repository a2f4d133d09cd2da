/* Tells DARE from other data, and finds where each message or frame ends.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/recognise.h"

#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/successor.h"

/* A cut text payload must show this much base64 to count. */
#define CONVINCING_BASE64 64
/* Enough of a frame to tell it from the end of another and a short one. */
#define SETTLING_SIZE 300

typedef struct {
    unsigned known;
    unsigned distinctive;
    bool has_unknown;
} Evidence;

static DareGuess unless_cut(const JsonParser *parser)
{
    return parser->status == JSON_CUT ||
                   (parser->status == JSON_OK && !reader_left(&parser->reader))
               ? DARE_MAYBE
               : DARE_NO;
}

static bool has_member_of_ours(const JsonValue *object)
{
    for (const JsonValue *member = object->first; member; member = member->next)
        if (dare_member_named(member->name))
            return true;
    return false;
}

/* Other people's JSON has some of the same names, but seldom with the same types. */
static bool has_type(Arena *arena, const JsonValue *value, const DareMemberInfo *info)
{
    if (value->type == JSON_ARRAY)
        return !value->first || has_type(arena, value->first, info);
    switch (value->type == JSON_NULL ? DARE_OPAQUE : info->type) {
    case DARE_TEXT:
        return value->type == JSON_STRING;
    case DARE_BYTES:
        return json_binary(arena, value).data;
    case DARE_NUMBER:
        return value->type == JSON_INTEGER;
    case DARE_FLAG:
        return value->type == JSON_BOOLEAN;
    case DARE_OBJECT:
        return value->type == JSON_OBJECT && (!value->first || has_member_of_ours(value));
    default:
        return value->type == JSON_OBJECT || value->type == JSON_NULL;
    }
}

/* Reads the members after an opening brace. */
static Evidence weigh_members(JsonParser *parser)
{
    Evidence evidence = {0};
    while (!json_accept(parser, '}') && parser->status == JSON_OK) {
        Span name = json_read_name(parser);
        if (!name.data)
            break;
        const DareMemberInfo *info = dare_member_spelled(name);
        bool is_known = info && info->rarity != DARE_INNER;
        evidence.known += is_known;
        evidence.distinctive +=
            is_known && info->rarity == DARE_DISTINCTIVE && !span_is(name, "ContentType");
        const JsonValue *value = json_read(parser);
        evidence.has_unknown |=
            !is_known || (parser->status == JSON_OK && !has_type(parser->arena, value, info));
    }
    return evidence;
}

/* Reads one character of a string. A tool that rewrites folded JSON escapes its line breaks. */
static int read_character(Reader *reader)
{
    static const struct {
        const char *escape;
        char character;
    } escapes[] = {{"\\n", '\n'},     {"\\r", '\r'},     {"\\t", '\t'},   {"\\u000a", '\n'},
                   {"\\u000d", '\r'}, {"\\u0009", '\t'}, {"\\u003d", '='}};
    for (size_t i = 0; reader_peek(reader) == '\\' && i < G_N_ELEMENTS(escapes); i++) {
        /* The bytes may end inside it. */
        Span text = span_head(reader_rest(reader), strlen(escapes[i].escape));
        if (g_ascii_strncasecmp((const char *)text.data, escapes[i].escape, text.size) == 0) {
            reader_take(reader, text.size);
            return escapes[i].character;
        }
    }
    return reader_byte(reader);
}

/* Counts the base64url digits that `reader` is at. The reference folds and indents long values. */
static size_t read_base64url(Reader *reader)
{
    size_t digits = 0;
    bool folded = false;
    for (Reader ahead = *reader; reader_left(reader); *reader = ahead) {
        int c = read_character(&ahead);
        if (g_ascii_isalnum(c) || c == '-' || c == '_') {
            digits++;
            folded = false;
        } else if (c == '\n' || c == '\r') {
            folded = true;
        } else if (c != '=' && !(folded && (c == ' ' || c == '\t'))) {
            break;
        }
    }
    return digits;
}

/* After a text payload whose header has no distinctive member, only a trailer may follow. */
static DareGuess recognise_ending(JsonParser *parser)
{
    if (json_accept(parser, '{')) {
        Evidence trailer = weigh_members(parser);
        if (trailer.distinctive)
            return DARE_YES;
        if (trailer.has_unknown)
            return DARE_NO;
    }
    return json_accept(parser, ']') ? DARE_YES : unless_cut(parser);
}

static DareGuess recognise_items(JsonParser *parser)
{
    if (!json_accept(parser, '{'))
        return unless_cut(parser);
    Evidence header = weigh_members(parser);
    json_skip_space(&parser->reader);
    if (parser->status != JSON_OK || !reader_left(&parser->reader))
        return header.distinctive >= 2 ? DARE_YES : unless_cut(parser);
    if ((reader_peek(&parser->reader) & ~(JSON_CODE_MORE | 3)) == JSON_CODE_BINARY)
        return DARE_YES;
    if ((header.has_unknown && !header.distinctive) || !reader_accept(&parser->reader, '"'))
        return DARE_NO;
    size_t digits = read_base64url(&parser->reader);
    if (!reader_left(&parser->reader))
        return header.distinctive >= 2 || digits >= CONVINCING_BASE64 ? DARE_YES : DARE_MAYBE;
    /* A damaged payload is still DARE's if the header leaves no doubt. */
    if (!reader_accept(&parser->reader, '"') || digits % 4 == 1)
        return header.distinctive >= 2 ? DARE_YES : DARE_NO;
    return header.distinctive ? DARE_YES : recognise_ending(parser);
}

/* Other JSON has a Header and a Body too, so the header or the trailer must be evidently DARE's. */
static DareGuess recognise_members(JsonParser *parser)
{
    if (!json_accept(parser, '{'))
        return unless_cut(parser);
    Evidence header = weigh_members(parser);
    if (header.has_unknown && header.distinctive < 2)
        return parser->status == JSON_CUT ? DARE_MAYBE : DARE_NO;
    Span name = json_read_name(parser);
    if (!name.data)
        return unless_cut(parser);
    if (!span_is(name, DARE_BODY_NAME))
        return DARE_NO;
    if (header.distinctive >= 2)
        return DARE_YES;
    if (!json_binary(parser->arena, json_read(parser)).data)
        return unless_cut(parser);
    bool has_evidence =
        header.distinctive || (json_read_name(parser).data && json_accept(parser, '{') &&
                               weigh_members(parser).distinctive);
    if (has_evidence)
        return DARE_YES;
    return parser->status == JSON_CUT ? DARE_MAYBE : DARE_NO;
}

static DareGuess recognise_message(Arena *arena, Span head)
{
    JsonParser parser = json_parser(arena, dare_skip_blank(head));
    if (json_accept(&parser, '['))
        return recognise_items(&parser);
    if (!json_accept(&parser, '{'))
        return unless_cut(&parser);
    Span name = json_read_name(&parser);
    if (dare_is_wrapper_name(name) && json_accept(&parser, '{')) {
        name = json_read_name(&parser);
        if (name.data)
            return span_is(name, DARE_HEADER_NAME) ? DARE_YES : DARE_NO;
    } else if (span_is(name, DARE_HEADER_NAME)) {
        return recognise_members(&parser);
    }
    if (name.data && !dare_is_wrapper_name(name))
        return DARE_NO;
    return json_accept(&parser, '[') ? DARE_YES : unless_cut(&parser);
}

static DareGuess recognise_frame(Arena *arena, Span head)
{
    DareGuess guess = dare_frame_plausible(head);
    if (guess != DARE_YES)
        return guess;
    Reader reader = reader_on(head);
    for (int i = 0; i < 2; i++)
        reader_take(&reader, json_code_width(reader_byte(&reader)));
    JsonParser parser = json_parser(arena, reader_rest(&reader));
    if (json_accept(&parser, '{') && weigh_members(&parser).known)
        return DARE_YES;
    return parser.status == JSON_CUT ? DARE_MAYBE : DARE_NO;
}

DareGuess dare_recognise(Arena *arena, Span head)
{
    head = span_head(head, LIMIT_DARE_RECOGNITION_SIZE);
    if (dare_starts_frame(head))
        return recognise_frame(arena, head);
    if (dare_starts_successor(head))
        return DARE_YES;
    return dare_starts_message(head) ? recognise_message(arena, head) : DARE_NO;
}

DareGuess dare_recognise_damaged(Arena *arena, Span head)
{
    head = span_head(head, LIMIT_DARE_RECOGNITION_SIZE);
    for (Span rest = head; rest.size;) {
        rest = span_from(rest, dare_frame_search(rest, true));
        if (!rest.size || dare_recognise(arena, rest) != DARE_YES)
            continue;
        Span before = span_drop_tail(head, rest.size);
        if (dare_reverse_size(before) == before.size)
            return DARE_YES;
        /* In an archive that merely holds a container, other bytes follow it. */
        size_t size = dare_frame_size(rest, true);
        Span after = span_from(rest, size);
        if (dare_starts_frame(head) || !after.size ||
            (size && after.size < SETTLING_SIZE && dare_starts_frame(after)))
            return DARE_MAYBE;
    }
    return DARE_NO;
}

static bool follows_closing(Span bytes, size_t offset)
{
    Reader before = reader_on(span_tail(span_head(bytes, offset), 1));
    int byte = reader_peek(&before);
    return byte == ']' || byte == '}' || byte == '\n';
}

/* Every message and frame has a brace this near its start: at once, after a bracket, or after two
 * lengths of 2, 3, 5 or 9 bytes. */
static bool starts_near(Arena *arena, Span bytes, size_t brace)
{
    static const size_t distances[] = {0, 1, 4, 5, 6, 7, 8, 10, 11, 12, 14, 18};
    for (size_t i = 0; i < G_N_ELEMENTS(distances) && distances[i] < brace; i++) {
        size_t offset = brace - distances[i];
        Span rest = span_from(bytes, offset);
        bool may_start =
            distances[i] > 1
                ? dare_starts_frame(rest) && dare_frame_resumes(rest, true)
                : follows_closing(bytes, offset) && dare_message_resumes(bytes, offset, false);
        if (may_start && dare_recognise(arena, rest) == DARE_YES)
            return true;
    }
    return false;
}

bool dare_holds_start(Arena *arena, Span bytes)
{
    for (size_t at = 1; (at = span_find(bytes, at, '{')) < bytes.size; at++)
        if (starts_near(arena, bytes, at))
            return true;
    return false;
}

/* Where the next message or frame starts after damage; each is sought from its own offset on. */
static size_t find_next(Span bytes, size_t messages, size_t frames, bool by_name, bool at_end)
{
    for (size_t offset = MAX(MIN(messages, frames), 1); offset < bytes.size; offset++)
        if ((offset >= frames && dare_frame_resumes(span_from(bytes, offset), at_end)) ||
            (offset >= messages && dare_message_resumes(bytes, offset, by_name)))
            return offset;
    return bytes.size;
}

static size_t settle(const DareCutter *cutter, Span bytes, size_t size, bool at_end)
{
    bool is_settled = at_end || cutter->is_live || bytes.size - size >= SETTLING_SIZE;
    return is_settled ? size : 2 * bytes.size;
}

/* A message takes the white space after it, so that a file's last line end is no record. */
static size_t cut_message(DareCutter *cutter, Span bytes, bool at_end)
{
    Span message = dare_skip_blank(bytes);
    size_t start = bytes.size - message.size;
    cutter->scan.most_objects = 2;
    size_t size = json_scan(&cutter->scan, message);
    if (!size)
        return at_end ? bytes.size : bytes.size + 1;
    JsonScan scan = cutter->scan;
    cutter->scan = (JsonScan){0};
    if (scan.depth == 0) {
        Span rest = dare_skip_blank(span_from(message, size));
        return rest.size || at_end || cutter->is_live ? bytes.size - rest.size : 2 * bytes.size;
    }
    /* The byte that ended a broken message may start a frame, or lie in the next message's opening.
     * Searching from any earlier one would have the same bytes scanned again and again. */
    size_t messages = MAX(scan.offset, DARE_OPENING_SIZE + 1) - DARE_OPENING_SIZE;
    return settle(cutter, bytes, start + find_next(message, messages, size - 1, true, at_end),
                  at_end);
}

size_t dare_cut(DareCutter *cutter, Span bytes, bool at_end)
{
    size_t successor = dare_successor_size(bytes, at_end);
    if (successor)
        return successor;
    if (dare_starts_message(bytes))
        return cut_message(cutter, bytes, at_end);
    cutter->scan = (JsonScan){0};
    size_t size = dare_starts_frame(bytes) ? dare_frame_size(bytes, at_end) : 0;
    if (size)
        return size;
    /* A message in the payload of a damaged frame is not to be taken for the container's. */
    size_t messages = dare_starts_frame(bytes) ? SIZE_MAX : 1;
    return settle(cutter, bytes, find_next(bytes, messages, 1, false, at_end), at_end);
}

/* Its JSON form may start with a null, as no earlier message does. */
static bool is_successor(Arena *arena, Span bytes)
{
    return dare_successor_size(bytes, true) ||
           (span_starts(bytes, "[") && !dare_starts_message(bytes) &&
            dare_is_successor_list(arena, json_parse(arena, bytes)));
}

DareEnvelope dare_envelope_read_within(Arena *arena, Span bytes, JsonCodes *outer_codes)
{
    if (is_successor(arena, bytes))
        return (DareEnvelope){.unit = DARE_UNIT_MESSAGE, .bytes = bytes, .is_successor = true};
    DareEnvelope envelope = {.unit = DARE_UNIT_GARBAGE, .bytes = bytes};
    if (dare_starts_frame(bytes))
        dare_frame_read(arena, &envelope);
    else if (dare_starts_message(bytes))
        dare_message_read(arena, &envelope, outer_codes);
    else
        dare_envelope_report(arena, &envelope, DARE_MALFORMED, bytes,
                             reason_new(arena,
                                        "%zu bytes belong to no message or frame that can be found",
                                        bytes.size));
    dare_envelope_finish(arena, &envelope);
    return envelope;
}

DareEnvelope dare_envelope_read(Arena *arena, Span bytes)
{
    return dare_envelope_read_within(arena, bytes, NULL);
}
