/* Finds the bodies in one direction of an HTTP/2 connection (RFC 9113), and nothing else of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

#define HTTP2_HEADER_SIZE 9

/* Starts zeroed. The fields are private. */
typedef struct {
    bool has_begun;
    uint8_t header[HTTP2_HEADER_SIZE];
    size_t header_size;
    uint32_t stream;
    size_t left; /* of the frame */
    size_t padding;
    bool is_data;
    bool awaits_padding_size;
    bool ends_stream;
} Http2Framing;

typedef struct {
    uint32_t stream;
    Span body; /* some bytes of that stream's; may be empty */
    bool ends_body;
} Http2Step;

/* Whether the bytes start with a client's or a server's connection preface. */
bool http2_starts(Span bytes);
/* Reads on from `*bytes`, which are not empty and at first start so. Takes at least one byte. */
Http2Step http2_step(Http2Framing *framing, Span *bytes);
