/* A bundle's journey in words.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/words.h"

#include <inttypes.h>

const char *verdict_name(Status status)
{
    return status == STATUS_NONE ? "unsecured" : status_names[status];
}

const char *hop_verdict(const Hop *hop)
{
    bool is_unchecked = hop_status(hop) == STATUS_NONE && hop->copy->id.is_fragment;
    return is_unchecked ? "unchecked" : verdict_name(hop_status(hop));
}

const char *hop_cause(const Hop *hop)
{
    if (hop->change.reason)
        return hop->change.reason->cause;
    return hop->copy->part_sizes[COPY_PART_CAUSE] ? copy_text(hop->copy, COPY_PART_CAUSE) : NULL;
}

const char *words_of_bundle(Arena *arena, const char *source, uint64_t time, uint64_t sequence)
{
    return arena_printf(arena, "%s %" PRIu64 ".%" PRIu64, source, time, sequence);
}

const char *words_of_id(const Journey *journey)
{
    const BundleCopy *copy = journey->first;
    return words_of_bundle(journey->arena, copy_text(copy, COPY_PART_SOURCE),
                           copy->id.creation_time, copy->id.sequence);
}

/* Names its sender, unless the text ends with that node. */
static void write_sender(Writer *out, const Hop *before, const Hop *hop)
{
    if (before && strcmp(before->to, hop->from) == 0)
        return;
    writer_text(out, before ? ", " : "");
    writer_text(out, hop->from);
}

const char *words_of_hops(const Journey *journey)
{
    Writer out = writer_on(journey->arena);
    const Hops *hops = &journey->hops;
    for (size_t i = 0; i < MIN(hops->count, LIMIT_TRACE_ORDERED_HOPS); i++) {
        const Hop *hop = &hops->items[i];
        write_sender(&out, i ? hop - 1 : NULL, hop);
        writer_printf(&out, " -%s-> %s", hop_verdict(hop), hop->to);
    }
    if (hops->count > LIMIT_TRACE_ORDERED_HOPS)
        writer_printf(&out, ", and %zu more hops", hops->count - LIMIT_TRACE_ORDERED_HOPS);
    return writer_string(&out);
}

const char *words_of_path(const Journey *journey)
{
    Writer out = writer_on(journey->arena);
    const Hop *before = NULL;
    for (const Hop *hop = journey->hops.items; hop <= journey->last; hop++) {
        if (!hop_is_new_link(journey, hop))
            continue;
        write_sender(&out, before, hop);
        writer_text(&out, " > ");
        writer_text(&out, hop->to);
        before = hop;
    }
    return writer_string(&out);
}

const char *words_of_fate(const Journey *journey)
{
    Writer out = writer_on(journey->arena);
    if (journey->changed)
        writer_printf(&out, "changed by %s, ", journey->changed_by);
    if (journey->deletion)
        writer_printf(&out, "deleted by %s, ",
                      copy_text(journey->deletion->carrier, COPY_PART_SOURCE));
    if (journey->is_delivered)
        writer_text(&out, "delivered, ");
    writer_text(&out, "last seen at ");
    writer_text(&out, journey->last->to);
    return writer_string(&out);
}

/* "received and delivered". */
static const char *describe_assertions(Arena *arena, const StatusReport *report)
{
    Writer out = writer_on(arena);
    for (ReportedEvent event = 0; event < REPORTED_EVENTS; event++)
        if (report->asserts[event])
            writer_printf(&out, "%s%s", out.size ? " and " : "", reported_event_names[event]);
    if (!out.size)
        writer_text(&out, "nothing");
    if (report->reason_code != REASON_CODE_NONE)
        writer_printf(&out, " (%s)", reason_code_name(report->reason_code));
    return writer_string(&out);
}

/* Those that tell of no fault share a line. */
static const char *describe_plain_reports(const Journey *journey)
{
    Writer out = writer_on(journey->arena);
    for (size_t i = 0; i < journey->report_count; i++) {
        const JourneyReport *report = &journey->reports[i];
        Status protection = report->review.protection;
        if (!report->review.detail)
            writer_printf(&out, "%s%s %s (%s)", out.size ? ", " : "Reports: ",
                          copy_text(report->carrier, COPY_PART_SOURCE),
                          describe_assertions(journey->arena, &report->review.report),
                          verdict_name(protection));
    }
    return out.size ? writer_string(&out) : NULL;
}

static const char *describe_own_report(const Journey *journey)
{
    Arena *arena = journey->arena;
    StatusReport report;
    for (size_t i = 0; i < journey->hops.count; i++)
        if (copy_status_report(journey->hops.items[i].copy, &report))
            return arena_printf(arena, "A status report on %s: %s",
                                words_of_bundle(arena, eid_text(arena, &report.subject.source),
                                                report.subject.creation_time,
                                                report.subject.sequence),
                                describe_assertions(arena, &report));
    return NULL;
}

static const char *describe_hop(const Journey *journey, const Hop *hop)
{
    const Reason *change = hop->change.reason;
    if (change)
        return reason_text(journey->arena, change);
    CopyHistory history = {.keeper = spool_keeper(journey->spool)};
    return arena_printf(journey->arena, "In %s: %s",
                        history_frame(journey->arena, &history, hop->copy), hop_cause(hop));
}

const char **words_of_events(const Journey *journey)
{
    const Hops *hops = &journey->hops;
    const char **lines =
        ARENA_ARRAY(journey->arena, const char *, hops->count + journey->report_count + 3);
    size_t count = 0;
    const char *last_cause = NULL;
    for (const Hop *hop = hops->items; hop < hops->items + hops->count; hop++) {
        const char *cause = hop_cause(hop);
        if (cause && g_strcmp0(cause, last_cause) != 0)
            lines[count++] = describe_hop(journey, hop);
        last_cause = cause;
    }
    for (size_t i = 0; i < journey->report_count; i++)
        if (journey->reports[i].review.detail)
            lines[count++] = reason_text(journey->arena, journey->reports[i].review.detail);
    lines[count] = describe_plain_reports(journey);
    count += lines[count] != NULL;
    lines[count] = describe_own_report(journey);
    return lines;
}
