/* Hands the user data of messages to the dissector of the protected protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"
#include "plugins/ssp21/core/layers/layers.h"

void ssp21_register_user_data(module_t *preferences);
/* Looks up the dissectors, at the start and whenever the preferences change. */
void ssp21_find_inner_dissectors(void);

/* For the SealProtocol. */
void ssp21_configure_engine(Engine *engine);
bool ssp21_opens_user_data(void);

/* `tree` is the message's; the inner protocol goes under `root`. */
void ssp21_hand_over(Ssp21Record *record, const SealView *clear, proto_tree *tree,
                     proto_tree *root);
