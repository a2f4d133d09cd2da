/* Verification of ML-DSA signatures (FIPS 204), which libgcrypt has from 1.12 on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    ML_DSA_44,
    ML_DSA_65,
    ML_DSA_87,
} MlDsa;

size_t ml_dsa_key_size(MlDsa level);
/* Whether the libgcrypt that is loaded can check it. If not, no signature verifies. */
bool ml_dsa_is_available(MlDsa level);
/* Pure ML-DSA with an empty context, as COSE and X.509 use it. */
bool ml_dsa_verify(MlDsa level, Span public_key, Span message, Span signature);
