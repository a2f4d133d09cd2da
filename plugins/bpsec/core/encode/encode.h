/* What a security source and a security acceptor do to a bundle. To make the bundle itself, fill
 * in a Bundle and call bundle_write().
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/request.h"
#include "plugins/bpsec/core/verify/verify.h"

/* Adds a BIB or BCB after the security blocks that lead the bundle. Returns NULL and sets
 * `*secured`, or says why it cannot. The rules on what may be targeted are not enforced, so that
 * wrong vectors can be made too. `steps` may be NULL. */
const char *bpsec_secure(Arena *arena, Span bundle, const BpsecRequest *request, Explain *steps,
                         Span *secured);

/* The same, encoded. SPAN_NONE unless every security block was read and every operation verified.
 */
Span bpsec_accept(Arena *arena, const BpsecReport *report);
