/* Finds the settings of a scenario that have no effect.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/scenario/scenario.h"

/* The first for which no other value would change the packets or the keys; or NULL. Ask after
 * scenario_refusal(). */
const GivenSetting *scenario_unused_setting(const Scenario *scenario);
