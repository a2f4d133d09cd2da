/* What a message and a container frame share: header, payload and trailer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/envelope.h"

const JsonValue *dare_find(const DareEnvelope *envelope, DareMember member)
{
    const JsonValue *value = NULL;
    for (size_t i = 0; i < DARE_LAYERS && !value; i++)
        value = dare_member(envelope->layers[i], member);
    return value;
}

static const JsonValue *members_of(const JsonValue *object)
{
    return object && object->type == JSON_OBJECT ? object->first : NULL;
}

/* Layers may differ in their encoding and layout. */
static bool same_value(const JsonValue *a, const JsonValue *b)
{
    if (a->type != b->type || a->negative != b->negative || a->number != b->number ||
        !span_equal(a->bytes, b->bytes))
        return false;
    for (a = a->first, b = b->first; a && b; a = a->next, b = b->next)
        if (!span_equal(a->name, b->name) || !same_value(a, b))
            return false;
    return a == b;
}

static bool agree(Arena *arena, const DareMemberInfo *info, const JsonValue *a, const JsonValue *b)
{
    Span bytes = info->type == DARE_BYTES ? json_binary(arena, a) : SPAN_NONE;
    Span other = bytes.data ? json_binary(arena, b) : SPAN_NONE;
    return other.data ? span_equal(bytes, other) : same_value(a, b);
}

const JsonValue *dare_find_rival(Arena *arena, const DareEnvelope *envelope, DareMember member)
{
    /* The clear layers were compared when the envelope was read. */
    if (!envelope->layers[DARE_LAYER_CLOAKED] &&
        !finding_in(envelope->findings, DARE_DUPLICATE_MEMBER))
        return NULL;
    const JsonValue *previous = NULL;
    for (size_t i = 0; i < DARE_LAYERS; i++) {
        for (const JsonValue *value = members_of(envelope->layers[i]); value; value = value->next) {
            if (!dare_is_member(value, member))
                continue;
            if (previous && !agree(arena, &dare_members[member], previous, value))
                return value;
            previous = value;
        }
    }
    return NULL;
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
                          const Reason *detail)
{
    finding_add(arena, &envelope->findings, kind, place_of(envelope->bytes, at), detail);
}

void dare_envelope_report_json(DareEnvelope *envelope, const JsonParser *parser, const char *part,
                               bool is_cut)
{
    DareFindingKind kind = parser->status == JSON_OVER_LIMIT ? DARE_OVER_LIMIT : DARE_MALFORMED;
    if (is_cut && parser->status == JSON_CUT)
        kind = DARE_TRUNCATED;
    dare_envelope_report(
        parser->arena, envelope, kind, parser->reader.bytes,
        reason_exact(parser->arena, "The %s cannot be read: %s", part, parser->error));
}

/* `seen` has the members so far. A signer's or recipient's entry has members of its own. */
static void report_duplicates_in(Arena *arena, DareEnvelope *envelope, const JsonValue *object,
                                 const JsonValue **seen)
{
    for (const JsonValue *value = members_of(object); value; value = value->next) {
        const DareMemberInfo *info = dare_member_named(value->name);
        if (!info || info >= &dare_members[DARE_NAMED_MEMBERS])
            continue;
        DareMember member = (DareMember)(info - dare_members);
        if (seen[member] && !finding_in(envelope->findings, DARE_DUPLICATE_MEMBER) &&
            !agree(arena, info, seen[member], value))
            dare_envelope_report(
                arena, envelope, DARE_DUPLICATE_MEMBER, value->raw,
                reason_exact(
                    arena,
                    "%s is given twice with different values, and other readers may use this one",
                    info->names[0]));
        seen[member] = value;
        if (member != DARE_SIGNATURES && member != DARE_RECIPIENTS)
            continue;
        for (const JsonValue *entry = json_elements(value); entry; entry = entry->next)
            report_duplicates_in(arena, envelope, entry,
                                 (const JsonValue *[DARE_NAMED_MEMBERS]){0});
    }
}

/* A header may announce the signers whose signatures the trailer holds, so those may repeat. */
static void report_duplicates(Arena *arena, DareEnvelope *envelope)
{
    const JsonValue *seen[DARE_NAMED_MEMBERS] = {0};
    for (DareLayer layer = 0; layer < DARE_LAYERS; layer++) {
        if (layer <= DARE_LAYER_TRAILER)
            seen[DARE_SIGNATURES] = NULL;
        report_duplicates_in(arena, envelope, envelope->layers[layer], seen);
    }
}

void dare_envelope_finish(Arena *arena, DareEnvelope *envelope)
{
    find_inner_layers(arena, envelope);
    report_duplicates(arena, envelope);
}
