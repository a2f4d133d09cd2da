/* Lines and header fields.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/layers/http_field.h"

#include "base/bounds.h"
#include "base/text.h"

Span http_take_line(Span *rest, bool is_last)
{
    size_t end = span_find(*rest, 0, '\n');
    if (!rest->size || (end == rest->size && !is_last && rest->size < LIMIT_HTTP_LINE_SIZE))
        return SPAN_NONE;
    Span line = span_head(*rest, end + 1);
    *rest = span_from(*rest, line.size);
    return line;
}

HttpField http_field_of(Span line)
{
    size_t colon = span_find(line, 0, ':');
    return (HttpField){span_head(line, colon < line.size ? colon : 0), span_from(line, colon + 1)};
}

bool http_is(Span text, const char *word)
{
    return text.size == strlen(word) &&
           g_ascii_strncasecmp((const char *)text.data, word, text.size) == 0;
}

uint64_t http_leading_number(Span text, unsigned base)
{
    Reader reader = reader_on(text_trim(text));
    reader_accept(&reader, '+');
    uint64_t number = 0;
    for (int digit; reader_left(&reader) &&
                    (digit = g_ascii_xdigit_value((char)reader_byte(&reader))) >= 0 &&
                    (unsigned)digit < base;) {
        if (number >= UINT64_MAX / base - 1)
            return UINT64_MAX - 1;
        number = number * base + (unsigned)digit;
    }
    return number;
}

Span http_next_member(Span *rest)
{
    Span member = span_head(*rest, span_find(*rest, 0, ','));
    *rest = span_from(*rest, member.size + 1);
    return text_trim(span_head(member, span_find(member, 0, ';')));
}

void http_label_add_codings(BodyLabel *label, Span list)
{
    static const struct {
        const char *name;
        Coding coding;
    } known[] = {{"gzip", CODING_GZIP},
                 {"x-gzip", CODING_GZIP},
                 {"deflate", CODING_DEFLATE},
                 {"br", CODING_BROTLI},
                 {"zstd", CODING_ZSTD}};
    while (list.size) {
        Span name = http_next_member(&list);
        for (size_t i = 0; i < G_N_ELEMENTS(known); i++)
            if (http_is(name, known[i].name))
                body_label_add(label, known[i].coding);
    }
}

static uint64_t number_after(Span text, uint8_t mark)
{
    return http_leading_number(span_from(text, span_find(text, 0, mark) + 1), 10);
}

/* "bytes 0-999/2679", with `*` for a total that is not known. */
static BodyRange read_range(Span text)
{
    if (span_find(text, 0, '-') == text.size)
        return (BodyRange){0};
    uint64_t total = number_after(text, '/');
    return (BodyRange){number_after(text, ' '), number_after(text, '-') + 1,
                       total ? total : UINT64_MAX};
}

static unsigned hash_of_text(Span text)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(text.data, text.size);
    return g_bytes_hash(bytes);
}

static void note_media_type(BodyLabel *label, Span text)
{
    Span type = span_head(text, span_find(text, 0, '/'));
    label->is_multipart |= http_is(type, "multipart");
    label->is_media = http_is(type, "image") || http_is(type, "audio") || http_is(type, "video") ||
                      http_is(type, "font");
}

void http_label_note(BodyLabel *label, HttpField field)
{
    if (http_is(field.name, "content-encoding"))
        http_label_add_codings(label, field.value);
    else if (http_is(field.name, "content-range"))
        label->range = read_range(text_trim(field.value));
    else if (http_is(field.name, "etag"))
        label->version = hash_of_text(text_trim(field.value));
    else if (http_is(field.name, "content-type"))
        note_media_type(label, text_trim(field.value));
}

Stream *http_open_body(Stream *parent, const BodyLabel *label)
{
    static const StreamKind kind = {
        .probed = IN_BODY, .place = "in an HTTP body", .title = "Reassembled by Sealshark"};
    static const StreamKind later_part = {.place = "in a range of a resource"};
    Stream *body = stream_open(parent, label->range.start ? &later_part : &kind, NULL);
    body->is_opaque = label->coding_count > 0;
    if (label->range.start) {
        stream_lose(body, label->range.end - MIN(label->range.start, label->range.end),
                    "are a range of a resource, without the bytes before it");
        return body;
    }
    body->label = *label;
    if (label->has_too_many_codings)
        stream_unchecked(body, reason_new(engine_scratch(body->engine),
                                          "An HTTP body has more than %d codings, so nothing in it "
                                          "is checked",
                                          LIMIT_BODY_CODINGS));
    return body;
}
