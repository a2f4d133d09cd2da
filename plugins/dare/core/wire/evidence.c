/* The members that only DARE has.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/evidence.h"

#include "plugins/dare/core/wire/members.h"

#define SHORTEST_SALT 16
#define SHORTEST_DIGEST 32
#define LONGEST_NAME 16
/* How far apart the members of a header are sought. */
#define HEADER_REACH ((size_t)100)
/* Enough of a value to judge it by. */
#define VALUE_START ((size_t)48)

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

/* A member's name, and what follows it. */
typedef struct {
    Span name;
    Span rest;
    bool is_coded;
    uint8_t unescaped[VALUE_START];
} Member;

/* An envelope that is sent as a JSON string has its quotes escaped. */
static void unescape_rest(Member *member, Span escaped)
{
    size_t size = 0;
    for (Reader reader = reader_on(escaped); reader_left(&reader) && size < VALUE_START;)
        if (!reader_accept(&reader, '\\'))
            member->unescaped[size++] = reader_byte(&reader);
    member->rest = span(member->unescaped, size);
}

/* False if the word around `at` is no member's name. */
static bool read_member(Span piece, size_t at, Member *member)
{
    member->name = word_at(piece, at);
    size_t start = span_offset(piece, member->name);
    Span after = span_from(piece, start + member->name.size);
    Reader head = reader_on(span_tail(span_head(piece, start), 2));
    bool is_quoted = span_is(span_tail(head.bytes, 1), "\"");
    uint8_t code = reader_byte(&head);
    member->is_coded = (code == JSON_CODE_STRING || code == JSON_CODE_NAME) &&
                       reader_byte(&head) == member->name.size;
    member->rest = member->is_coded ? after : span_from(after, 1);
    if (is_quoted && span_starts(after, "\\\":")) {
        unescape_rest(member, span_head(span_from(after, 2), 2 * VALUE_START));
        return true;
    }
    Reader colon = reader_on(span_head(member->rest, VALUE_START));
    json_skip_space(&colon);
    return member->is_coded ||
           (is_quoted && span_starts(after, "\"") && reader_peek(&colon) == ':');
}

static bool tells_of_protection(const Member *member)
{
    /* JSON-C may define a name far from its value. */
    return (member->is_coded && is_digest_name(member->name)) ||
           dare_is_evidence_ahead(member->name, member->rest);
}

/* Other traffic comes here too, so a name is sought by two letters and the one before them. */
typedef struct {
    uint8_t initials[2];
    uint8_t pair[2];
} Letters;

static const Letters of_digests = {{'d', 'D'}, {'i', 'g'}};
static const Letters of_salts = {{'S', 'M'}, {'a', 'l'}};

/* The offset of that pair in the next member at or after `from` that has it, or the size. */
static size_t find_member_with(Span piece, size_t from, Letters letters, Member *member)
{
    for (size_t at = from + 1; (at = span_find(piece, at, letters.pair[1])) < piece.size; at++)
        if (at >= 2 && piece.data[at - 1] == letters.pair[0] &&
            memchr(letters.initials, piece.data[at - 2], sizeof letters.initials) &&
            read_member(piece, at, member) && tells_of_protection(member))
            return at - 1;
    return piece.size;
}

bool dare_shows_member(Span piece)
{
    Member member;
    return find_member_with(piece, 0, of_digests, &member) < piece.size ||
           find_member_with(piece, 0, of_salts, &member) < piece.size;
}

static bool has_long_value(const Member *member, bool goes_on)
{
    Reader reader = reader_on(span_head(member->rest, VALUE_START));
    JsonToken value = json_next_token(&reader);
    if (value.kind == JSON_TOKEN_COLON)
        value = json_next_token(&reader);
    if (value.kind == JSON_TOKEN_CUT)
        return reader.bytes.size == VALUE_START || !goes_on;
    return !dare_token_is_data(&value) || value.content.size >= SHORTEST_DIGEST;
}

static size_t find_digest(Span piece, size_t from, bool goes_on)
{
    Member member;
    size_t at = from;
    while ((at = find_member_with(piece, at, of_digests, &member)) < piece.size &&
           is_digest_name(member.name) && !has_long_value(&member, goes_on))
        at++;
    return at;
}

static size_t find_text(Span bytes, const char *text)
{
    size_t at = 0;
    while ((at = span_find(bytes, at, (uint8_t)text[0])) < bytes.size &&
           !span_starts(span_from(bytes, at), text))
        at++;
    return at;
}

/* Other people's JSON has salts too, so one counts only near another sign of an encrypted header.
 * The offset is that of the earlier of the two. */
static size_t find_salt(Span piece, size_t from)
{
    static const char *const signs[] = {"A256C", "A256G", "A128", "recipients", "ExchangePosition",
                                        "Index"};
    Member member;
    for (size_t at = from; (at = find_member_with(piece, at, of_salts, &member)) < piece.size;
         at++) {
        size_t start = MAX(from, at - MIN(at, HEADER_REACH));
        Span near = span_from(span_head(piece, at + HEADER_REACH), start);
        for (size_t i = 0; i < G_N_ELEMENTS(signs); i++)
            if (find_text(near, signs[i]) < near.size)
                return MIN(at, start + find_text(near, signs[i]));
    }
    return piece.size;
}

/* JOSE's names for CBC go on with a hyphen, and COSE has numbers. */
static size_t find_cipher(Span piece, size_t from)
{
    enum {
        NAME_REACH = 12,
    };
    static const char cipher[] = "A256CBC";
    for (size_t at = from; (at += find_text(span_from(piece, at), cipher)) < piece.size; at++) {
        Span before = span_tail(span_head(piece, at), NAME_REACH);
        Span after = span_from(piece, at + strlen(cipher));
        if (find_text(before, "enc") < before.size && after.size && !span_starts(after, "-"))
            return at;
    }
    return piece.size;
}

size_t dare_find_protection(Span piece, size_t from, bool goes_on)
{
    size_t digest = find_digest(piece, from, goes_on);
    size_t salt = find_salt(piece, from);
    size_t cipher = find_cipher(piece, from);
    return MIN(MIN(digest, salt), cipher);
}

size_t dare_find_header(Span piece, size_t from)
{
    for (size_t at = from; (at = span_find(piece, at, '{')) < piece.size; at++) {
        Reader reader = reader_on(span_head(span_from(piece, at + 1), VALUE_START));
        json_skip_space(&reader);
        if (reader_peek(&reader) == '}' && span_is(span_tail(span_head(piece, at), 1), "["))
            return at;
        if (reader_accept(&reader, JSON_CODE_DEFINE_AND_USE))
            reader_byte(&reader);
        if (reader_peek(&reader) != '"' && reader_peek(&reader) != JSON_CODE_STRING)
            continue;
        Span name = json_next_token(&reader).content;
        const DareMemberInfo *info = name.size ? dare_member_spelled(name) : NULL;
        if (info && info->rarity != DARE_INNER && !is_digest_name(name) &&
            !dare_is_spelled(name, DARE_SIGNATURES))
            return at;
    }
    return piece.size;
}
