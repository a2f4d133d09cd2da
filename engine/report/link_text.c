/* Links as a person reads them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/link_list.h"

#include <inttypes.h>

#include "engine/report/time_text.h"

/* JSON has them all. */
#define SHOWN_LINKS 20
#define DETAILED_LINKS 8
#define NS_PER_MS 1000000
/* Longer than any time to live, which has 32 bits. */
#define LONGEST_MARGIN_MS (INT64_C(1) << 40)

const char *const link_cell_titles[LINK_CELLS] = {
    [CELL_INITIATOR] = "Initiator", [CELL_RESPONDER] = "Responder",
    [CELL_STATE] = "State",         [CELL_SINCE] = "Since (UTC)",
    [CELL_MODE] = "Mode",           [CELL_CIPHER] = "Cipher",
    [CELL_SESSIONS] = "Sessions",   [CELL_HANDSHAKE] = "Handshake",
    [CELL_MESSAGES] = "Messages",   [CELL_MARGIN] = "Least TTL margin",
    [CELL_DRIFT] = "Drift",         [CELL_EXPIRY] = "Certificates expire",
    [CELL_CAUSE] = "Cause",
};

static const char *since_text(Arena *arena, const LinkEvent *link)
{
    if (link->since_ns.is_known)
        return time_text(arena, link->since_ns.value);
    return link->since_frame ? arena_printf(arena, "frame %u", link->since_frame) : "";
}

static const char *margin_text(Arena *arena, Measure margin_ms)
{
    if (!margin_ms.is_known)
        return "";
    int64_t ms = CLAMP(margin_ms.value, -LONGEST_MARGIN_MS, LONGEST_MARGIN_MS);
    return arena_printf(arena, "%s%s", ms < 0 ? "-" : "",
                        duration_text(arena, ABS(ms) * NS_PER_MS));
}

/* The earlier of the two ends' dates is the one that stops the link. */
static const char *expiry_text(Arena *arena, const Measure expiry_s[LINK_ENDS])
{
    Measure first = expiry_s[LINK_INITIATOR];
    Measure other = expiry_s[LINK_RESPONDER];
    if (!first.is_known || (other.is_known && other.value < first.value))
        first = other;
    return first.is_known ? date_text(arena, first.value) : "";
}

LinkRow link_row(Arena *arena, const LinkEvent *link)
{
    Measure handshake = link->handshake_ns;
    Measure drift = link->drift_ppm;
    return (LinkRow){{
        [CELL_INITIATOR] = link->ends[LINK_INITIATOR],
        [CELL_RESPONDER] = link->ends[LINK_RESPONDER],
        [CELL_STATE] = link_state_names[link->state],
        [CELL_SINCE] = since_text(arena, link),
        [CELL_MODE] = link->mode ? link->mode : "",
        [CELL_CIPHER] = link->cipher ? link->cipher : "",
        [CELL_SESSIONS] = arena_printf(arena, "%" PRIu64, link->sessions),
        [CELL_HANDSHAKE] = handshake.is_known ? duration_text(arena, handshake.value) : "",
        [CELL_MESSAGES] =
            arena_printf(arena, "%" PRIu64 " out, %" PRIu64 " back", link->messages[LINK_INITIATOR],
                         link->messages[LINK_RESPONDER]),
        [CELL_MARGIN] = margin_text(arena, link->least_margin_ms),
        [CELL_DRIFT] = drift.is_known ? arena_printf(arena, "%+" PRId64 " ppm", drift.value) : "",
        [CELL_EXPIRY] = expiry_text(arena, link->expiry_s),
        [CELL_CAUSE] = link->cause ? link->cause : "",
    }};
}

const char *link_list_summary(Arena *arena, const LinkList *list)
{
    static const LinkState order[LINK_STATES] = {LINK_SILENT, LINK_NEVER_UP, LINK_UNKNOWN, LINK_UP};
    unsigned counts[LINK_STATES] = {0};
    for (unsigned i = 0; i < list->links->len; i++)
        counts[((const LinkEvent *)list->links->pdata[i])->state]++;
    Writer text = writer_on(arena);
    for (size_t i = 0; i < LINK_STATES; i++)
        if (counts[order[i]])
            writer_printf(&text, "%s%u %s", text.size ? ", " : "", counts[order[i]],
                          link_state_names[order[i]]);
    if (list->is_partial)
        writer_text(&text, ", and more than a report lists");
    return writer_string(&text);
}

/* Writes the cells from `first` to `last` that are not empty, as one line. */
static void write_details(Writer *out, const LinkRow *row, LinkCell first, LinkCell last)
{
    static const char *const labels[LINK_CELLS] = {
        [CELL_SESSIONS] = "sessions: ", [CELL_HANDSHAKE] = "handshake: ",
        [CELL_MESSAGES] = "messages: ", [CELL_MARGIN] = "least TTL margin: ",
        [CELL_DRIFT] = "drift: ",       [CELL_EXPIRY] = "certificates expire: ",
    };
    size_t start = out->size;
    for (LinkCell cell = first; cell <= last; cell++)
        if (*row->cells[cell])
            writer_printf(out, "%s%s%s", out->size == start ? "    " : "; ",
                          labels[cell] ? labels[cell] : "", row->cells[cell]);
    if (out->size > start)
        writer_byte(out, '\n');
}

static void write_link(Writer *out, const LinkEvent *link, bool is_detailed)
{
    LinkRow row = link_row(out->arena, link);
    const char *since = row.cells[CELL_SINCE];
    writer_printf(out, "  %s to %s: %s%s%s\n", row.cells[CELL_INITIATOR], row.cells[CELL_RESPONDER],
                  row.cells[CELL_STATE], *since ? " since " : "", since);
    if (!is_detailed)
        return;
    write_details(out, &row, CELL_CAUSE, CELL_CAUSE);
    write_details(out, &row, CELL_MODE, CELL_HANDSHAKE);
    write_details(out, &row, CELL_MESSAGES, CELL_EXPIRY);
}

void link_list_write_text(Writer *out, const LinkList *list)
{
    unsigned count = list->links->len;
    if (!count)
        return;
    writer_printf(out, "\nLinks: %s\n", link_list_summary(out->arena, list));
    for (unsigned i = 0; i < MIN(count, SHOWN_LINKS); i++) {
        const LinkEvent *link = list->links->pdata[i];
        bool stands_out = link->state != LINK_UP && i < DETAILED_LINKS;
        write_link(out, link, count <= DETAILED_LINKS || stands_out);
    }
    if (count > SHOWN_LINKS)
        writer_printf(out, "  %u more; --json lists them\n", count - SHOWN_LINKS);
}
