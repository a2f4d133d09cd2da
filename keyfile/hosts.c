/* The value of `hosts=`: a list of IP addresses.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/hosts.h"

#include "base/ip_address.h"
#include "base/writer.h"

static const uint8_t mapped_prefix[IPV6_SIZE - IPV4_SIZE] = {[10] = 0xff, 0xff};

/* The address as packets carry it. */
static Span unmapped(Span host)
{
    bool is_ipv4 = span_equal(span_head(host, sizeof mapped_prefix), SPAN_OF(mapped_prefix));
    return is_ipv4 ? span_tail(host, IPV4_SIZE) : host;
}

const char *hosts_read(Arena *arena, const char *text, Span *hosts)
{
    g_auto(GStrv) parts = g_strsplit(text, ",", -1);
    Writer list = writer_on(arena);
    for (unsigned i = 0; parts[i]; i++) {
        uint8_t host[IPV6_SIZE];
        span_copy(host, SPAN_OF(mapped_prefix));
        if (!ipv4_read(g_strstrip(parts[i]), host + sizeof mapped_prefix) &&
            !ipv6_read(parts[i], host))
            return arena_printf(arena,
                                "has no IPv4 or IPv6 address as entry %u; write "
                                "hosts=192.0.2.1,192.0.2.10 without names, ports or spaces",
                                i + 1);
        writer_put(&list, SPAN_OF(host));
    }
    *hosts = writer_span(&list);
    return hosts->size ? NULL : "lists no address";
}

const char *hosts_text(Arena *arena, Span hosts)
{
    Writer list = writer_on(arena);
    for (Reader reader = reader_on(hosts); reader_left(&reader);) {
        Span host = unmapped(reader_take(&reader, IPV6_SIZE));
        writer_text(&list, list.size ? "," : "");
        writer_text(&list, ip_address_text(arena, host));
    }
    return writer_string(&list);
}

size_t hosts_count(Span hosts)
{
    return hosts.size / IPV6_SIZE;
}

bool hosts_have(Span hosts, Span address)
{
    for (Reader reader = reader_on(hosts); reader_left(&reader);)
        if (span_equal(unmapped(reader_take(&reader, IPV6_SIZE)), unmapped(address)))
            return true;
    return false;
}
