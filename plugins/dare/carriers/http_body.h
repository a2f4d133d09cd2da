/* One HTTP body, as its pieces come: whether it is DARE, and its bytes for as long as it may be.
 * Only the first pass uses one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/buffer.h"

#define HTTP_UNIT_NAME "HTTP body with DARE"

typedef enum {
    BODY_UNKNOWN, /* so far, or there is none */
    BODY_DARE,
    BODY_JSON,   /* only its end can tell that it holds no envelope */
    BODY_PARTS,  /* likewise, of each part */
    BODY_BROKEN, /* it lacks bytes, and may hold envelopes */
    BODY_OTHER,
    BODY_SETTLED, /* it is compressed, or has been reported */
} HttpBodyKind;

/* Starts zeroed, and stays where it is. */
typedef struct {
    HttpBodyKind kind;
    bool shows_dare;
    SealBuffer held;
    size_t next_look;   /* the size at which to ask again what it is */
    size_t given_up_at; /* the size at which there was no room for it, until that is reported */
} HttpBody;

/* Who is told of the bodies in one packet. */
typedef struct {
    packet_info *pinfo;
    void (*found)(packet_info *pinfo, Span body, const SealFrames *frames);
    bool saw_dare; /* is set, even if that body is not whole */
} HttpListener;

void http_body_take(HttpBody *body, HttpListener *listener, Span piece, bool is_last);
/* After a loss, the rest can only show that there was DARE. */
void http_body_break(HttpBody *body);
void http_body_forget(HttpBody *body);
/* How many of its bytes wait for the rest. */
size_t http_body_size(const HttpBody *body);
