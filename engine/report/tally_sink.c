/* Counts the engine's events in a tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_sink.h"

#include "engine/protocol.h"

static void count_problem(Tally *tally, const Event *event)
{
    g_autoptr(Arena) arena = arena_new();
    const char *protocol = event->protocol ? event->protocol->name : "";
    if (event->kind == EVENT_CHECK) {
        const CheckEvent *check = &event->check;
        Verdict verdict = check->verdict;
        verdict.reason = reason_inert(arena, verdict.reason);
        tally_check(tally, event->frame, check->kind, check->sender, &verdict, check->is_empty);
    } else if (event->kind == EVENT_FINDING) {
        tally_finding(tally, event->frame, protocol,
                      event_finding_type(event->protocol, event->finding.kind),
                      reason_inert(arena, event->finding.detail));
    } else if (event->kind == EVENT_MENTION) {
        tally_entry(tally, event->frame,
                    &(TallyEntry){.kind = ENTRY_REMARK,
                                  .weight = WEIGHT_NOTE,
                                  .protocol = protocol,
                                  .name = event->mention.name,
                                  .cause = reason_text(arena, event->mention.detail),
                                  .count = 1});
    }
}

static void count_event(void *tally, const Event *event)
{
    const CheckEvent *check = &event->check;
    if (event->kind == EVENT_CHECK && check->verdict.status == STATUS_VERIFIED)
        tally_check(tally, event->frame, check->kind, check->sender, &check->verdict,
                    check->is_empty);
    else
        count_problem(tally, event);
}

Sink tally_sink(Tally *tally)
{
    return (Sink){.take = count_event, .context = tally};
}
