/* A bundle's report as the engine's events.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/layers/report.h"

#include <inttypes.h>

static void add_finding(Engine *engine, unsigned part, Place place, unsigned kind,
                        const Reason *detail)
{
    unit_finding(engine, &bpsec_protocol, &(FindingEvent){kind, part, place, detail});
}

/* Bundles of one source with the same fault have one cause. */
static Reason *about(Arena *arena, Reason *reason, const Bundle *bundle, const char *fault)
{
    return reason_about(
        reason, arena_printf(arena, "%s %s", eid_text(arena, &bundle->primary.source), fault));
}

void bpsec_report_over_limit(Engine *engine, const Bundle *bundle, unsigned part, Place place,
                             const char *fault)
{
    Arena *arena = engine_scratch(engine);
    Reason *detail = reason_new(arena, "Not all of %s is checked: %s",
                                bundle_name(arena, &bundle->primary), fault);
    add_finding(engine, part, place, BPSEC_OVER_LIMIT, NULL);
    add_finding(engine, part, place, FINDING_UNCHECKED, about(arena, detail, bundle, fault));
}

void bpsec_report_fault(Engine *engine, const Bundle *bundle, bool is_checked)
{
    Arena *arena = engine_scratch(engine);
    if (bundle->is_over_limit) {
        bpsec_report_over_limit(engine, bundle, BPSEC_PART_FAULT, WHOLE_PLACE, bundle->fault);
    } else if (bundle_has_security(bundle)) {
        add_finding(
            engine, BPSEC_PART_FAULT, WHOLE_PLACE, BPSEC_MALFORMED,
            reason_exact(arena, "A secured bundle cannot be checked whole: %s", bundle->fault));
    } else if (!is_checked) {
        Reason *detail = reason_new(arena, "Whether %s is secured cannot be seen: %s",
                                    bundle_name(arena, &bundle->primary), bundle->fault);
        add_finding(engine, BPSEC_PART_FAULT, WHOLE_PLACE, FINDING_UNCHECKED,
                    about(arena, detail, bundle, bundle->fault));
    }
}

void bpsec_report_fragment(Engine *engine, const Bundle *fragment, unsigned kind,
                           const Reason *detail)
{
    add_finding(engine, BPSEC_PART_FRAGMENT, place_of(fragment->raw, fragment->primary.raw), kind,
                detail);
}

static void report_operation(Engine *engine, const Bundle *bundle, const BpsecOperation *operation)
{
    const BpsecOutcome *outcome = &operation->outcome;
    unit_check(engine, &bpsec_protocol,
               &(CheckEvent){.kind = bpsec_is_bib(operation) ? CHECK_BIB : CHECK_BCB,
                             .is_empty = operation->plaintext.data && !operation->plaintext.size,
                             .target = operation->target.value,
                             .verdict = outcome->verdict,
                             .sender = operation->block->source});
    for (const Finding *finding = outcome->findings; finding; finding = finding->next)
        if (finding->kind != BPSEC_OVER_LIMIT)
            add_finding(engine, BPSEC_PART_OPERATION, WHOLE_PLACE, finding->kind, finding->detail);
    if (finding_in(outcome->findings, BPSEC_OVER_LIMIT))
        bpsec_report_over_limit(engine, bundle, BPSEC_PART_OPERATION, WHOLE_PLACE,
                                "an operation is past a limit");
}

static void report_block(Engine *engine, const BpsecReport *report, size_t index)
{
    Arena *arena = engine_scratch(engine);
    const BpsecBlock *block = &report->blocks[index];
    unsigned part = BPSEC_PART_BLOCK + (unsigned)index;
    if (block->fault && block->asb.is_over_limit)
        bpsec_report_over_limit(
            engine, report->bundle, part, WHOLE_PLACE,
            arena_printf(arena, "at block %" PRIu64 ", %s", block->block->number, block->fault));
    else if (block->fault)
        add_finding(engine, part, WHOLE_PLACE, BPSEC_MALFORMED_ASB,
                    reason_breaks(
                        arena,
                        reason_exact(arena, "The security block is not checked: %s", block->fault),
                        block->asb.broken));
    for (size_t i = 0; i < block->operation_count; i++)
        report_operation(engine, report->bundle, &block->operations[i]);
}

void bpsec_report_checks(Engine *engine, const BpsecReport *report)
{
    const Bundle *bundle = report->bundle;
    for (size_t i = 0; i < report->block_count; i++)
        report_block(engine, report, i);
    for (const Finding *finding = report->findings; finding; finding = finding->next)
        add_finding(engine, BPSEC_PART_BUNDLE, place_of(bundle->raw, bundle->primary.raw),
                    finding->kind, finding->detail);
    if (report->unmet && !(bundle->primary.flags & BUNDLE_FLAG_FRAGMENT))
        add_finding(engine, BPSEC_PART_BUNDLE, WHOLE_PLACE, FINDING_REQUIRED_MISSING,
                    report->unmet);
}
