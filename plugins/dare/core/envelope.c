/* What a message and a container frame share: header, payload and trailer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/envelope.h"

#include "plugins/dare/core/frame.h"
#include "plugins/dare/core/message.h"

const JsonValue *dare_find(const DareEnvelope *envelope, DareMember member)
{
    const JsonValue *value = NULL;
    for (size_t i = 0; i < DARE_LAYERS && !value; i++)
        value = dare_member(envelope->layers[i], member);
    return value;
}

Span dare_content_type(const DareEnvelope *envelope)
{
    return json_string(dare_find(envelope, DARE_CTY));
}

Span dare_file_name(const DareEnvelope *envelope)
{
    Span name = json_string(dare_find(envelope, DARE_FILENAME));
    return name.data ? name : json_string(json_elements(dare_find(envelope, DARE_PATHS)));
}

bool dare_is_meta(const DareEnvelope *envelope)
{
    const JsonValue *flag = dare_find(envelope, DARE_IS_META);
    return envelope->unit == DARE_UNIT_FRAME && flag && flag->type == JSON_BOOLEAN && flag->number;
}

const JsonValue *dare_parse_object(Arena *arena, Span bytes)
{
    const JsonValue *value = bytes.size ? json_parse(arena, bytes) : NULL;
    return value && value->type == JSON_OBJECT ? value : NULL;
}

static const JsonValue *find_encoded_object(Arena *arena, const DareEnvelope *envelope,
                                            DareMember member)
{
    return dare_parse_object(arena, json_binary(arena, dare_find(envelope, member)));
}

static void find_inner_layers(Arena *arena, DareEnvelope *envelope)
{
    envelope->layers[DARE_LAYER_SIGNED] = find_encoded_object(arena, envelope, DARE_SIGNED);
    envelope->layers[DARE_LAYER_SEQUENCE] = dare_find(envelope, DARE_SEQUENCE_INFO);
    envelope->layers[DARE_LAYER_META] = dare_find(envelope, DARE_CONTENT_META);
    envelope->layers[DARE_LAYER_META_DATA] =
        find_encoded_object(arena, envelope, DARE_CONTENT_META_DATA);
}

void dare_envelope_uncloak(Arena *arena, DareEnvelope *envelope, const JsonValue *cloaked)
{
    envelope->layers[DARE_LAYER_CLOAKED] = cloaked;
    envelope->layers[DARE_LAYER_SIGNED] = NULL;
    find_inner_layers(arena, envelope);
}

void dare_envelope_report(Arena *arena, DareEnvelope *envelope, DareFindingKind kind, Span at,
                          const char *detail)
{
    dare_finding_add(arena, &envelope->findings, kind, dare_place(envelope->bytes, at), detail);
}

void dare_envelope_report_json(DareEnvelope *envelope, const JsonParser *parser, const char *part,
                               bool is_cut)
{
    DareFindingKind kind = parser->status == JSON_OVER_LIMIT ? DARE_OVER_LIMIT : DARE_MALFORMED;
    if (is_cut && parser->status == JSON_CUT)
        kind = DARE_TRUNCATED;
    dare_envelope_report(
        parser->arena, envelope, kind, parser->reader.bytes,
        arena_printf(parser->arena, "The %s cannot be read: %s", part, parser->error));
}

/* A header may announce the signers whose signatures the trailer holds, so those may repeat. */
static void report_duplicates(Arena *arena, DareEnvelope *envelope)
{

    const JsonValue *first[DARE_NAMED_MEMBERS] = {0};
    for (DareLayer layer = DARE_LAYER_HEADER; layer <= DARE_LAYER_TRAILER; layer++) {
        first[DARE_SIGNATURES] = NULL;
        const JsonValue *object = envelope->layers[layer];
        for (const JsonValue *value = object ? object->first : NULL; value; value = value->next) {
            const DareMemberInfo *info = dare_member_named(value->name);
            if (!info || info >= &dare_members[DARE_NAMED_MEMBERS])
                continue;
            const JsonValue **seen = &first[info - dare_members];
            if (*seen && !span_equal((*seen)->raw, value->raw)) {
                dare_envelope_report(arena, envelope, DARE_DUPLICATE_MEMBER, value->raw,
                                     arena_printf(arena,
                                                  "%s is given twice; the first is used here, but "
                                                  "other readers may use the last",
                                                  info->names[0]));
                return;
            }
            *seen = value;
        }
    }
}

DareEnvelope dare_envelope_read(Arena *arena, Span bytes)
{
    DareEnvelope envelope = {.unit = DARE_UNIT_DEBRIS, .bytes = bytes};
    if (dare_starts_frame(bytes))
        dare_frame_read(arena, &envelope);
    else if (dare_starts_message(bytes))
        dare_message_read(arena, &envelope);
    else
        dare_envelope_report(
            arena, &envelope, DARE_MALFORMED, bytes,
            arena_printf(arena, "%zu bytes belong to no message or frame that can be found",
                         bytes.size));
    find_inner_layers(arena, &envelope);
    report_duplicates(arena, &envelope);
    return envelope;
}
