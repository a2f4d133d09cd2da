/* The records that Wireshark has decrypted, which can be had only as a packet's data sources.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* The bytes of the record, or SPAN_NONE if the source is something else. */
Span seal_tls_record(packet_info *pinfo, const struct data_source *source);

/* Says that a carrier follows the protocol in this packet's records. Any unit in others is
 * `unchecked`. */
void seal_tls_mark_read(packet_info *pinfo);

/* A data source does not say what type of record it is from. Handshake messages fill theirs
 * exactly. */
bool seal_tls_is_handshake(Span record);
