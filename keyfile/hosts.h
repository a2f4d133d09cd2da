/* The value of `hosts=`: a list of IP addresses, kept as 16 bytes each. An IPv4 address is kept
 * in its IPv4-mapped form (RFC 4291 §2.5.5.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Reads addresses with commas between them. Returns NULL, or a fault that goes on from "hosts=". */
const char *hosts_read(Arena *arena, const char *text, Span *hosts);
const char *hosts_text(Arena *arena, Span hosts);

size_t hosts_count(Span hosts);
/* `address` has 4 or 16 bytes; any other is in no list. */
bool hosts_have(Span hosts, Span address);
