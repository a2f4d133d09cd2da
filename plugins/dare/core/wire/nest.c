/* Finds envelopes inside other JSON, in one pass over its tokens.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/nest.h"

#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/dare/core/wire/successor.h"

#define SHORTEST_SALT 16
#define LONGEST_NAME 24

static bool is_data(const JsonToken *token)
{
    return token->kind == JSON_TOKEN_QUOTED || token->kind == JSON_TOKEN_STRING ||
           token->kind == JSON_TOKEN_BINARY;
}

/* `dig` and `Salt` are also plain words, so their values must fit too. */
static bool is_evidence(Span name, const JsonToken *value)
{
    const DareMemberInfo *info = dare_member_spelled(name);
    switch (info ? info - dare_members : DARE_NAMED_MEMBERS) {
    case DARE_DIG:
        return span_is(value->content, "S512") || span_is(value->content, "S256");
    case DARE_SALT:
    case DARE_MALT:
        return is_data(value) && value->content.size >= SHORTEST_SALT;
    case DARE_CONTENT_META_DATA:
    case DARE_PAYLOAD_DIGEST:
    case DARE_CHAIN_DIGEST:
    case DARE_TREE_DIGEST:
        return is_data(value);
    default:
        return false;
    }
}

/* Whether the value that follows a name makes the two evidence. */
static bool is_evidence_ahead(Span name, Reader reader)
{
    JsonToken value = json_next_token(&reader);
    if (value.kind == JSON_TOKEN_COLON)
        value = json_next_token(&reader);
    return is_evidence(name, &value);
}

bool dare_shows_member(Span piece)
{
    for (size_t at = 0; (at = span_find(piece, at, '"')) < piece.size; at++) {
        Span rest = span_from(piece, at + 1);
        Span name = span_head(rest, span_find(span_head(rest, LONGEST_NAME), 0, '"'));
        rest = span_from(rest, name.size);
        if (span_starts(rest, "\":") && is_evidence_ahead(name, reader_on(span_from(rest, 1))))
            return true;
    }
    return false;
}

bool dare_starts_json(Span bytes)
{
    Reader reader = reader_on(dare_skip_blank(bytes));
    return (reader_accept(&reader, '{') || reader_accept(&reader, '[')) &&
           json_next_token(&reader).kind != JSON_TOKEN_INVALID;
}

DareNest dare_nest(Span bytes)
{
    return (DareNest){.reader = reader_on(dare_skip_blank(bytes))};
}

/* The innermost level; NULL outside all, and past the limit. */
static DareNestLevel *current(DareNest *nest)
{
    bool is_kept = nest->depth && nest->depth <= G_N_ELEMENTS(nest->levels);
    return is_kept ? &nest->levels[nest->depth - 1] : NULL;
}

static Span name_of(const DareNest *nest, Arena *arena, const JsonToken *token)
{
    if (token->kind == JSON_TOKEN_QUOTED &&
        span_find(token->content, 0, '\\') < token->content.size)
        return json_string(json_parse(arena, reader_since(&nest->reader, token->start)));
    return token->content;
}

static void take_value(DareNest *nest, DareNestLevel *level, const JsonToken *token)
{
    if (!level->is_list)
        level->has_evidence |= is_evidence(nest->name, token);
    else if (level->count == 0)
        level->has_header = token->kind == JSON_TOKEN_OPEN_OBJECT;
    else if (level->count == 1)
        level->has_payload = is_data(token);
    else if (level->count == 2)
        level->has_third = is_data(token);
    level->has_name = false;
    level->count++;
}

static void open_level(DareNest *nest, const JsonToken *token)
{
    DareNestLevel *outer = current(nest);
    bool is_list = token->kind == JSON_TOKEN_OPEN_ARRAY;
    bool is_wrapped = is_list && outer && outer->has_name && dare_is_wrapper_name(nest->name);
    nest->is_damaged |= outer && !outer->is_list && !outer->has_name;
    if (outer)
        take_value(nest, outer, token);
    nest->roots += !nest->depth;
    nest->depth++;
    DareNestLevel *level = current(nest);
    if (level)
        *level =
            (DareNestLevel){.start = token->start, .is_list = is_list, .has_evidence = is_wrapped};
}

/* The list that has just ended, with the object around it if that is only its wrapper. */
static Span with_wrapper(const DareNest *nest, const DareNestLevel *outer, Span list)
{
    Reader ahead = nest->reader;
    if (!outer || outer->is_list || outer->count != 1 ||
        json_next_token(&ahead).kind != JSON_TOKEN_CLOSE_OBJECT)
        return list;
    /* As in a file of messages, an outermost one takes the white space after it. */
    if (nest->depth == 1)
        json_skip_space(&ahead);
    Span object = reader_since(&ahead, outer->start);
    Reader inside = reader_on(span_from(object, 1));
    return dare_is_wrapper_name(json_next_token(&inside).content) ? object : list;
}

/* Returns the bytes of the level if it is an envelope. */
static Span close_level(DareNest *nest, Arena *arena, JsonTokenKind closing)
{
    const DareNestLevel *level = current(nest);
    bool is_cut = closing == JSON_TOKEN_CUT;
    nest->is_damaged |=
        level && closing != (level->is_list ? JSON_TOKEN_CLOSE_ARRAY : JSON_TOKEN_CLOSE_OBJECT) &&
        !is_cut;
    nest->depth--;
    if (!level)
        return SPAN_NONE;
    DareNestLevel *outer = current(nest);
    if (!level->is_list) {
        if (outer && outer->is_list)
            outer->has_evidence |= level->has_evidence;
        return SPAN_NONE;
    }
    Span bytes = is_cut ? span_from(nest->reader.bytes, level->start)
                        : reader_since(&nest->reader, level->start);
    bool may_have_payload = level->has_payload || (is_cut && level->count == 1);
    bool follows_message = !nest->depth && nest->roots > 1 && nest->has_found;
    if (level->has_header && (level->has_evidence || follows_message) && may_have_payload)
        return with_wrapper(nest, outer, bytes);
    bool may_be_successor = level->has_third && level->count <= 4;
    return may_be_successor && dare_is_successor_list(arena, json_parse(arena, bytes)) ? bytes
                                                                                       : SPAN_NONE;
}

static void take_scalar(DareNest *nest, Arena *arena, const JsonToken *token)
{
    DareNestLevel *level = current(nest);
    if (!level) {
        nest->is_too_deep |=
            nest->depth && is_data(token) && is_evidence_ahead(token->content, nest->reader);
    } else if (level->is_list || level->has_name) {
        take_value(nest, level, token);
    } else {
        nest->name = name_of(nest, arena, token);
        level->has_name = true;
    }
}

Span dare_nest_next(DareNest *nest, Arena *arena)
{
    Span found = SPAN_NONE;
    while (!found.data && (nest->depth || reader_left(&nest->reader))) {
        JsonToken token = json_next_token(&nest->reader);
        switch (token.kind) {
        case JSON_TOKEN_OPEN_OBJECT:
        case JSON_TOKEN_OPEN_ARRAY:
            open_level(nest, &token);
            break;
        case JSON_TOKEN_CUT:
            nest->reader.failed = true;
            nest->is_cut |= nest->depth > 0;
            G_GNUC_FALLTHROUGH;
        case JSON_TOKEN_CLOSE_OBJECT:
        case JSON_TOKEN_CLOSE_ARRAY:
            if (nest->depth)
                found = close_level(nest, arena, token.kind);
            break;
        case JSON_TOKEN_DEFINE:
            json_next_token(&nest->reader);
            break;
        case JSON_TOKEN_COLON:
        case JSON_TOKEN_DEFINE_AND_USE:
        case JSON_TOKEN_DICTIONARY:
            break;
        default: /* An invalid token stands for a value, so that it hides none that follow. */
            nest->is_damaged |= token.kind == JSON_TOKEN_INVALID;
            if (!token.more)
                take_scalar(nest, arena, &token);
        }
    }
    nest->has_found |= found.data != NULL;
    return found;
}

const char *dare_nest_doubt(const DareNest *nest, bool *is_limit)
{
    *is_limit = nest->is_too_deep;
    if (nest->is_too_deep)
        return "Envelopes more than " G_STRINGIFY(
            LIMIT_DARE_JSON_DEPTH) " levels deep in other JSON are not checked";
    return nest->is_damaged || nest->is_cut
               ? "The JSON around the DARE envelopes is damaged or cut short, so one may be missed"
               : NULL;
}

bool dare_is_nest(Arena *arena, Span bytes)
{
    if (!dare_starts_json(bytes) || dare_recognise(arena, bytes) == DARE_YES)
        return false;
    DareNest nest = dare_nest(bytes);
    if (!dare_nest_next(&nest, arena).data && !nest.is_too_deep)
        return false;
    /* Messages of which the first is damaged are still read one after another. */
    if (!dare_starts_message(bytes))
        return true;
    if (nest.is_damaged || nest.roots > 1)
        return false;
    while (dare_nest_next(&nest, arena).data)
        continue;
    bool opens_as_header = dare_message_resumes(dare_skip_blank(bytes), 0, true);
    return !opens_as_header || (!nest.is_cut && !nest.is_damaged);
}
