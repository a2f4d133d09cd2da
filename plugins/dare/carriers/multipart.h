/* Finds the parts of a multipart body (RFC 2046 §5.1.1), taking its boundary from the body itself.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef struct {
    Span delimiter;
    Span rest;
} Multipart;

Multipart multipart_begin(Span body);
/* The next part, without its header; SPAN_NONE after the last. */
Span multipart_next(Multipart *multipart);
