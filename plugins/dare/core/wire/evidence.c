/* The members that only DARE has.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/evidence.h"

#include "plugins/dare/core/wire/members.h"

#define SHORTEST_SALT 16
#define LONGEST_NAME 16
/* Enough of a value to judge it by. */
#define VALUE_START 48

static bool is_digest_name(Span name)
{
    return dare_is_spelled(name, DARE_PAYLOAD_DIGEST) || dare_is_spelled(name, DARE_CHAIN_DIGEST) ||
           dare_is_spelled(name, DARE_TREE_DIGEST);
}

/* `dig` and `Salt` are also plain words, so their values must fit too. */
bool dare_is_evidence(Span name, const JsonToken *value)
{
    if (!dare_token_is_data(value))
        return false;
    if (dare_is_spelled(name, DARE_DIG))
        return span_is(value->content, "S512") || span_is(value->content, "S256");
    if (dare_is_spelled(name, DARE_SALT) || dare_is_spelled(name, DARE_MALT))
        return value->content.size >= SHORTEST_SALT;
    return is_digest_name(name) || dare_is_spelled(name, DARE_CONTENT_META_DATA);
}

static bool opens_data(uint8_t first)
{
    int family = first & ~(JSON_CODE_MORE | 3);
    return first == '"' || family == JSON_CODE_STRING || family == JSON_CODE_BINARY;
}

bool dare_is_evidence_ahead(Span name, Span rest)
{
    Reader reader = reader_on(span_head(rest, VALUE_START));
    JsonToken value = json_next_token(&reader);
    if (value.kind == JSON_TOKEN_COLON)
        value = json_next_token(&reader);
    if (value.kind == JSON_TOKEN_CUT) {
        Reader start = reader_on(span_from(reader.bytes, value.start));
        if (opens_data(reader_byte(&start)))
            value = (JsonToken){.kind = JSON_TOKEN_STRING, .content = reader_rest(&start)};
    }
    return dare_is_evidence(name, &value);
}

/* The letters around `at`, but no more than a name can have. */
static Span word_at(Span piece, size_t at)
{
    size_t start = at;
    size_t end = at;
    while (start > 0 && at - start < LONGEST_NAME && g_ascii_isalpha(piece.data[start - 1]))
        start--;
    while (end < piece.size && end - at < LONGEST_NAME && g_ascii_isalpha(piece.data[end]))
        end++;
    return span_from(span_head(piece, end), start);
}

static bool is_member_at(Span piece, size_t at)
{
    Span name = word_at(piece, at);
    size_t start = span_offset(piece, name);
    Span before = span_tail(span_head(piece, start), 2);
    Span after = span_from(piece, start + name.size);
    if (span_is(span_tail(before, 1), "\"") && span_starts(after, "\":"))
        return dare_is_evidence_ahead(name, span_from(after, 1));
    Reader head = reader_on(before);
    uint8_t code = reader_byte(&head);
    bool is_coded =
        (code == JSON_CODE_STRING || code == JSON_CODE_NAME) && reader_byte(&head) == name.size;
    /* JSON-C may define a name far from its value. */
    return is_coded && (is_digest_name(name) || dare_is_evidence_ahead(name, after));
}

static bool shows_member_with(Span piece, const char letters[2])
{
    for (size_t at = 1; (at = span_find(piece, at, (uint8_t)letters[1])) < piece.size; at++)
        if (piece.data[at - 1] == (uint8_t)letters[0] && is_member_at(piece, at))
            return true;
    return false;
}

/* Other traffic comes here too, so only two pairs of letters are sought: those of `dig` and the
 * digests, and those of `Salt` and `Malt`. */
bool dare_shows_member(Span piece)
{
    return shows_member_with(piece, "ig") || shows_member_with(piece, "al");
}
