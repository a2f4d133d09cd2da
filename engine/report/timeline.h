/* What happened when, in a lane for each link or sender. Time is cut into a fixed number of slots,
 * which double in length whenever the capture outgrows them, so a week takes the memory of a
 * second.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "engine/event.h"
#include "engine/report/period.h"

#define TIMELINE_SLOTS 256

/* A slot has a set of these. */
enum {
    MARK_VERIFIED = 1 << 0,
    MARK_EMBEDDED_KEY = 1 << 1, /* a check passed with a key from the capture */
    MARK_NEW_SESSION = 1 << 2,
    MARK_WARNING = 1 << 3,
    MARK_UNDECIDED = 1 << 4,
    MARK_DOWN = 1 << 5, /* the link was silent, or had never been up */
    MARK_FAILED = 1 << 6,
};

typedef struct {
    uint64_t link; /* its id; 0 for a sender */
    char *protocol;
    char *name;                    /* that of a link has a line for each end */
    Endpoint ends[2];              /* between which a link was last seen */
    uint8_t slots[TIMELINE_SLOTS]; /* a ring; see timeline_slot() */
} Lane;

typedef struct {
    Period period;
    unsigned shift;   /* a slot lasts 2 to this power of nanoseconds */
    GPtrArray *lanes; /* of Lane, in the order of their first events */

    /* Private. */
    GHashTable *index;
} Timeline;

Timeline *timeline_new(void);
void timeline_free(Timeline *timeline);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Timeline, timeline_free)

/* Each adds the lane if it is new. Past the limit, they give one lane for all the others. */
Lane *timeline_sender_lane(Timeline *timeline, const char *protocol, const char *name);
Lane *timeline_link_lane(Timeline *timeline, const char *protocol, uint64_t link);

/* Makes the timeline reach that time. */
void timeline_cover(Timeline *timeline, int64_t time_ns);
void timeline_mark(Timeline *timeline, Lane *lane, int64_t first_ns, int64_t last_ns,
                   unsigned marks);

/* How many slots the period touches, and the marks of one of them, counted from 0. */
unsigned timeline_slot_count(const Timeline *timeline);
unsigned timeline_slot(const Timeline *timeline, const Lane *lane, unsigned index);

/* The member `timeline` of an object that is open. It takes a timeline from the plugin to the
 * command, and is no part of `--json`. */
void timeline_write_json(JsonWriter *json, const Timeline *timeline);
/* Into an empty timeline, which stays so if the object has none. */
void timeline_read_json(Timeline *timeline, Arena *scratch, const JsonValue *object);

/* timeline_html.c. Writes nothing if there are no lanes. */
void timeline_write_html(Writer *out, const Timeline *timeline, bool trusts_embedded_keys);
