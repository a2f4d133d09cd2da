/* The words for the outcome of a check, shared by the three protocols.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/finding.h"

typedef enum {
    CHECK_AUTH,
    CHECK_CERTIFICATE,
    CHECK_BIB,
    CHECK_BCB,
    CHECK_DECRYPT,
    CHECK_MAC,
    CHECK_PAYLOAD_DIGEST,
    CHECK_CHAIN_DIGEST,
    CHECK_TREE_DIGEST,
    CHECK_SIGNATURE,
    CHECK_WITNESS,
    CHECK_KINDS,
} CheckKind;

/* Worst first, so that a verdict nobody filled in never reads as verified. */
typedef enum {
    STATUS_FAILED,
    STATUS_UNSUPPORTED,
    STATUS_NO_KEY,
    STATUS_UNAUTHENTICATED,
    STATUS_VERIFIED,
    STATUSES,
} Status;

extern const char *const check_names[CHECK_KINDS];
/* "SSP21", "BPSec" or "DARE". */
extern const char *const check_protocols[CHECK_KINDS];
extern const char *const status_names[STATUSES];

/* Whether a key fitted well enough for the data to be shown. */
static inline bool status_has_plaintext(Status status)
{
    return status == STATUS_VERIFIED || status == STATUS_UNAUTHENTICATED;
}

typedef struct Key Key;

typedef struct {
    Status status;
    const Key *key;       /* the key that fitted, or that should have */
    const Reason *reason; /* for any status but verified */
} Verdict;

/* Reasons are compared by address. */
static inline bool verdict_equal(Verdict a, Verdict b)
{
    return a.status == b.status && a.key == b.key && a.reason == b.reason;
}
