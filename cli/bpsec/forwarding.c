/* Fragments and status reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/forwarding.h"

Span fragment_of(Arena *arena, const Bundle *whole, size_t offset, size_t size)
{
    Bundle fragment = {.primary = whole->primary,
                       .blocks = ARENA_ARRAY(arena, BundleBlock, whole->count)};
    fragment.primary.raw = SPAN_NONE;
    fragment.primary.flags |= BUNDLE_FLAG_FRAGMENT;
    fragment.primary.fragment_offset = offset;
    for (size_t i = 0; i < whole->count; i++) {
        BundleBlock block = whole->blocks[i];
        if (block.type == BLOCK_PAYLOAD) {
            fragment.primary.total_length = block.data.size;
            block.raw = SPAN_NONE;
            block.data = span_head(span_from(block.data, offset), size);
        }
        if (offset == 0 || block.type == BLOCK_PAYLOAD || block.flags & BLOCK_FLAG_REPLICATE)
            fragment.blocks[fragment.count++] = block;
    }
    return bundle_write(arena, &fragment);
}

Span report_bundle(Arena *arena, const StatusReport *report, Eid node, uint64_t creation_time,
                   uint64_t sequence)
{
    BundleBlock payload = {
        .type = BLOCK_PAYLOAD, .number = 1, .data = status_report_write(arena, report)};
    Bundle carrier = {.primary = {.flags = BUNDLE_FLAG_ADMINISTRATIVE,
                                  .crc_type = BUNDLE_CRC_32C,
                                  .destination = report->subject.report_to,
                                  .source = node,
                                  .report_to = node,
                                  .creation_time = creation_time,
                                  .sequence = sequence,
                                  .lifetime = report->subject.lifetime},
                      .blocks = &payload,
                      .count = 1};
    return bundle_write(arena, &carrier);
}
