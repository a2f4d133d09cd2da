/* What a report makes of a bundle's blocks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/verify.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"

Bundle bpsec_strip(Arena *arena, const BpsecReport *report)
{
    const Bundle *bundle = report->bundle;
    Bundle stripped = *bundle;
    stripped.blocks = ARENA_ARRAY(arena, BundleBlock, bundle->count);
    stripped.count = 0;
    for (size_t i = 0; i < bundle->count; i++) {
        BundleBlock block = bundle->blocks[i];
        if (report->targets[i].plaintext.data) {
            block.raw = SPAN_NONE;
            block.data = report->targets[i].plaintext;
        }
        if (!block_is_security(&block) || block.is_deferred)
            stripped.blocks[stripped.count++] = block;
    }
    return stripped;
}

Status bpsec_status_of(const BpsecReport *report, const BundleBlock *block)
{
    Status worst = STATUSES;
    for (size_t b = 0; b < report->block_count; b++)
        for (size_t i = 0; i < report->blocks[b].operation_count; i++)
            if (report->blocks[b].operations[i].coverage.target == block)
                worst = MIN(worst, report->blocks[b].operations[i].outcome.verdict.status);
    return worst;
}

Span bpsec_encapsulated(const Bundle *bundle, const BpsecReport *report)
{
    uint64_t flags = bundle->primary.flags;
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    if (!payload || !(flags & BUNDLE_FLAG_ADMINISTRATIVE) || flags & BUNDLE_FLAG_FRAGMENT)
        return SPAN_NONE;
    const BpsecTarget *target = report ? &report->targets[payload - bundle->blocks] : NULL;
    return bibe_read(target && target->is_encrypted ? target->plaintext : payload->data);
}
