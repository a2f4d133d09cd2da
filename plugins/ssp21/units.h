/* Shows the units of SSP21's layers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

void ssp21_draw_unit(SealUnit *unit, proto_tree *root);
