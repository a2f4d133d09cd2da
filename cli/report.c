/* What --explain and --json print.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/report.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/text.h"

#define BYTES_PER_LINE 32

static void print_step(const char *name, Span value)
{
    g_autoptr(Arena) arena = arena_new();
    fprintf(stderr, "%s (%zu byte%s)\n", name, value.size, value.size == 1 ? "" : "s");
    for (; value.size; value = span_from(value, BYTES_PER_LINE))
        fprintf(stderr, "    %s\n", hex_encode(arena, span_head(value, BYTES_PER_LINE)));
}

static void take_step(Explain *self, const char *name, Span value)
{
    Report *report = (Report *)self;
    if (report->as_text)
        print_step(name, value);
    if (!report->as_json)
        return;
    JsonWriter *json = &report->steps;
    json_open(json, NULL, '{');
    json_write_string(json, "name", name);
    json_write_string(json, "value", hex_encode(json->out.arena, value));
    json_close(json, '}');
}

void report_begin(Report *report, Arena *arena)
{
    report->explain.step = take_step;
    report->steps = report->checks = report->findings = json_writer(arena, JSON_TEXT);
}

Explain *report_explain(Report *report)
{
    return report->as_text || report->as_json ? &report->explain : NULL;
}

const char *report_check(Report *report, Arena *arena, CheckKind kind, const char *target,
                         uint64_t number, const Verdict *verdict)
{
    const char *reason =
        verdict->status == STATUS_VERIFIED ? NULL : reason_text(arena, verdict->reason);
    if (report->as_json) {
        JsonWriter *json = &report->checks;
        json_open(json, NULL, '{');
        json_write_string(json, "check", check_names[kind]);
        json_write_uint(json, "target", number);
        json_write_string(json, "status", status_names[verdict->status]);
        if (reason)
            json_write_string(json, "reason", reason);
        json_close(json, '}');
    }
    return arena_printf(arena, "%s %" PRIu64 ": %s %s%s%s", target, number, check_names[kind],
                        status_names[verdict->status], reason ? ": " : "", reason ? reason : "");
}

const char *report_finding(Report *report, Arena *arena, const FindingType *type,
                           const char *target, uint64_t number)
{
    if (report->as_json) {
        JsonWriter *json = &report->findings;
        json_open(json, NULL, '{');
        json_write_string(json, "finding", type->tag);
        json_write_uint(json, "target", number);
        json_write_string(json, "summary", type->summary);
        json_close(json, '}');
    }
    return arena_printf(arena, "%s %" PRIu64 ": finding %s: %s", target, number, type->tag,
                        type->summary);
}

void report_end(Report *report, bool ok)
{
    if (!report->as_json)
        return;
    printf("{\"ok\":%s,\"steps\":[%s],\"checks\":[%s],\"findings\":[%s]", ok ? "true" : "false",
           writer_string(&report->steps.out), writer_string(&report->checks.out),
           writer_string(&report->findings.out));
    if (report->result.data)
        printf(",\"result\":\"%s\"", hex_encode(report->steps.out.arena, report->result));
    puts("}");
}
