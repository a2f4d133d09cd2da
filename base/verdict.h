/* The words for the outcome of a check, shared by the three protocols.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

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
    const Key *key;     /* the key that fitted, or that should have */
    const char *reason; /* one sentence, for any status but verified */
} Verdict;

/* Reasons are compared by address. */
static inline bool verdict_equal(Verdict a, Verdict b)
{
    return a.status == b.status && a.key == b.key && a.reason == b.reason;
}

typedef enum {
    SEVERITY_NOTE,    /* a peer's known quirk */
    SEVERITY_WARNING, /* a broken rule */
    SEVERITY_ERROR,   /* lost protection, or data that cannot be read */
} Severity;

/* A fault that is not a check. Each protocol has a table of them, indexed by an enum. */
typedef struct {
    const char *tag;
    Severity severity;
    const char *summary;
    const char *advice; /* what to do about it; NULL for a note */
} FindingType;

/* The findings that all three protocols have. Each protocol's own enum goes on from
 * COMMON_FINDINGS, and its table starts with COMMON_FINDING_TYPES. */
#define FINDING_UNCHECKED 0
#define FINDING_REQUIRED_MISSING 1
#define FINDING_STREAM_CONFLICT 2
#define COMMON_FINDINGS 3

/* clang-format off */
#define COMMON_FINDING_TYPES                                                                       \
    [FINDING_UNCHECKED] = {"unchecked", SEVERITY_WARNING,                                          \
        "Protected data could not be checked",                                                     \
        "Capture again without loss and with whole packets, or accept this with --allow unchecked"}, \
    [FINDING_REQUIRED_MISSING] = {"required_missing", SEVERITY_ERROR,                              \
        "A require line of the key file is not met",                                               \
        "Check the sender's policy; if that is right, the protection was removed on the way"},     \
    [FINDING_STREAM_CONFLICT] = {"stream_conflict", SEVERITY_ERROR,                                \
        "Two segments give different bytes for one place; only the first version is checked",      \
        "Find which version the receiver took: one was damaged or injected"}
/* clang-format on */

/* A set of indexes into such a table. */
typedef uint64_t Findings;
#define FINDING(index) ((Findings)1 << (index))
