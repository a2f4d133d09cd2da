/* A tally as a report for a person.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

#include <inttypes.h>

#include "engine/report/tally_words.h"

/* JSON and CSV have them all. */
#define SHOWN_SENDERS 8 /* of each protocol */
#define SHOWN_CAUSES 3  /* of each status or finding */
#define SHOWN_KEYS 6
#define WIDEST_SENDER 40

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
            writer_printf(out, "  %-5s  %-*s  %s\n", protocol, width, sender->name,
                          words_of_counts(out->arena, sender->checks));
            continue;
        }
        for (Status status = 0; status < STATUSES; status++)
            rest[status] += sender->checks[status];
    }
    if (end - first > SHOWN_SENDERS)
        writer_printf(out, "  %-5s  %-*s  %s\n", protocol, width,
                      arena_printf(out->arena, "%u more", end - first - SHOWN_SENDERS),
                      words_of_counts(out->arena, rest));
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

static void write_cause(Writer *out, const Tally *tally, const TallyEntry *entry)
{
    const char *frames = words_of_frames(out->arena, tally, entry);
    writer_printf(out, "  %s%s%s\n", frames, *frames ? ": " : "", entry->cause);
    /* A raw file has no times, and one sender. */
    bool has_origin = entry->period.is_known || tally->senders->len > 1;
    const char *more =
        words_joined(out->arena, has_origin ? words_of_origin(out->arena, entry) : "",
                     words_of_rule(out->arena, entry));
    if (*more)
        writer_printf(out, "    %s\n", more);
}

static void write_problem(Writer *out, const Tally *tally, const TallyProblem *problem)
{
    const TallyEntry *first = problem->causes[0];
    writer_printf(out, "\n%s: %s\n", words_of_weight(first), words_of_name(out->arena, first));
    for (size_t i = 0; i < problem->shown; i++)
        write_cause(out, tally, problem->causes[i]);
    if (problem->unshown)
        writer_printf(out, "  %" PRIu64 " more, of other causes; --json lists them\n",
                      problem->unshown);
    if (*first->advice && !first->is_allowed)
        writer_printf(out, "  What to do: %s.\n", first->advice);
}

static void write_evidence(Writer *out, const Tally *tally)
{
    writer_byte(out, '\n');
    for (const Fact *fact = words_of_evidence(out->arena, tally, SHOWN_KEYS); fact->title; fact++)
        writer_printf(out, "%-8s %s\n", fact->title, fact->text);
}

void tally_write_text(Writer *out, const Tally *tally)
{
    writer_printf(out, "%s: %s\n", tally_result_titles[tally_result(tally)],
                  words_of_checks(out->arena, tally));
    write_senders(out, tally->senders);
    link_list_write_text(out, tally->links);
    for (const TallyProblem *problem = tally_problems(out->arena, tally, SHOWN_CAUSES); problem;
         problem = problem->next)
        write_problem(out, tally, problem);
    if (tally_is_empty(tally))
        writer_text(out,
                    "\nNo protected SSP21, BPSec or DARE data was found, so nothing is proved. A "
                    "serial link type\nneeds a mapping, such as -d rtacser.data,ssp21.\n");
    if (tally->frames)
        write_evidence(out, tally);
}
