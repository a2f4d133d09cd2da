/* Diffie-Hellman in the 2048-bit group 14 of RFC 3526. Every number is little-endian in its
 * shortest two's complement form, as the Mesh writes them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

Span dh_public(Arena *arena, Span private_key);
/* SPAN_NONE unless the peer's value lies between 2 and p - 2. */
Span dh_agree(Arena *arena, Span private_key, Span peer);
bool dh_value_valid(Span peer);

/* Whether these two, which are big-endian, are the group's. */
bool dh_is_group(Span modulus, Span generator);
