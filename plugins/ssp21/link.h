/* Dissecting link frames, in a byte stream or in a datagram.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/tcp.h"
#include "plugins/ssp21/channel.h"

/* The next piece of a TCP stream, or the next record of a serial line. */
void ssp21_dissect_stream(const Ssp21Carrier *carrier, const SealPiece *piece);
void ssp21_dissect_record(const Ssp21Carrier *carrier, const SealView *record);

/* Bytes of frames, which may span datagrams, or one bare message. */
void ssp21_dissect_datagram(const Ssp21Carrier *from, const SealView *view);
