/* Finds the bodies in one direction of an HTTP/1 stream.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/carriers/http_framing.h"

#include <glib.h>

#define VERSION "HTTP/1."

bool http_starts_message(Span bytes)
{
    static const char *const starts[] = {VERSION, "GET ",    "POST ",    "PUT ",    "PATCH ",
                                         "HEAD ", "DELETE ", "OPTIONS ", "CONNECT "};
    Reader reader = reader_on(bytes);
    int first = reader_peek(&reader);
    for (size_t i = 0; i < G_N_ELEMENTS(starts); i++)
        if (first == starts[i][0] && span_starts(bytes, starts[i]))
            return true;
    return false;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* Any number of blanks and zeros may stand before a value, and must not push it out of the line. */
static bool is_padding(const char *kept, size_t size, char next)
{
    if (next > '0' || !size)
        return false;
    if (is_blank(next))
        return is_blank(kept[size - 1]);
    return next == '0' && kept[size - 1] == '0' && (size == 1 || !g_ascii_isalnum(kept[size - 2]));
}

/* Every field that bears on the body starts with one of three letters. */
static bool is_idle_field(const HttpFraming *framing, int first)
{
    int letter = first | ' ';
    return framing->place == HTTP_FIELDS && letter >= 'a' && letter != 'c' && letter != 't' &&
           letter != 'u';
}

/* In lower case. */
static void keep_start(HttpFraming *framing, Span part)
{
    char *line = framing->line;
    size_t size = framing->line_size;
    if (part.size && is_idle_field(framing, size ? (uint8_t)line[0] : part.data[0]))
        part = span_head(part, 1);
    for (size_t i = 0; i < part.size && size < HTTP_LINE_START; i++) {
        char c = (char)part.data[i];
        if (c >= 'A' && c <= 'Z')
            line[size++] = (char)(c | ' ');
        else if (!is_padding(line, size, c))
            line[size++] = c;
    }
    framing->line_size = size;
}

static void look_for_version(HttpFraming *framing, Span part)
{
    size_t matched = framing->version_matched;
    /* Most lines come whole, and have it at one end. */
    Span end = span_tail(part, strlen(VERSION "1\r"));
    if (span_starts(part, VERSION) || span_starts(end, VERSION))
        matched = strlen(VERSION);
    for (size_t i = 0; matched < strlen(VERSION) && i < part.size; i++) {
        char c = (char)part.data[i];
        matched = c == VERSION[matched] ? matched + 1 : c == VERSION[0];
    }
    framing->version_matched = matched;
}

/* Keeps the start of a line, and notes whether the version stands anywhere in it. True once the
 * line is whole. */
static bool read_line(HttpFraming *framing, Span *bytes)
{
    size_t end = span_find(*bytes, 0, '\n');
    Span part = span_head(*bytes, end);
    keep_start(framing, part);
    if (framing->place == HTTP_SEEKING || framing->place == HTTP_START_LINE)
        look_for_version(framing, part);
    bool is_whole = end < bytes->size;
    *bytes = span_from(*bytes, end + 1);
    return is_whole;
}

static void forget_line(HttpFraming *framing)
{
    framing->line_size = framing->version_matched = 0;
}

/* The decimal number that the text starts with, at most UINT64_MAX - 1. */
static uint64_t leading_number(const char *text)
{
    uint64_t number = 0;
    for (text += *text == '+'; g_ascii_isdigit(*text); text++) {
        if (number >= UINT64_MAX / 10)
            return UINT64_MAX - 1;
        number = 10 * number + (uint64_t)(*text - '0');
    }
    return number;
}

static void take_start_line(HttpFraming *framing, const char *line)
{
    if (framing->version_matched < strlen(VERSION)) {
        if (framing->may_be_last)
            framing->place = HTTP_OTHER_PROTOCOL;
        else if (*line)
            framing->place = HTTP_SEEKING;
        return;
    }
    Span text = span(line, framing->line_size);
    bool is_response = span_starts(text, "http/1.");
    uint64_t status = 0;
    if (is_response && text.size > strlen(VERSION "1 "))
        status = leading_number(line + strlen(VERSION "1 "));
    bool is_connect = span_starts(text, "connect ");
    bool opens_tunnel = framing->answers_connect && status / 100 == 2;
    *framing = (HttpFraming){
        .place = HTTP_FIELDS,
        .is_response = is_response,
        .has_no_body = status / 100 == 1 || status == 204 || status == 304 || opens_tunnel,
        .is_last = status == 101,
        .is_connect = is_connect,
        .may_be_last = is_connect || opens_tunnel,
        .answers_connect = framing->answers_connect && !opens_tunnel,
    };
}

/* The value, if the line is that field. Both are in lower case. */
static inline const char *value_of(Span line, const char *name)
{
    if (!span_starts(line, name))
        return NULL;
    const char *value = (const char *)line.data + strlen(name);
    return value + is_blank(*value);
}

static void take_field(HttpFraming *framing)
{
    Span line = span(framing->line, framing->line_size);
    const char *length = value_of(line, "content-length:");
    const char *transfer = value_of(line, "transfer-encoding:");
    const char *encoding = value_of(line, "content-encoding:");
    const char *type = value_of(line, "content-type:");
    const char *upgrade = framing->is_last ? value_of(line, "upgrade:") : NULL;
    if (upgrade && strcmp(upgrade, "h2c") == 0)
        framing->is_last = false;
    if (length) {
        framing->left = leading_number(length);
        framing->has_length = true;
    }
    framing->is_chunked |= transfer && strstr(transfer, "chunked");
    framing->is_encoded |= (transfer && strcmp(transfer, "chunked") != 0) ||
                           (encoding && strcmp(encoding, "identity") != 0);
    framing->is_multipart |= type && strncmp(type, "multipart/", strlen("multipart/")) == 0;
}

static HttpPlace first_place_of_body(const HttpFraming *framing)
{
    return framing->is_chunked ? HTTP_CHUNK_SIZE : HTTP_BODY;
}

static void end_fields(HttpFraming *framing)
{
    if (!framing->has_length && framing->is_response)
        framing->left = UINT64_MAX;
    if (framing->is_last)
        framing->place = HTTP_OTHER_PROTOCOL;
    else if (framing->has_no_body || (!framing->left && !framing->is_chunked))
        framing->place = HTTP_START_LINE;
    else
        framing->place = framing->is_response ? HTTP_BEFORE_BODY : first_place_of_body(framing);
}

/* Returns whether the line ends a body. */
static bool take_line(HttpFraming *framing)
{
    char *line = framing->line;
    while (framing->line_size && g_ascii_isspace(line[framing->line_size - 1]))
        framing->line_size--;
    line[framing->line_size] = '\0';
    switch (framing->place) {
    case HTTP_FIELDS:
        if (*line)
            take_field(framing);
        else
            end_fields(framing);
        return false;
    case HTTP_CHUNK_SIZE:
        framing->left = MIN(g_ascii_strtoull(line, NULL, 16), UINT64_MAX - 1);
        framing->place = framing->left ? HTTP_BODY : HTTP_TRAILER;
        return false;
    case HTTP_CHUNK_END:
        framing->place = HTTP_CHUNK_SIZE;
        return false;
    case HTTP_TRAILER:
        framing->place = *line ? HTTP_TRAILER : HTTP_START_LINE;
        return !*line;
    default:
        take_start_line(framing, line);
        return false;
    }
}

/* Takes one line, or all the fields of a header. Returns whether that ends a body. */
static bool take_lines(HttpFraming *framing, Span *bytes)
{
    bool are_fields = framing->place == HTTP_FIELDS;
    while (read_line(framing, bytes)) {
        bool ends_body = take_line(framing);
        forget_line(framing);
        if (!are_fields || framing->place != HTTP_FIELDS)
            return ends_body;
    }
    return false;
}

/* Returns whether that was the last of the body. */
static bool pass_body(HttpFraming *framing, uint64_t size)
{
    if (framing->left != UINT64_MAX)
        framing->left -= size;
    if (framing->left)
        return false;
    framing->place = framing->is_chunked ? HTTP_CHUNK_END : HTTP_START_LINE;
    return !framing->is_chunked;
}

bool http_starts_tunnel(const HttpFraming *framing, Span bytes)
{
    Reader reader = reader_on(bytes);
    return bytes.size && framing->may_be_last && http_is_between_messages(framing) &&
           !g_ascii_isupper(reader_byte(&reader));
}

HttpStep http_step(HttpFraming *framing, Span *bytes)
{
    HttpStep step = {.body = SPAN_EMPTY};
    if (framing->place == HTTP_OTHER_PROTOCOL) {
        *bytes = SPAN_EMPTY;
    } else if (http_starts_tunnel(framing, *bytes)) {
        framing->place = HTTP_OTHER_PROTOCOL;
    } else if (framing->place == HTTP_BEFORE_BODY) {
        framing->place =
            span_starts(*bytes, VERSION) ? HTTP_START_LINE : first_place_of_body(framing);
    } else if (framing->place == HTTP_BODY) {
        step.body = span_head(*bytes, (size_t)MIN(framing->left, bytes->size));
        *bytes = span_from(*bytes, step.body.size);
        step.ends_body = pass_body(framing, step.body.size);
    } else {
        step.ends_body = take_lines(framing, bytes);
    }
    return step;
}

bool http_skip(HttpFraming *framing, uint64_t size)
{
    forget_line(framing);
    if (framing->place == HTTP_BODY && size <= framing->left)
        return !pass_body(framing, size);
    if (framing->place != HTTP_OTHER_PROTOCOL)
        framing->place = HTTP_SEEKING;
    return false;
}

bool http_is_in_body(const HttpFraming *framing)
{
    return framing->place >= HTTP_BODY && framing->place <= HTTP_TRAILER;
}

bool http_is_between_messages(const HttpFraming *framing)
{
    return framing->place <= HTTP_START_LINE && !framing->line_size;
}
