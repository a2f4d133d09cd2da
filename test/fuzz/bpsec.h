/* What the targets for bundles share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/encode/encode.h"
#include "test/fuzz/fuzz.h"

/* The seeds' bundle, before it is secured. */
static inline Bundle fuzz_bundle(Arena *arena)
{
    BundleBlock *payload = ARENA_NEW(arena, BundleBlock);
    *payload = (BundleBlock){.type = BLOCK_PAYLOAD, .number = 1, .data = span_text(FUZZ_PAYLOAD)};
    Bundle bundle = {.primary.crc_type = BUNDLE_CRC_16, .blocks = payload, .count = 1};
    eid_from_text(arena, "dtn://a/b", &bundle.primary.destination);
    eid_from_text(arena, "ipn:2.1", &bundle.primary.source);
    eid_from_text(arena, "ipn:1.2.3", &bundle.primary.report_to);
    return bundle;
}

static inline Span fuzz_plain_bundle(Arena *arena)
{
    Bundle bundle = fuzz_bundle(arena);
    return bundle_write(arena, &bundle);
}

/* No payload but the seeds' verifies, and a later pass gives the same. */
static inline void fuzz_check_report(Arena *arena, const BpsecReport *report)
{
    for (size_t b = 0; b < report->block_count; b++) {
        for (size_t i = 0; i < report->blocks[b].operation_count; i++) {
            const BpsecOperation *operation = &report->blocks[b].operations[i];
            const BundleBlock *target = operation->coverage.target;
            fuzz_touch(operation->input);
            fuzz_check_verdict(&operation->outcome.verdict);
            if (operation->outcome.verdict.status != STATUS_VERIFIED)
                g_assert_null(operation->plaintext.data);
            else if (target && target->type == BLOCK_PAYLOAD &&
                     report->blocks[b].block->type == BLOCK_BCB)
                g_assert_true(span_is(operation->plaintext, FUZZ_PAYLOAD));
            else if (target && target->type == BLOCK_PAYLOAD)
                g_assert_true(span_is(operation->coverage.data, FUZZ_PAYLOAD));
        }
    }
    Bundle same = *report->bundle;
    BpsecReport again = bpsec_reopen(arena, &same, bpsec_keep(arena, report));
    g_assert_true(again.operation_count == report->operation_count);
    g_assert_true(span_equal(bpsec_accept(arena, &again), bpsec_accept(arena, report)));
}
