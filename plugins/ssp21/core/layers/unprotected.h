/* Control traffic that goes round the secure link, against `ssp21 require protection`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"

/* The Protocol's `note_unread`. */
void ssp21_note_unread(Engine *engine, Origin origin, Flow *flow, unsigned side, Span bytes);
