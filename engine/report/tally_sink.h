/* Counts the engine's events in a tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/event.h"
#include "engine/report/tally.h"

Sink tally_sink(Tally *tally);
