/* The curves that keys can be on, and what counts as a point of one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    CURVE_X25519,
    CURVE_X448,
    CURVE_ED25519,
    CURVE_ED448,
} Curve;

/* Of a public key. An Ed448 private key may have one byte less, as the Mesh's have. */
size_t curve_key_size(Curve curve);
/* Whether `peer` is on the curve and not of small order. */
bool curve_point_valid(Curve curve, Span peer);
