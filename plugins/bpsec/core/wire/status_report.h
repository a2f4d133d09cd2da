/* A bundle status report (RFC 9171 §6.1.1), with the reason codes of RFC 9172 §7.1.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/bundle.h"

typedef enum {
    REPORTED_RECEIVED,
    REPORTED_FORWARDED,
    REPORTED_DELIVERED,
    REPORTED_DELETED,
    REPORTED_EVENTS,
} ReportedEvent;

extern const char *const reported_event_names[REPORTED_EVENTS];

enum {
    REASON_CODE_NONE = 0,
    REASON_CODE_DEPLETED_STORAGE = 4,
    REASON_CODE_MISSING_OPERATION = 12,
    REASON_CODE_UNKNOWN_OPERATION,
    REASON_CODE_UNEXPECTED_OPERATION,
    REASON_CODE_FAILED_OPERATION,
    REASON_CODE_CONFLICTING_OPERATION,
};

typedef struct {
    Span raw;
    bool asserts[REPORTED_EVENTS];
    uint64_t reason_code;
    /* The bundle that it is about. Only its source, timestamp and fragment fields are set. */
    BundlePrimary subject;
    uint64_t fragment_size;
} StatusReport;

/* False unless the payload of an administrative record is a status report. */
bool status_report_read(Span payload, StatusReport *report);
/* For a subject that is no fragment, and without times. */
Span status_report_write(Arena *arena, const StatusReport *report);

/* Whether the reason is one of BPSec's. */
bool status_report_blames_security(const StatusReport *report);
/* "failed security operation". */
const char *reason_code_name(uint64_t code);
