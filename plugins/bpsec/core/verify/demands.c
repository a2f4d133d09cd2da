/* Whether a bundle's payload has the protection that the key file requires.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"
#include "plugins/bpsec/core/verify/verify.h"

#include <inttypes.h>

#include "base/reason.h"

static bool is_for_bundles(const Demand *demand)
{
    return demand->kind == DEMAND_BIB || demand->kind == DEMAND_BCB;
}

bool bpsec_has_demands(const KeyStore *keys)
{
    const Demand *demand = key_store_demands(keys);
    while (demand && !is_for_bundles(demand))
        demand = demand->next;
    return demand != NULL;
}

/* A block that stays encrypted, or is past a limit, has a problem of its own, and may be the one
 * that is required. */
static bool may_be_hidden(const BpsecReport *report, uint64_t type)
{
    const Bundle *bundle = report->bundle;
    if (bundle->primary.flags & BUNDLE_FLAG_FRAGMENT)
        return false;
    bool is_hidden = bundle->is_over_limit;
    for (size_t i = 0; i < bundle->count; i++)
        is_hidden |= bundle->blocks[i].type == type && report->targets[i].is_encrypted &&
                     !report->targets[i].plaintext.data;
    for (size_t i = 0; i < report->block_count; i++)
        is_hidden |= report->blocks[i].block->type == type && report->blocks[i].asb.is_over_limit;
    return is_hidden;
}

/* What is lacking, or NULL. Whether the operation verifies is for its check to say. */
static const Reason *find_lack(Arena *arena, const Demand *demand, const BpsecReport *report,
                               const char *source)
{
    uint64_t type = demand->kind == DEMAND_BIB ? BLOCK_BIB : BLOCK_BCB;
    const char *name = demand->kind == DEMAND_BIB ? "BIB" : "BCB";
    const BpsecOperation *narrow = NULL;
    for (size_t b = 0; b < report->block_count; b++) {
        const BpsecBlock *block = &report->blocks[b];
        for (size_t i = 0; block->block->type == type && i < block->operation_count; i++) {
            const BpsecCoverage *coverage = &block->operations[i].coverage;
            if (!coverage->target || coverage->target->type != BLOCK_PAYLOAD)
                continue;
            if ((coverage->scope & demand->scope) == demand->scope)
                return NULL;
            narrow = &block->operations[i];
        }
    }
    if (may_be_hidden(report, type))
        return NULL;
    source = reason_quote(arena, span_text(source));
    if (!narrow)
        return demand_unmet(
            arena, demand,
            arena_printf(arena, "No %s covers the payload of a bundle from %s", name, source));
    return demand_unmet_by(
        arena, demand,
        reason_about(reason_new(arena,
                                "Scope %" PRIu64
                                " is all that a %s gives the payload of a bundle from %s",
                                narrow->coverage.scope, name, source),
                     source));
}

const Reason *bpsec_find_unmet(Arena *arena, const Demand *demands, const BpsecReport *report)
{
    if (!demands)
        return NULL;
    const char *source = eid_text(arena, &report->bundle->primary.source);
    const char *selector = arena_printf(arena, "source=%s", source);
    for (const Demand *demand = demands; demand; demand = demand->next) {
        if (!is_for_bundles(demand) || !demand_applies(demand, demand->kind, selector))
            continue;
        const Reason *lack = find_lack(arena, demand, report, source);
        if (lack)
            return lack;
    }
    return NULL;
}
