/* Dissecting link frames, in a byte stream or in a datagram.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/channel.h"

/* The next piece of the carrier's stream. `after_hole` says that bytes before it were lost. */
void ssp21_dissect_stream(const Ssp21Carrier *carrier, const SealView *piece, bool after_hole);

/* Whole frames, or one bare message. */
void ssp21_dissect_datagram(const Ssp21Carrier *carrier, const SealView *view);
