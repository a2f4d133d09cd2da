/* Finds the parts of a multipart body.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/multipart.h"

#include "base/text.h"

/* Two hyphens and the boundary. */
#define LONGEST_DELIMITER 72

static Span take_line(Span *rest)
{
    Span line = span_head(*rest, span_find(*rest, 0, '\n') + 1);
    *rest = span_from(*rest, line.size);
    return line;
}

Multipart multipart_begin(Span body)
{
    while (body.size && !span_starts(body, "--"))
        take_line(&body);
    Span delimiter = span_head(text_trim(take_line(&body)), LONGEST_DELIMITER);
    return (Multipart){delimiter, body};
}

static bool is_at_delimiter(const Multipart *multipart)
{
    return span_equal(span_head(multipart->rest, multipart->delimiter.size), multipart->delimiter);
}

Span multipart_next(Multipart *multipart)
{
    Span *rest = &multipart->rest;
    if (!rest->size)
        return SPAN_NONE;
    while (text_trim(take_line(rest)).size)
        continue;
    Span part = *rest;
    while (rest->size && !is_at_delimiter(multipart))
        take_line(rest);
    part = span_drop_tail(part, rest->size);
    /* The line break before a delimiter belongs to it. */
    if (take_line(rest).size)
        part = span_drop_tail(part, span_is(span_tail(part, 2), "\r\n") ? 2 : 1);
    return part;
}
