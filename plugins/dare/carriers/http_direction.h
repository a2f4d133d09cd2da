/* Follows the bodies in one direction of an HTTP/1 or HTTP/2 connection, on the first pass.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/carriers/http2_framing.h"
#include "plugins/dare/carriers/http_body.h"
#include "plugins/dare/carriers/http_framing.h"

/* Starts zeroed, in file scope. */
typedef struct {
    HttpFraming framing;
    bool is_incomplete; /* Wireshark may find bodies that are not listed */

    /* Private. */
    HttpBody body;    /* of HTTP/1; also the bytes whose framing was lost */
    bool knows_place; /* it has had a start line, and no loss since that hides where it is */
    Http2Framing frames;
    wmem_map_t *streams; /* the open bodies, if this is HTTP/2 */
    bool lost_frames;
} HttpDirection;

/* Whether the bytes start as a message or a connection does. */
bool http_direction_starts(Span bytes);

void http_direction_take(HttpDirection *direction, HttpListener *listener, Span bytes);
/* Passes over bytes that the capture lacks. */
void http_direction_miss(HttpDirection *direction, uint64_t size);
/* The sender has closed it, which ends a body without a length. */
void http_direction_close(HttpDirection *direction, HttpListener *listener);

/* The detail of `unchecked` if it ends here and is known to carry DARE; or NULL. */
const Reason *http_direction_unfinished(const HttpDirection *direction, Arena *arena);
