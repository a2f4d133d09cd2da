/* Dissecting one message of the cryptographic layer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/channel.h"

/* Checks and shows the message, and hands on its user data. `frame` is NULL for a bare one. */
void ssp21_dissect_message(const Ssp21Carrier *carrier, const SealView *view, proto_tree *tree,
                           const Ssp21Frame *frame, Span bytes);

/* Only shows the fields that `bytes` has, for a message that the capture cut short. */
void ssp21_show_message(const SealView *view, proto_tree *tree, Span bytes);
