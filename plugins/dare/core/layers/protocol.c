/* DARE as the engine knows it, and the search for its units, which are known by the members that
 * tell of protection.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/layers/judge.h"
#include "plugins/dare/core/wire/evidence.h"

/* Whatever dare_find_protection() finds has one: `dig` or a digest, `Salt` or `Malt`, or A256CBC.
 */
static const Mark marks[] = {
    {{'d', 'i', 'g'}, {'d', 'i', 'g'}}, {{'D', 'i', 'g'}, {'D', 'i', 'g'}},
    {{'S', 'a', 'l'}, {'S', 'a', 'l'}}, {{'M', 'a', 'l'}, {'M', 'a', 'l'}},
    {{'6', 'C', 'B'}, {'6', 'C', 'B'}},
};

static Find search(const Haystack *haystack)
{
    Span bytes = haystack->bytes;
    size_t member = haystack->has_mark
                        ? dare_find_protection(bytes, haystack->from, haystack->goes_on)
                        : bytes.size;
    size_t header = haystack->is_lead_in ? dare_find_header(bytes, haystack->from) : bytes.size;
    if (member < bytes.size)
        return (Find){header < member ? EVIDENCE_UNIT : EVIDENCE_PART, member};
    return (Find){header < bytes.size ? EVIDENCE_WEAK : EVIDENCE_NONE, header};
}

static void report_unsigned(void *engine, const DareEntry *frame, unsigned finding,
                            const Reason *detail)
{
    Origin origin = {.frame = frame->packet,
                     .has_time = frame->time_ns.is_known,
                     .time_ns = frame->time_ns.value};
    sender_finding(engine, origin, (EventSender){.name = frame->sender_name}, &dare_protocol,
                   finding, detail);
}

static void expire(Engine *engine, void *state)
{
    const DareCapture *capture = state;
    if (!capture->verifier || !dare_forgets(engine))
        return;
    dare_forget(capture->verifier, engine_scratch(engine), report_unsigned, engine);
    if (g_hash_table_size(capture->senders) > LIMIT_DARE_WATCHED_SENDERS)
        g_hash_table_remove_all(capture->senders);
}

static void report_unfinished(Engine *engine, void *state)
{
    const DareCapture *capture = state;
    if (capture->verifier)
        dare_each_unsigned(capture->verifier, engine_scratch(engine), report_unsigned, engine);
}

static void free_capture(Engine *engine G_GNUC_UNUSED, void *state)
{
    DareCapture *capture = state;
    g_clear_pointer(&capture->verifier, dare_verifier_free);
    g_clear_pointer(&capture->senders, g_hash_table_unref);
}

const Protocol dare_protocol = {
    .name = "DARE",
    .unit = DARE_UNIT_NAME,
    .findings = dare_finding_types,
    .finding_count = DARE_FINDING_KINDS,
    .rules = &dare_rule_table,
    .layers = (const Layer *const[]){&dare_stream_layer, &dare_body_layer, NULL},
    .search = search,
    .marks = marks,
    .mark_count = G_N_ELEMENTS(marks),
    .state_size = sizeof(DareCapture),
    .expire = expire,
    .report_unfinished = report_unfinished,
    .free_state = free_capture,
};
