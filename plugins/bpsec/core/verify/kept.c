/* Keeping a report's outcomes for later passes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/verify.h"

static bool same_outcome(const BpsecOutcome *a, const BpsecOutcome *b)
{
    return verdict_equal(a->verdict, b->verdict) && findings_equal(a->findings, b->findings) &&
           a->iv_first_frame == b->iv_first_frame && a->form == b->form &&
           a->peer_key == b->peer_key;
}

bool bpsec_is_kept(const BpsecResult *kept, const BpsecReport *report)
{
    if (kept->deferred || report->bundle->primary.flags & BUNDLE_FLAG_FRAGMENT ||
        kept->count != report->operation_count || kept->unmet != report->unmet)
        return false;
    const BpsecOutcome *next = kept->outcomes;
    for (size_t b = 0; b < report->block_count; b++)
        for (size_t i = 0; i < report->blocks[b].operation_count; i++)
            if (!same_outcome(next++, &report->blocks[b].operations[i].outcome))
                return false;
    return true;
}

const BpsecResult *bpsec_keep(Arena *arena, const BpsecReport *report)
{
    BpsecResult *kept =
        arena_zeroed(arena, 1, sizeof *kept + report->operation_count * sizeof(BpsecOutcome));
    kept->unmet = report->unmet;
    for (size_t b = 0; b < report->block_count; b++)
        for (size_t i = 0; i < report->blocks[b].operation_count; i++)
            kept->outcomes[kept->count++] = report->blocks[b].operations[i].outcome;
    for (size_t i = 0; i < kept->count; i++)
        kept->outcomes[i].findings = findings_copy(arena, kept->outcomes[i].findings);
    if (report->bundle->primary.flags & BUNDLE_FLAG_FRAGMENT) {
        bool *deferred = ARENA_ARRAY(arena, bool, report->bundle->count);
        for (; kept->block_count < report->bundle->count; kept->block_count++)
            deferred[kept->block_count] = report->bundle->blocks[kept->block_count].is_deferred;
        kept->deferred = deferred;
    }
    return kept;
}
