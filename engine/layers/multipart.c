/* A multipart body (RFC 2046 §5.1.1), whose boundary is taken from the body itself. Each part is a
 * stream of its own; all else is searched.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "engine/layers/http_field.h"
#include "engine/layers/layers.h"

/* Two hyphens and the boundary. */
#define LONGEST_DELIMITER 72

typedef enum {
    IN_PREAMBLE,
    IN_HEADER,
    IN_PART,
    AT_DELIMITER,
} MultipartPlace;

typedef struct {
    MultipartPlace place;
    uint8_t delimiter[LONGEST_DELIMITER];
    size_t delimiter_size;
    BodyLabel label;
    Stream *part;
} Multipart;

static Guess probe(Probe *probe)
{
    if (span_starts(probe->bytes, "--"))
        return GUESS_SURE;
    /* The label describes the content, which may still be compressed. */
    if (probe->stream->label.is_multipart)
        return probe->bytes.size < CODING_MAGIC_SIZE ? GUESS_MAYBE : GUESS_SURE;
    return span_is(probe->bytes, "-") ? GUESS_MAYBE : GUESS_NO;
}

static void take_line(Stream *stream, Span line)
{
    Multipart *multipart = stream->state;
    Span text = text_trim(line);
    if (multipart->place == IN_PREAMBLE && span_starts(line, "--")) {
        Span delimiter = span_head(text, LONGEST_DELIMITER);
        span_copy(multipart->delimiter, delimiter);
        multipart->delimiter_size = delimiter.size;
        multipart->place = IN_HEADER;
    } else if (multipart->place == AT_DELIMITER) {
        bool is_closing = span_is(span_from(text, multipart->delimiter_size), "--");
        multipart->place = is_closing ? IN_PREAMBLE : IN_HEADER;
        stream_resync(stream);
    } else if (multipart->place == IN_HEADER && text.size) {
        http_label_note(&multipart->label, http_field_of(line));
    } else if (multipart->place == IN_HEADER) {
        multipart->part = http_open_body(stream, &multipart->label);
        multipart->label = (BodyLabel){0};
        multipart->place = IN_PART;
    }
}

/* The offset of the first line break that the delimiter follows, as far as the bytes go. */
static size_t find_delimiter(Span bytes, Span delimiter)
{
    size_t at = 0;
    for (; (at = span_find(bytes, at, '\n')) < bytes.size; at++) {
        Span next = span_head(span_from(bytes, at + 1), delimiter.size);
        if (span_equal(next, span_head(delimiter, next.size)))
            break;
    }
    return at;
}

/* False if it needs more bytes. */
static bool read_part(Multipart *multipart, Span *rest, bool is_last)
{
    size_t line_break =
        find_delimiter(*rest, span(multipart->delimiter, multipart->delimiter_size));
    Span content = span_head(*rest, line_break);
    /* The line break before a delimiter belongs to it. */
    if (span_is(span_tail(content, 1), "\r"))
        content = span_drop_tail(content, 1);
    if (line_break + multipart->delimiter_size < rest->size) {
        stream_close(&multipart->part, content);
        multipart->place = AT_DELIMITER;
        *rest = span_from(*rest, line_break + 1);
        return true;
    }
    content = is_last ? *rest : content;
    stream_write(multipart->part, content, 0);
    *rest = span_from(*rest, content.size);
    return false;
}

static size_t read_multipart(Stream *stream, const Chunk *chunk)
{
    Multipart *multipart = stream->state;
    Span rest = chunk->bytes;
    for (bool goes_on = true; goes_on && rest.size;) {
        if (multipart->place == IN_PART) {
            goes_on = read_part(multipart, &rest, chunk->is_last);
            continue;
        }
        Span before = rest;
        for (Span line; multipart->place != IN_PART &&
                        (goes_on = (line = http_take_line(&rest, chunk->is_last)).data != NULL);)
            take_line(stream, line);
        stream_search(stream, span_drop_tail(before, rest.size));
    }
    if (chunk->is_last)
        stream_close(&multipart->part, SPAN_EMPTY);
    return chunk->bytes.size - rest.size;
}

/* No header gives a part's size, so any gap may hold a delimiter. */
static bool keeps_sync(const Stream *stream G_GNUC_UNUSED, uint64_t gap_size G_GNUC_UNUSED)
{
    return false;
}

static void gap(Stream *stream, Gap gap)
{
    Multipart *multipart = stream->state;
    if (multipart->part)
        stream_gap(multipart->part, (Gap){.size = gap.size});
}

const Layer multipart_layer = {
    .probed = IN_BODY,
    .probe = probe,
    .read = read_multipart,
    .gap = gap,
    .keeps_sync = keeps_sync,
    .state_size = sizeof(Multipart),
};
