/* IP addresses as text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

#define IPV4_SIZE 4
#define IPV6_SIZE 16

/* Each is false if the text is not an address of that version. */
bool ipv4_read(const char *text, uint8_t address[IPV4_SIZE]);
bool ipv6_read(const char *text, uint8_t address[IPV6_SIZE]);

/* Empty for bytes of another size than an address has. */
const char *ip_address_text(Arena *arena, Span address);
