/* A security context (RFC 9172 §2.4) is a row of table.c. The verifier finds an operation's target
 * and applies the rules of RFC 9172; all that depends on parameters and results is behind this.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/request.h"
#include "plugins/bpsec/core/verify/checking.h"

/* For an operation's check record. Each may be NULL. */
typedef struct {
    const char *algorithm;
    const char *covers;
    const char *form; /* of an operation that verified */
} BpsecDescription;

/* Names a parameter or result as Wireshark's own dissector does, after its prefix. */
typedef struct {
    const char *field;
    int64_t id;
    bool is_result;
} BpsecValueName;

/* A parameter or result that is a byte string in another format, with Wireshark's dissector. */
typedef struct {
    const char *dissector;
    int64_t id;
    bool is_result;
} BpsecEmbedded;

/* A context that serves both BIBs and BCBs has a row for each. */
struct BpsecContext {
    int64_t id;
    uint64_t block_type;
    const char *name;
    bool has_one_iv; /* for all the targets of a BCB */

    /* Reads the parameters and the target's results, which are NULL if they cannot be paired with
     * it. Flags or settles what is wrong. */
    void (*prepare)(const BpsecChecking *checking, BpsecOperation *operation,
                    const AsbPairs *results);
    /* Gives a verdict to an operation that is not settled. A verified one gets its `content_key`,
     * if the context has such, and a BCB's its `plaintext`. */
    void (*judge)(BpsecChecking *checking, BpsecOperation *operation);
    /* May improve the reason of one that is settled. May be NULL. */
    void (*explain)(BpsecChecking *checking, BpsecOperation *operation);
    /* Works out again what judge() did, from the outcome. Returns whether its key fits again. */
    bool (*repeat)(BpsecOperation *operation);

    BpsecDescription (*describe)(const BpsecOperation *operation);
    /* A key file line that opens this operation without the long-term key, or NULL. */
    const Key *(*derived_key)(const BpsecOperation *operation);
    const BpsecValueName *value_names; /* NULL, or ends with a row that has no field */
    const BpsecEmbedded *embedded;     /* NULL, or ends with a row that has no dissector */
    const char *shown_by;              /* the protocol that shows those, where Wireshark has it */

    /* These three return NULL, or why the request cannot be met. */
    const char *(*check_request)(const BpsecSecuring *securing);
    const char *(*write_parameters)(const BpsecSecuring *securing, Asb *asb);
    /* Gives the results for one target, which is NULL for the primary block, and encrypts it. */
    const char *(*protect)(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                           BundleBlock *target, AsbPairs *results);
};
