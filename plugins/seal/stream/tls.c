/* The records that Wireshark has decrypted.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/tls.h"

#include "plugins/seal/shared.h"

/* The first and the last type that is sent encrypted, and the one that has no body (RFC 8446 §4).
 */
enum {
    NEW_SESSION_TICKET = 4,
    END_OF_EARLY_DATA = 5,
    KEY_UPDATE = 24,
};

Span seal_tls_record(packet_info *pinfo, const struct data_source *source)
{
    return seal_source_is_named(source, "Decrypted TLS")
               ? seal_view(get_data_source_tvb(source), pinfo).bytes
               : SPAN_NONE;
}

void seal_tls_mark_read(packet_info *pinfo)
{
    seal_packet(pinfo)->has_read_tls = true;
}

bool seal_tls_is_handshake(Span record)
{
    Reader reader = reader_on(record);
    while (reader_left(&reader)) {
        uint8_t type = reader_byte(&reader);
        uint64_t size = reader_number(&reader, 3).value;
        if (type < NEW_SESSION_TICKET || type > KEY_UPDATE || (!size && type != END_OF_EARLY_DATA))
            return false;
        reader_take(&reader, size);
    }
    return !reader.failed;
}
