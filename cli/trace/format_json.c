/* A trace as JSON, with a line for each bundle. docs/trace.schema.json has its members.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/format.h"

#include "base/json_writer.h"
#include "cli/trace/words.h"
#include "engine/layer.h"
#include "engine/report/members.h"

static void write_host(JsonWriter *json, const char *name, const Endpoint *end)
{
    member_write_text(json, name, end->address_size ? endpoint_host(json->out.arena, end) : NULL);
}

static void write_sighting(JsonWriter *json, const Journey *journey, const BundleCopy *copy)
{
    const CopyHop *hop = &copy->hop;
    json_write_string(json, "file", spool_file_name(journey->spool, copy));
    json_write_uint(json, "frame", hop->frame);
    member_write_time(json, "time", (Measure){hop->time_ns != 0, hop->time_ns});
}

static void write_hop(JsonWriter *json, const Journey *journey, const Hop *hop)
{
    json_open(json, NULL, '{');
    write_sighting(json, journey, hop->copy);
    write_host(json, "from", &hop->copy->hop.from);
    write_host(json, "to", &hop->copy->hop.to);
    json_write_string(json, "status", hop_verdict(hop));
    json_write_boolean(json, "changed", hop->copy->is_changed);
    member_write_text(json, "cause", hop_cause(hop));
    json_write_uint(json, "fragments", hop->fragments + hop->copy->id.is_fragment);
    json_open(json, "also_in", '[');
    for (size_t i = 1; i < hop->sighting_count; i++) {
        json_open(json, NULL, '{');
        write_sighting(json, journey, hop->sightings[i]);
        json_close(json, '}');
    }
    json_close(json, ']');
    json_close(json, '}');
}

static void write_report(JsonWriter *json, const Journey *journey, const JourneyReport *report)
{
    const ReportReview *review = &report->review;
    json_open(json, NULL, '{');
    write_sighting(json, journey, report->carrier);
    json_write_string(json, "node", copy_text(report->carrier, COPY_PART_SOURCE));
    json_open(json, "events", '[');
    for (ReportedEvent event = 0; event < REPORTED_EVENTS; event++)
        if (review->report.asserts[event])
            json_write_string(json, NULL, reported_event_names[event]);
    json_close(json, ']');
    json_write_uint(json, "reason_code", review->report.reason_code);
    json_write_string(json, "reason", reason_code_name(review->report.reason_code));
    if (review->agreement == AGREEMENT_YES || review->agreement == AGREEMENT_NO)
        json_write_boolean(json, "agreed", review->agreement == AGREEMENT_YES);
    else
        member_write_text(json, "agreed", NULL);
    json_write_string(json, "protection", verdict_name(review->protection));
    member_write_text(json, "cause", review->detail ? review->detail->cause : NULL);
    json_close(json, '}');
}

static void begin(Writer *out)
{
    writer_text(out, "{\"bundles\":[");
}

static void write_bundle(Writer *out, const Journey *journey, bool is_first)
{
    const BundleCopy *copy = journey->first;
    writer_text(out, is_first ? "\n" : ",\n");
    JsonWriter json = json_writer(out->arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "source", copy_text(copy, COPY_PART_SOURCE));
    json_write_string(&json, "destination", journey->destination);
    json_write_uint(&json, "created", copy->id.creation_time);
    json_write_uint(&json, "sequence", copy->id.sequence);
    json_write_boolean(&json, "administrative", copy->is_administrative);
    json_open(&json, "hops", '[');
    for (size_t i = 0; i < journey->hops.count; i++)
        write_hop(&json, journey, &journey->hops.items[i]);
    json_close(&json, ']');
    json_open(&json, "reports", '[');
    for (size_t i = 0; i < journey->report_count; i++)
        write_report(&json, journey, &journey->reports[i]);
    json_close(&json, ']');
    write_host(&json, "last_seen", &journey->last->copy->hop.to);
    member_write_text(&json, "changed_by", journey->changed_by);
    json_close(&json, '}');
    writer_put(out, writer_span(&json.out));
}

static void write_path(JsonWriter *json, const PathSum *path)
{
    json_open(json, NULL, '{');
    json_open(json, "nodes", '[');
    for (NodeSum **node = path->nodes; *node; node++)
        json_write_string(json, NULL, (*node)->name);
    json_close(json, ']');
    json_write_string(json, "destination", path->destination);
    json_write_uint(json, "bundles", path->counts.bundles);
    for (Status status = 0; status <= STATUS_NONE; status++)
        json_write_uint(json, verdict_name(status), path->counts.verdicts[status]);
    json_write_uint(json, "changed", path->counts.changed);
    json_write_uint(json, "delivered", path->counts.delivered);
    json_write_uint(json, "deleted", path->counts.deleted);
    json_write_uint(json, "went_no_further", path->is_short ? path->unexplained : 0);
    json_close(json, '}');
}

static void finish(Writer *out, const TraceEnd *end)
{
    JsonWriter json = json_writer(out->arena, JSON_TEXT);
    json_open(&json, "paths", '[');
    for (unsigned i = 0; i < end->summary->paths->len; i++)
        write_path(&json, end->summary->paths->pdata[i]);
    json_close(&json, ']');
    json_write_string(&json, "result", tally_result_names[end->result]);
    writer_printf(out, "\n],%s}\n", writer_string(&json.out));
}

const TraceFormat trace_json = {begin, write_bundle, finish};
