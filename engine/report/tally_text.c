/* A tally as a report for a person.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

#include <inttypes.h>

/* JSON and CSV have them all. */
#define SHOWN_SENDERS 8 /* of each protocol */
#define SHOWN_CAUSES 3  /* of each status or finding */
#define WIDEST_SENDER 40

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* "18 verified, 2 failed". */
static void write_counts(Writer *out, const uint64_t checks[STATUSES])
{
    static const Status order[STATUSES] = {STATUS_VERIFIED, STATUS_FAILED, STATUS_NO_KEY,
                                           STATUS_UNSUPPORTED, STATUS_UNAUTHENTICATED};
    const char *separator = "";
    for (size_t i = 0; i < STATUSES; i++) {
        if (checks[order[i]]) {
            writer_printf(out, "%s%" PRIu64 " %s", separator, checks[order[i]],
                          status_names[order[i]]);
            separator = ", ";
        }
    }
    writer_byte(out, '\n');
}

static void write_result(Writer *out, const Tally *tally)
{
    static const char *const titles[TALLY_RESULTS] = {"OK", "UNDECIDED", "FAILED"};
    uint64_t count = tally_check_count(tally);
    writer_printf(out, "%s: ", titles[tally_result(tally)]);
    if (!count) {
        writer_printf(out, "no checks in %" PRIu64 " frame%s\n", tally->frames,
                      plural(tally->frames));
        return;
    }
    writer_printf(out, "%" PRIu64 " check%s in %" PRIu64 " frame%s: ", count, plural(count),
                  tally->frames, plural(tally->frames));
    write_counts(out, tally->checks);
}

/* Writes the senders from `first` on that have its protocol, and returns the index after them. */
static unsigned write_protocol(Writer *out, const GPtrArray *senders, unsigned first, int width)
{
    const char *protocol = ((const TallySender *)senders->pdata[first])->protocol;
    uint64_t rest[STATUSES] = {0};
    unsigned end = first;
    for (; end < senders->len; end++) {
        const TallySender *sender = senders->pdata[end];
        if (strcmp(sender->protocol, protocol) != 0)
            break;
        if (end - first < SHOWN_SENDERS) {
            writer_printf(out, "  %-5s  %-*s  ", protocol, width, sender->name);
            write_counts(out, sender->checks);
            continue;
        }
        for (Status status = 0; status < STATUSES; status++)
            rest[status] += sender->checks[status];
    }
    if (end - first > SHOWN_SENDERS) {
        writer_printf(out, "  %-5s  %-*s  ", protocol, width,
                      arena_printf(out->arena, "%u more", end - first - SHOWN_SENDERS));
        write_counts(out, rest);
    }
    return end;
}

static void write_senders(Writer *out, const GPtrArray *senders)
{
    size_t width = 0;
    for (unsigned i = 0; i < senders->len; i++)
        width = MAX(width, strlen(((const TallySender *)senders->pdata[i])->name));
    writer_text(out, senders->len ? "\n" : "");
    for (unsigned i = 0; i < senders->len;)
        i = write_protocol(out, senders, i, (int)MIN(width, WIDEST_SENDER));
}

/* "3 times, in frames 2, 7, 9". */
static void write_frames(Writer *out, const TallyEntry *entry)
{
    if (entry->count > 1)
        writer_printf(out, "%" PRIu64 " times%s", entry->count, entry->frame_count ? ", " : "");
    if (!entry->frame_count)
        return;
    bool has_more = entry->frame_count == TALLY_FIRST_FRAMES && entry->count > entry->frame_count;
    writer_printf(out, "%sin frame%s ", has_more ? "first " : "", plural(entry->frame_count));
    for (size_t i = 0; i < entry->frame_count; i++)
        writer_printf(out, "%s%u", i ? ", " : "", entry->frames[i]);
}

static bool same_problem(const TallyEntry *a, const TallyEntry *b)
{
    return a->kind == b->kind && a->weight == b->weight && strcmp(a->protocol, b->protocol) == 0 &&
           strcmp(a->check, b->check) == 0 && strcmp(a->name, b->name) == 0;
}

static void write_title(Writer *out, const TallyEntry *entry)
{
    static const char *const titles[WEIGHTS] = {"Note", "Warning", "Undecided", "Failed"};
    writer_printf(out, "\n%s: %s%s%s%s%s\n", entry->is_allowed ? "Allowed" : titles[entry->weight],
                  entry->protocol, *entry->protocol ? " " : "", entry->check,
                  *entry->check ? " " : "", entry->name);
}

/* Writes the entry at `first`, and the later ones that differ from it only in their cause. */
static void write_problem(Writer *out, const GPtrArray *entries, unsigned first, bool *is_written)
{
    const TallyEntry *problem = entries->pdata[first];
    uint64_t unshown = 0;
    unsigned causes = 0;
    write_title(out, problem);
    for (unsigned i = first; i < entries->len; i++) {
        const TallyEntry *entry = entries->pdata[i];
        if (!same_problem(entry, problem))
            continue;
        is_written[i] = true;
        if (++causes > SHOWN_CAUSES) {
            unshown += entry->count;
            continue;
        }
        size_t start = out->size;
        writer_text(out, "  ");
        write_frames(out, entry);
        writer_printf(out, "%s%s\n", out->size > start + 2 ? ": " : "", entry->cause);
    }
    if (unshown)
        writer_printf(out, "  %" PRIu64 " more, of other causes; --json lists them\n", unshown);
    if (*problem->advice && !problem->is_allowed)
        writer_printf(out, "  What to do: %s.\n", problem->advice);
}

void tally_write_text(Writer *out, const Tally *tally)
{
    write_result(out, tally);
    write_senders(out, tally->senders);
    bool *is_written = ARENA_ARRAY(out->arena, bool, tally->entries->len);
    for (unsigned i = 0; i < tally->entries->len; i++)
        if (!is_written[i])
            write_problem(out, tally->entries, i, is_written);
    if (!tally_check_count(tally) && !tally->entries->len)
        writer_text(out,
                    "\nNo protected SSP21, BPSec or DARE data was found, so nothing is proved. A "
                    "serial link type\nneeds a mapping, such as -d rtacser.data,ssp21.\n");
}
