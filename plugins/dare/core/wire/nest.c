/* Finds envelopes inside other JSON, in one pass over its tokens.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/nest.h"

#include "plugins/dare/core/wire/evidence.h"
#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/dare/core/wire/successor.h"

bool dare_starts_json(Span bytes)
{
    Reader reader = reader_on(dare_skip_blank(bytes));
    if (span_starts(reader.bytes, "{\""))
        return true;
    JsonTokenKind first =
        dare_can_open_value(reader.bytes) ? dare_next_token(&reader).kind : JSON_TOKEN_INVALID;
    return (first == JSON_TOKEN_OPEN_OBJECT || first == JSON_TOKEN_OPEN_ARRAY) &&
           json_next_token(&reader).kind != JSON_TOKEN_INVALID;
}

void dare_nest_begin(DareNest *nest, Arena *arena, Span bytes)
{
    memset(nest, 0, offsetof(DareNest, levels));
    nest->parser = json_parser(arena, dare_skip_blank(bytes));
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
        return json_string(json_parse(arena, reader_since(&nest->parser.reader, token->start)));
    return token->content;
}

static void take_value(DareNest *nest, DareNestLevel *level, const JsonToken *token)
{
    if (!level->is_list)
        level->has_evidence |= dare_is_evidence(nest->name, token);
    else if (level->count == 0)
        level->has_header = token->kind == JSON_TOKEN_OPEN_OBJECT;
    else if (level->count == 1)
        level->has_payload = dare_token_is_data(token);
    else if (level->count == 2)
        level->has_third = dare_token_is_data(token);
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
    Reader ahead = nest->parser.reader;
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
    if (level && !is_cut)
        nest->is_damaged |=
            level->has_name ||
            closing != (level->is_list ? JSON_TOKEN_CLOSE_ARRAY : JSON_TOKEN_CLOSE_OBJECT);
    nest->depth--;
    if (!level)
        return SPAN_NONE;
    DareNestLevel *outer = current(nest);
    if (!level->is_list) {
        if (outer && outer->is_list)
            outer->has_evidence |= level->has_evidence;
        return SPAN_NONE;
    }
    Span bytes = is_cut ? span_from(nest->parser.reader.bytes, level->start)
                        : reader_since(&nest->parser.reader, level->start);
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
            nest->depth && dare_token_is_data(token) &&
            dare_is_evidence_ahead(token->content, reader_rest(&nest->parser.reader));
    } else if (level->is_list || level->has_name) {
        take_value(nest, level, token);
    } else {
        nest->name = name_of(nest, arena, token);
        level->has_name = true;
    }
}

static void take_coded(DareNest *nest, Arena *arena, const JsonToken *token)
{
    JsonToken string = {.kind = JSON_TOKEN_STRING,
                        .content = json_read_string(&nest->parser, token)};
    nest->is_damaged |= nest->parser.status == JSON_INVALID;
    if (token->kind != JSON_TOKEN_DEFINE)
        take_scalar(nest, arena, &string);
}

Span dare_nest_next(DareNest *nest, Arena *arena)
{
    Span found = SPAN_NONE;
    while (!found.data && (nest->depth || reader_left(&nest->parser.reader))) {
        JsonToken token = json_next_token(&nest->parser.reader);
        switch (token.kind) {
        case JSON_TOKEN_OPEN_OBJECT:
        case JSON_TOKEN_OPEN_ARRAY:
            open_level(nest, &token);
            break;
        case JSON_TOKEN_CUT:
            nest->parser.reader.failed = true;
            nest->is_cut |= nest->depth > 0;
            G_GNUC_FALLTHROUGH;
        case JSON_TOKEN_CLOSE_OBJECT:
        case JSON_TOKEN_CLOSE_ARRAY:
            if (nest->depth)
                found = close_level(nest, arena, token.kind);
            else
                nest->is_damaged |= token.kind != JSON_TOKEN_CUT;
            break;
        case JSON_TOKEN_DEFINE:
        case JSON_TOKEN_DEFINE_AND_USE:
        case JSON_TOKEN_USE:
            take_coded(nest, arena, &token);
            break;
        case JSON_TOKEN_COLON:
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

DareEnvelope dare_nest_read(const DareNest *nest, Arena *arena, Span bytes)
{
    return dare_envelope_read_within(arena, bytes, nest->parser.codes);
}

const Reason *dare_nest_doubt(const DareNest *nest, bool *is_limit)
{
    static const Reason too_many_codes = REASON(
        "The JSON around the DARE envelopes is past a limit on JSON-C codes, so one may be missed");
    static const Reason too_deep = REASON("Envelopes more than " G_STRINGIFY(
        LIMIT_DARE_JSON_DEPTH) " levels deep in other JSON are not checked");
    static const Reason damaged =
        REASON("The JSON around the DARE envelopes is damaged or cut short, so one may be missed");
    *is_limit = nest->is_too_deep || nest->parser.status == JSON_OVER_LIMIT;
    if (nest->parser.status == JSON_OVER_LIMIT)
        return &too_many_codes;
    if (nest->is_too_deep)
        return &too_deep;
    return nest->is_damaged || nest->is_cut ? &damaged : NULL;
}

/* Reads up to the first envelope. */
static bool finds_envelope(DareNest *nest, Arena *arena, Span bytes)
{
    dare_nest_begin(nest, arena, bytes);
    return dare_nest_next(nest, arena).data || nest->is_too_deep;
}

/* Far cheaper than reading tokens. An envelope is a list that starts with an object, perhaps after
 * JSON-C definitions, or since 2025 with a null. */
static bool may_open_envelope(Span bytes)
{
    for (size_t at = 0; (at = span_find(bytes, at, '[')) < bytes.size; at++) {
        Reader reader = reader_on(span_from(bytes, at + 1));
        json_skip_space(&reader);
        int first = reader_peek(&reader);
        if (first == '{' || first == 'n' || first >= JSON_CODE_NULL)
            return true;
    }
    return false;
}

bool dare_holds_envelopes(Arena *arena, Span bytes)
{
    DareNest nest;
    if (!dare_starts_json(bytes) || !(may_open_envelope(bytes) || dare_shows_member(bytes)))
        return false;
    bool is_limit = false;
    return finds_envelope(&nest, arena, bytes) ||
           (dare_nest_doubt(&nest, &is_limit) && dare_shows_member(bytes));
}

bool dare_is_nest(Arena *arena, Span bytes)
{
    DareNest nest;
    if (!dare_starts_json(bytes) || dare_recognise(arena, bytes) == DARE_YES ||
        !finds_envelope(&nest, arena, bytes))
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
