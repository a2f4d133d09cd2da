/* Certificate chains that are sound, or have one fault (SSP21 §6.6.2.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/ssp21/suite/credentials.h"

/* A chain for that end's static key. SPAN_NONE if it takes an authority's key that is not known. */
Span chain_make(const Credentials *credentials, Ssp21Role role, ChainShape shape);
/* What is wrong with it, for a Lesson; NULL if nothing is. */
const char *chain_fault(ChainShape shape);
