/* The two default security contexts (RFC 9173).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/context.h"

extern const BpsecContext bib_hmac_sha2, bcb_aes_gcm;
