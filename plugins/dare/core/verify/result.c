/* Questions about a result.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/result.h"

Status dare_worst_status(const DareResult *result)
{
    Status worst = STATUSES;
    for (size_t i = 0; i < result->check_count; i++)
        worst = MIN(worst, result->checks[i].verdict.status);
    return worst;
}

static bool has_check(const DareResult *result, CheckKind kind, Status status)
{
    for (size_t i = 0; i < result->check_count; i++) {
        const DareCheck *check = &result->checks[i];
        if (check->verdict.status == status && (kind == CHECK_KINDS || kind == check->kind))
            return true;
    }
    return false;
}

bool dare_has_verified(const DareResult *result, CheckKind kind)
{
    return has_check(result, kind, STATUS_VERIFIED);
}

bool dare_payload_is_refuted(const DareResult *result)
{
    if (has_check(result, CHECK_PAYLOAD_DIGEST, STATUS_FAILED) ||
        has_check(result, CHECK_MAC, STATUS_FAILED) ||
        has_check(result, CHECK_SIGNATURE, STATUS_FAILED))
        return true;
    /* Without a digest of its own, the chain's or the tree's is all that speaks for it. */
    return !has_check(result, CHECK_PAYLOAD_DIGEST, STATUS_VERIFIED) &&
           (has_check(result, CHECK_CHAIN_DIGEST, STATUS_FAILED) ||
            has_check(result, CHECK_TREE_DIGEST, STATUS_FAILED));
}
