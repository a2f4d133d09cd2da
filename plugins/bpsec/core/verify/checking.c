/* What every step and every security context may do to an operation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"

void bpsec_flag(BpsecOperation *operation, BpsecFinding finding, bool applies)
{
    if (applies)
        finding_add(operation->arena, &operation->outcome.findings, finding, NO_PLACE, NULL);
}

void bpsec_flag_breach(BpsecOperation *operation, BpsecFinding finding, const Rule *rule,
                       bool applies)
{
    const Reason detail = REASON(bpsec_findings[finding].summary, .rule = rule);
    if (applies)
        finding_add(operation->arena, &operation->outcome.findings, finding, NO_PLACE,
                    rule ? &detail : NULL);
}

void bpsec_settle(BpsecOperation *operation, Status status, BpsecFinding finding,
                  const Reason *reason)
{
    bpsec_flag_breach(operation, finding, reason->rule, true);
    if (!operation->outcome.verdict.reason)
        operation->outcome.verdict = (Verdict){.status = status, .reason = reason};
}

void *bpsec_sender(BpsecVerifier *verifier, const BpsecOperation *operation, size_t size)
{
    const BpsecBlock *block = operation->block;
    GHashTable *senders = g_hash_table_lookup(verifier->senders, block->context);
    if (!senders) {
        senders = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
        g_hash_table_insert(verifier->senders, unconst(block->context), senders);
    }
    void *sender = g_hash_table_lookup(senders, block->source);
    if (!sender) {
        sender = g_malloc0(size);
        g_hash_table_insert(senders, g_strdup(block->source), sender);
    }
    return sender;
}

bool bpsec_target_is_sealed(const BpsecReport *report, const BpsecOperation *operation)
{
    const BundleBlock *target = operation->coverage.target;
    if (!target || !bpsec_is_bib(operation))
        return false;
    const BpsecTarget *state = &report->targets[target - report->bundle->blocks];
    return state->is_encrypted && !state->plaintext.data;
}
