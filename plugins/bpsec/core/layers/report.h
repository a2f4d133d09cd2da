/* A bundle's report as the engine's events.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/layers.h"

/* For a bundle that could not be read to its end. `is_checked` if its blocks are all the same. */
void bpsec_report_fault(Engine *engine, const Bundle *bundle, bool is_checked);
void bpsec_report_checks(Engine *engine, const BpsecReport *report);
/* `over_limit` and `unchecked`. `fault` is a clause. */
void bpsec_report_over_limit(Engine *engine, const Bundle *bundle, unsigned part, Place place,
                             const char *fault);
void bpsec_report_fragment(Engine *engine, const Bundle *fragment, unsigned kind,
                           const Reason *detail);
