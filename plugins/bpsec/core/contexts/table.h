/* The security contexts that are known.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/context.h"

/* NULL if there is no such context for that type of block. */
const BpsecContext *bpsec_context_find(int64_t id, uint64_t block_type);
const BpsecContext *bpsec_default_context(uint64_t block_type);
/* "BIB-HMAC-SHA2 (1)": those for one type of block. */
const char *bpsec_context_names(Arena *arena, uint64_t block_type);
