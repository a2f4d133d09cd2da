/* Follow Stream for the clear user data between two endpoints.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"
#include "plugins/ssp21/core/layers/layers.h"

/* Does nothing in a version of Wireshark whose Follow menu is closed to plugins. */
void ssp21_register_follow(void);

/* Adds `ssp21.stream`, and makes this the stream to follow from the packet. */
void ssp21_add_stream(proto_tree *tree, const SealView *view, Ssp21Pair *pair);
void ssp21_follow_data(const Ssp21Pair *pair, unsigned side, const SealView *clear);
