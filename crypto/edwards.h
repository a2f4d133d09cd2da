/* What DARE needs of the Edwards curves and Nettle does not expose, on libgcrypt's point
 * arithmetic. For curve.c, which has checked every size.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "crypto/point.h"

/* NULL if libgcrypt provides the curve. Otherwise a clause that says so, and the calls below fail.
 */
const char *edwards_refusal(Curve curve);

/* The RFC 8032 scalar of `seed` times `point`, or times the base point if that is SPAN_NONE. */
Span edwards_multiply(Arena *arena, Curve curve, Span seed, Span point);

/* EdDSA with the domain prefix for an empty context (RFC 8032 §2), and a seed of any size. */
Span edwards_sign(Arena *arena, Curve curve, Span seed, Span public_key, Span message);
bool edwards_verify(Curve curve, Span public_key, Span message, Span signature);
