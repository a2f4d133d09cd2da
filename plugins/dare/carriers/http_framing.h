/* Finds the bodies in one direction of an HTTP/1 stream (RFC 9112), and nothing else of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define HTTP_LINE_START 48

typedef enum {
    HTTP_SEEKING, /* the start line, after a loss */
    HTTP_START_LINE,
    HTTP_FIELDS,
    HTTP_BEFORE_BODY, /* of a response, which has none if it answers a HEAD */
    HTTP_BODY,
    HTTP_CHUNK_SIZE,
    HTTP_CHUNK_END,
    HTTP_TRAILER,
    HTTP_OTHER_PROTOCOL,
} HttpPlace;

/* Starts zeroed. */
typedef struct {
    HttpPlace place;
    uint64_t left; /* of the body or chunk; UINT64_MAX until the stream closes */
    bool is_chunked;
    bool is_encoded; /* the body is compressed, so only Wireshark can look into it */
    bool is_multipart;
    bool is_connect;      /* the last message is a CONNECT request */
    bool answers_connect; /* the caller keeps this equal to the peer's `is_connect` */

    /* Private. */
    bool is_response;
    bool has_no_body;
    bool has_length;
    bool may_be_last; /* any protocol may follow this message */
    bool is_last;     /* another protocol than HTTP follows this message */
    char line[HTTP_LINE_START + 1];
    size_t line_size;
    size_t version_matched;
} HttpFraming;

typedef struct {
    Span body; /* some bytes of one; may be empty */
    bool ends_body;
} HttpStep;

/* Reads on from `*bytes`, and takes at least one byte off them unless the place changes. */
HttpStep http_step(HttpFraming *framing, Span *bytes);
/* Passes over bytes that the capture lacks. Returns whether the body that was being read goes on.
 */
bool http_skip(HttpFraming *framing, uint64_t size);
/* Whether the bytes, if they come next, are another protocol's. After a CONNECT comes more HTTP if
 * it is refused, or if that is what the tunnel carries. */
bool http_starts_tunnel(const HttpFraming *framing, Span bytes);
bool http_is_in_body(const HttpFraming *framing);
bool http_is_between_messages(const HttpFraming *framing);

/* Whether the bytes start as a request or a response does. */
bool http_starts_message(Span bytes);
