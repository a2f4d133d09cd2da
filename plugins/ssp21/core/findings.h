/* The faults of an SSP21 link that are not failed checks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/verdict.h"

typedef enum {
    SSP21_MALFORMED = COMMON_FINDINGS,
    SSP21_TRUNCATED,
    SSP21_CRC_HEADER,
    SSP21_CRC_PAYLOAD,
    SSP21_NOISE,
    SSP21_STRAY_START,
    SSP21_LOST_BYTES,
    SSP21_HANDSHAKE_ERROR,
    SSP21_BAD_HANDSHAKE,
    SSP21_UNANSWERED_AUTH,
    SSP21_ADDRESSES_REVERSED,
    SSP21_BAD_CERTIFICATE,
    SSP21_CERTIFICATE_DATES,
    SSP21_SHORT_TAG,
    SSP21_REPLAY,
    SSP21_CAPTURED_TWICE,
    SSP21_OLD_SESSION,
    SSP21_SHARED_KEYS,
    SSP21_STOPPED_VERIFYING,
    SSP21_EMPTY_DATA,
    SSP21_NONCE_GAP,
    SSP21_EXPIRED,
    SSP21_NONCE_LIMIT,
    SSP21_DURATION_LIMIT,
    SSP21_UNCHECKED_DATA,
    SSP21_INNER_LOST,
    SSP21_SPEC_TEXT_LINK,
    SSP21_SPEC_TEXT_NONCE,
    SSP21_SPEC_TEXT_CERTIFICATE,
    SSP21_FINDINGS,
} Ssp21Finding;

extern const FindingType ssp21_finding_types[SSP21_FINDINGS];

/* What a ReplyHandshakeError means, and what to do about it (SSP21 §6.3.2.1.8). */
const Reason *ssp21_error_meaning(uint64_t error);
