/* The faults of a message or frame that are not the verdict of a check.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/verdict.h"

typedef enum {
    DARE_MALFORMED = COMMON_FINDINGS,
    DARE_TRUNCATED,
    DARE_SNAPSHOT_CUT,
    DARE_BYTES_MISSED,
    DARE_OVER_LIMIT,
    DARE_FORWARD_LENGTH,
    DARE_REVERSE_LENGTH,
    DARE_DUPLICATE_MEMBER,
    DARE_INDEX_GAP,
    DARE_NEW_CONTAINER,
    DARE_BAD_TREE_POSITION,
    DARE_BAD_INDEX_POSITION,
    DARE_BAD_EXCHANGE_POSITION,
    DARE_UNLINKED_DIGESTS,
    DARE_LINK_DROPPED,
    DARE_MISSING_DIGEST,
    DARE_SALT_ERASED,
    DARE_AMBIGUOUS_KEY,
    DARE_INVALID_POINT,
    DARE_NO_PAYLOAD_MAC,
    DARE_SIGNATURE_REACH,
    DARE_FINDING_KINDS,
} DareFindingKind;

extern const FindingType dare_finding_types[DARE_FINDING_KINDS];
