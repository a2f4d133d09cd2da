/* Counts the engine's events in a tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_sink.h"

#include "engine/protocol.h"

static unsigned mark_of_weight(TallyWeight weight)
{
    static const unsigned marks[WEIGHTS] = {[WEIGHT_WARNING] = MARK_WARNING,
                                            [WEIGHT_UNDECIDED] = MARK_UNDECIDED,
                                            [WEIGHT_FAILED] = MARK_FAILED};
    return marks[weight];
}

static unsigned mark_of_check(const CheckEvent *check)
{
    const Verdict *verdict = &check->verdict;
    if (verdict->status != STATUS_VERIFIED)
        return mark_of_weight(tally_check_weight(verdict->status, check->is_empty));
    /* It is public, and proves nothing about who sent it. */
    if (check->kind == CHECK_CERTIFICATE)
        return 0;
    return verdict->key && verdict->key->owner == KEY_OF_CAPTURE ? MARK_EMBEDDED_KEY
                                                                 : MARK_VERIFIED;
}

static bool is_between(const Event *event, const Endpoint *source, const Endpoint *destination)
{
    return span_equal(span(&event->source, sizeof *source), span(source, sizeof *source)) &&
           span_equal(span(&event->destination, sizeof *source), span(destination, sizeof *source));
}

/* Bytes that a connection has lost have no sender, but may be those of any link that it carries. */
static bool mark_links_between_ends(Timeline *timeline, const Event *event, unsigned mark)
{
    bool is_marked = false;
    for (unsigned i = 0; event->source.address_size && i < timeline->lanes->len; i++) {
        Lane *lane = timeline->lanes->pdata[i];
        if (is_between(event, &lane->ends[0], &lane->ends[1]) ||
            is_between(event, &lane->ends[1], &lane->ends[0])) {
            timeline_mark(timeline, lane, event->time_ns, event->time_ns, mark);
            is_marked = true;
        }
    }
    return is_marked;
}

static void mark_event(Timeline *timeline, const Event *event, unsigned mark)
{
    if (!mark || !event->has_time)
        return;
    const char *protocol = event->protocol ? event->protocol->name : "";
    const EventSender *sender = &event->sender;
    Lane *lane = NULL;
    if (sender->link)
        lane = timeline_link_lane(timeline, protocol, sender->link);
    else if (sender->name)
        lane = timeline_sender_lane(timeline, protocol, sender->name);
    else if (!mark_links_between_ends(timeline, event, mark))
        lane = timeline_sender_lane(timeline, protocol, "(no sender known)");
    if (!lane)
        return;
    timeline_mark(timeline, lane, event->time_ns, event->time_ns, mark);
    if (lane->link && event->kind == EVENT_CHECK) {
        lane->ends[0] = event->source;
        lane->ends[1] = event->destination;
    }
}

static void mark_link(Tally *tally, const Event *event)
{
    const LinkEvent *link = &event->link;
    const LinkEvent *before = link_list_find(tally->links, link->id);
    Lane *lane = timeline_link_lane(tally->timeline, event->protocol->name, link->id);
    if (lane->link) {
        g_free(lane->name);
        lane->name =
            g_strdup_printf("%s\nto %s", link->ends[LINK_INITIATOR], link->ends[LINK_RESPONDER]);
    }
    if (link->is_new_session)
        mark_event(tally->timeline, event, MARK_NEW_SESSION);
    /* A link is not up yet while its first handshake runs, but nothing is wrong with it. */
    if (before && link_is_down(before) && before->cause && before->since_ns.is_known &&
        link->since_ns.is_known && link->state != before->state)
        timeline_mark(tally->timeline, lane, before->since_ns.value, link->since_ns.value,
                      MARK_DOWN);
    if (link_is_down(link) && link->cause && link->since_ns.is_known)
        timeline_mark(tally->timeline, lane, link->since_ns.value,
                      MAX(tally->period.last_ns, link->since_ns.value), MARK_DOWN);
}

static void count_event(void *context, const Event *event)
{
    Tally *tally = context;
    if (event->kind == EVENT_CHECK) {
        tally_check(tally, event);
        mark_event(tally->timeline, event, mark_of_check(&event->check));
    } else if (event->kind == EVENT_FINDING) {
        const FindingType *type = event_finding_type(event->protocol, event->finding.kind);
        tally_finding(tally, event);
        mark_event(tally->timeline, event, mark_of_weight(tally_finding_weight(type)));
    } else if (event->kind == EVENT_MENTION) {
        tally_mention(tally, event);
    } else if (event->kind == EVENT_LINK) {
        mark_link(tally, event);
        link_list_put(tally->links, &event->link);
    }
}

Sink tally_sink(Tally *tally)
{
    return (Sink){.take = count_event, .context = tally};
}
