/* The COSE context (draft-ietf-dtn-bpsec-cose-17).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/context.h"

extern const BpsecContext bib_cose, bcb_cose;
