/* Reads and writes bundle status reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/status_report.h"

#include "base/cbor.h"

#define RECORD_STATUS_REPORT 1
#define WHOLE_FIELDS 4
#define FRAGMENT_FIELDS 6

const char *const reported_event_names[REPORTED_EVENTS] = {"received", "forwarded", "delivered",
                                                           "deleted"};

/* [asserted], or [asserted, time]. */
static bool read_assertion(Reader *reader)
{
    CborList item = cbor_enter(reader, CBOR_ARRAY);
    bool is_asserted = reader_accept(reader, CBOR_TRUE);
    if (item.count == 0 || (!is_asserted && !reader_accept(reader, CBOR_FALSE)))
        reader->failed = true;
    for (size_t i = 1; i < item.count && !reader->failed; i++)
        cbor_read_item(reader);
    cbor_leave(reader, item);
    return is_asserted;
}

static void read_assertions(Reader *reader, StatusReport *report)
{
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    reader->failed |= list.count < REPORTED_EVENTS;
    for (ReportedEvent event = 0; event < REPORTED_EVENTS; event++)
        report->asserts[event] = read_assertion(reader);
    for (size_t i = REPORTED_EVENTS; i < list.count && !reader->failed; i++)
        cbor_read_item(reader);
    cbor_leave(reader, list);
}

bool status_report_read(Span payload, StatusReport *report)
{
    *report = (StatusReport){0};
    Reader reader = reader_on(payload);
    CborList record = cbor_enter(&reader, CBOR_ARRAY);
    if (record.count != 2 || cbor_read_uint(&reader).value != RECORD_STATUS_REPORT)
        return false;
    CborList fields = cbor_enter(&reader, CBOR_ARRAY);
    if (fields.count != WHOLE_FIELDS && fields.count != FRAGMENT_FIELDS)
        return false;
    read_assertions(&reader, report);
    report->reason_code = cbor_read_uint(&reader).value;

    BundlePrimary *subject = &report->subject;
    subject->source = eid_read(&reader);
    CborList timestamp = cbor_enter(&reader, CBOR_ARRAY);
    reader.failed |= timestamp.count != 2;
    subject->creation_time = cbor_read_uint(&reader).value;
    subject->sequence = cbor_read_uint(&reader).value;
    cbor_leave(&reader, timestamp);
    if (fields.count == FRAGMENT_FIELDS) {
        subject->flags = BUNDLE_FLAG_FRAGMENT;
        subject->fragment_offset = cbor_read_uint(&reader).value;
        report->fragment_size = cbor_read_uint(&reader).value;
    }
    cbor_leave(&reader, fields);
    cbor_leave(&reader, record);
    report->raw = reader_since(&reader, 0);
    return !reader.failed;
}

Span status_report_write(Arena *arena, const StatusReport *report)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 2);
    cbor_write_uint(&out, RECORD_STATUS_REPORT);
    cbor_write_head(&out, CBOR_ARRAY, WHOLE_FIELDS);
    cbor_write_head(&out, CBOR_ARRAY, REPORTED_EVENTS);
    for (ReportedEvent event = 0; event < REPORTED_EVENTS; event++) {
        cbor_write_head(&out, CBOR_ARRAY, 1);
        writer_byte(&out, report->asserts[event] ? CBOR_TRUE : CBOR_FALSE);
    }
    cbor_write_uint(&out, report->reason_code);
    writer_put(&out, report->subject.source.raw);
    cbor_write_head(&out, CBOR_ARRAY, 2);
    cbor_write_uint(&out, report->subject.creation_time);
    cbor_write_uint(&out, report->subject.sequence);
    return writer_span(&out);
}

bool status_report_blames_security(const StatusReport *report)
{
    return report->reason_code >= REASON_CODE_MISSING_OPERATION &&
           report->reason_code <= REASON_CODE_CONFLICTING_OPERATION;
}

const char *reason_code_name(uint64_t code)
{
    static const char *const names[] = {
        "no additional information",
        "lifetime expired",
        "forwarded over unidirectional link",
        "transmission canceled",
        "depleted storage",
        "destination endpoint ID unavailable",
        "no known route to destination from here",
        "no timely contact with next node on route",
        "block unintelligible",
        "hop limit exceeded",
        "traffic pared",
        "block unsupported",
        "missing security operation",
        "unknown security operation",
        "unexpected security operation",
        "failed security operation",
        "conflicting security operation",
    };
    return code < G_N_ELEMENTS(names) ? names[code] : "unassigned";
}
