/* Lines and header fields, as HTTP and multipart bodies have them (RFC 9110 §5).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"

/* Takes a line off `*rest`, with its line break. SPAN_NONE if it must wait for its end, which it
 * does not if `is_last`, nor past LIMIT_HTTP_LINE_SIZE. */
Span http_take_line(Span *rest, bool is_last);

typedef struct {
    Span name; /* empty if the line is no field */
    Span value;
} HttpField;

HttpField http_field_of(Span line);
/* Ignores case. `word` is in lower case. */
bool http_is(Span text, const char *word);
/* The number at the start of the text, or 0. It is less than UINT64_MAX. */
uint64_t http_leading_number(Span text, unsigned base);
/* Takes the next member of a list off `*rest`, without its parameters. */
Span http_next_member(Span *rest);

/* Notes what a field says about the content's codings, type or range. */
void http_label_note(BodyLabel *label, HttpField field);
/* Appends those of a list that are undone here. Others leave the bytes to be probed as they are. */
void http_label_add_codings(BodyLabel *label, Span list);

Stream *http_open_body(Stream *parent, const BodyLabel *label);
