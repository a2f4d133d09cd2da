/* IP addresses as text.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/ip_address.h"

#ifdef G_OS_WIN32
#include <ws2tcpip.h>
#else
#include <arpa/inet.h>
#endif

bool ipv4_read(const char *text, uint8_t address[IPV4_SIZE])
{
    return inet_pton(AF_INET, text, address) == 1;
}

bool ipv6_read(const char *text, uint8_t address[IPV6_SIZE])
{
    return inet_pton(AF_INET6, text, address) == 1;
}

const char *ip_address_text(Arena *arena, Span address)
{
    char text[INET6_ADDRSTRLEN] = "";
    if (address.size == IPV4_SIZE || address.size == IPV6_SIZE)
        inet_ntop(address.size == IPV4_SIZE ? AF_INET : AF_INET6, address.data, text, sizeof text);
    return arena_string(arena, span_text(text));
}
