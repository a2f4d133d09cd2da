/* What `sealshark watch` makes its lines of: a record for each thing that a tally counts, as it is
 * counted, and for each change of a link. The plugins write them as JSON, and the command reads
 * them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "engine/event.h"
#include "engine/report/tally.h"

typedef enum {
    RECORD_CHECK,
    RECORD_FINDING, /* or a remark */
    RECORD_LINK,
    RECORD_SUMMARY,
    RECORD_KINDS,
} RecordKind;

extern const char *const record_kind_names[RECORD_KINDS];

/* No text is NULL, and all are printable. */
typedef struct {
    RecordKind kind;
    /* Only its kind, weight, protocol, check, name, cause and advice. A link's name is its state.
     */
    TallyEntry entry;
    /* The same for the records of one link, and for those of one cause between the same hosts. */
    const char *group;
    const char *source; /* of a link, its initiator */
    const char *destination;
    const char *sender;
    uint32_t frame; /* or 0 */
    Measure time_ns;
} EventRecord;

/* Starts zeroed, but for the first four. */
typedef struct {
    Tally *tally;
    bool wants_verified;
    void (*write)(void *context, const char *json);
    void *context;

    const Event *event; /* private: the one that is being counted */
} RecordSink;

/* In place of tally_sink(). From now on, whatever else is added to the tally has a record too. */
Sink record_sink(RecordSink *sink);

/* The record of a remark that nobody sent. */
EventRecord record_of_entry(const TallyEntry *entry);
EventRecord record_copy(Arena *arena, const EventRecord *record);
/* False if `object` is no record. */
bool record_read(Arena *arena, const JsonValue *object, EventRecord *record);
