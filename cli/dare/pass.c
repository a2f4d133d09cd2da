/* A pass over the messages or frames of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/pass.h"

#include <inttypes.h>

#include "cli/dare/source.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/records.h"
#include "plugins/dare/core/layers/judge.h"
#include "plugins/dare/core/verify/seek.h"
#include "plugins/dare/core/wire/frame.h"
#include "plugins/dare/core/wire/recognise.h"

/* The depth of the events of an item: in a record, and in an envelope. */
#define ITEM_DEPTH 2

const Option dare_judging_options[] = {
    {OPTION(FLAG, DareJudging, unknown_signers, "unknown-signers"),
     .help = "Do not count a signature whose key is missing as a failure"},
    {OPTION(FLAG, DareJudging, must_be_signed, "signed"),
     .help = "Fail on a message or payload without a signature that verifies"},
    {0},
};

static const FindingType unsigned_type = {"unsigned", SEVERITY_ERROR,
                                          "It has no signature that verifies", NULL};

typedef struct {
    const DareEntry *frame;
    FILE *to;
    bool must_be_vouched; /* by --signed */
    const Demand *demand; /* or NULL */
} Awaiting;

static void tell_of(DarePass *pass, FILE *to, const char *unit, FindingType type,
                    const Reason *detail)
{
    if (detail)
        type.summary = arena_printf(pass->scratch, "%s (%s)", type.summary,
                                    reason_text(pass->scratch, detail));
    const char *line =
        report_finding(&pass->command->report, pass->scratch, &type, unit, pass->number);
    if (to)
        fprintf(to, "%s\n", line);
}

static void tell(DarePass *pass, FILE *to, FindingType type, const Reason *detail)
{
    tell_of(pass, to, pass->unit, type, detail);
}

static bool is_in_payload(const Event *event)
{
    return event->depth > ITEM_DEPTH;
}

/* These verbs have no result `undecided`. They allow `unauthenticated`, and `no_key` but for the
 * item's own signature. */
static bool is_allowed(const DarePass *pass, const Event *event)
{
    if (event->kind != EVENT_CHECK)
        return false;
    Status status = event->check.verdict.status;
    bool needs_key = event->check.kind == CHECK_SIGNATURE && !is_in_payload(event) &&
                     !pass->judging.unknown_signers;
    return status == STATUS_UNAUTHENTICATED || (status == STATUS_NO_KEY && !needs_key);
}

/* Returns whether none of the item's events of that kind is a fault. */
static bool judge_events(DarePass *pass, EventKind kind, FILE *to, Status shown)
{
    bool sound = true;
    for (const Event *event = pass->first_event; event < pass->events_end; event++) {
        if (event->kind != kind)
            continue;
        sound &= !event_is_problem(event) || is_allowed(pass, event);
        const char *unit = pass->unit;
        if (is_in_payload(event))
            unit = arena_printf(pass->scratch, "inside %s", unit);
        if (kind == EVENT_FINDING) {
            tell_of(pass, to, unit, *event_finding_type(event->protocol, event->finding.kind),
                    event->finding.detail);
            continue;
        }
        const char *line = report_check(&pass->command->report, pass->scratch, event->check.kind,
                                        unit, pass->number, &event->check.verdict);
        if (to && event->check.verdict.status <= shown)
            fprintf(to, "%s\n", line);
    }
    return sound;
}

bool dare_carries_data(const DareItem *item)
{
    return !item->result->entry || (item->envelope.payload.size && !item->result->carries_nothing);
}

static bool lacks_signature(const DarePass *pass)
{
    const DareResult *result = pass->item.result;
    return pass->judging.must_be_signed && dare_carries_data(&pass->item) &&
           !dare_has_verified(result, CHECK_SIGNATURE);
}

bool dare_judge(DarePass *pass, FILE *to, Status shown)
{
    const DareResult *result = pass->item.result;
    bool sound = judge_events(pass, EVENT_CHECK, to, shown);
    sound &= judge_events(pass, EVENT_FINDING, to, shown);
    if (result->may_be_signed_later && sound) {
        Awaiting awaiting = {result->entry, to, lacks_signature(pass), result->awaited};
        if (awaiting.must_be_vouched || awaiting.demand)
            writer_put(&pass->awaiting, span(&awaiting, sizeof awaiting));
    } else if (!result->may_be_signed_later && lacks_signature(pass)) {
        tell(pass, to, unsigned_type, NULL);
        sound = false;
    }
    pass->faulty += !sound;
    return sound;
}

void dare_want_signature(DarePass *pass, FILE *to)
{
    const DareResult *result = pass->item.result;
    if (!pass->judging.must_be_signed || dare_carries_data(&pass->item) ||
        dare_has_verified(result, CHECK_SIGNATURE))
        return;
    Awaiting awaiting = {result->entry, to, true, NULL};
    writer_put(&pass->awaiting, span(&awaiting, sizeof awaiting));
}

static void judge_awaiting(DarePass *pass)
{
    /* A signature that does not verify meets a `require` line only where it counts as a fault of
     * its own, which it does not in a frame that was passed over. */
    DareSigning demanded =
        pass->faulty || pass->judging.unknown_signers ? DARE_CLAIMED : DARE_VOUCHED;
    const Awaiting *all = (const void *)pass->awaiting.data;
    for (size_t i = 0; i < pass->awaiting.size / sizeof *all; i++, arena_clear(pass->scratch)) {
        DareSigning signing = dare_signing_of(all[i].frame);
        bool is_unsigned = all[i].must_be_vouched && signing != DARE_VOUCHED;
        bool is_unmet = all[i].demand && signing < demanded;
        pass->number = all[i].frame->index;
        if (is_unmet)
            tell(pass, all[i].to, dare_finding_types[FINDING_REQUIRED_MISSING],
                 dare_uncovered(pass->scratch, all[i].demand));
        if (is_unsigned)
            tell(pass, all[i].to, unsigned_type, NULL);
        pass->faulty += is_unsigned || is_unmet;
    }
}

bool dare_conclude(const DarePass *pass)
{
    return !pass->faulty || command_fail(pass->command, "%s: %" PRIu64 " %s%s cannot be trusted",
                                         input_name(command_operand(pass->command, 0)),
                                         pass->faulty, pass->unit, pass->faulty == 1 ? "" : "s");
}

Span dare_trusted_payload(DarePass *pass, Status shown)
{
    const DareItem *item = &pass->item;
    if (!dare_judge(pass, stderr, shown)) {
        dare_conclude(pass);
        return SPAN_NONE;
    }
    Span clear = item->result->is_readable ? dare_clear_payload(&item->content) : SPAN_NONE;
    if (!clear.data)
        command_fail(pass->command, "%s %" PRIu64 " cannot be decrypted", pass->unit, pass->number);
    return clear;
}

/* After frame 0, goes to the frame that is wanted. */
static bool skip_ahead(DarePass *pass, DareContainer *container, DareWalk *walk)
{
    static const FindingType skipped = {
        "quick", SEVERITY_NOTE,
        "No other frame was checked, so damage there, and a later signature, go unseen", NULL};
    DareSeek seek = dare_seek(pass->command->arena, container, walk, pass->wanted);
    if (seek.outcome == DARE_MISLED) {
        pass->number = seek.index;
        tell(pass, stderr, dare_finding_types[seek.finding], seek.detail);
        return command_fail(pass->command,
                            "%s cannot be read by its pointers or its index; leave out --quick",
                            input_name(command_operand(pass->command, 0)));
    }
    bool is_first = pass->wanted == 0 && pass->number == 0;
    if (is_first)
        walk->rest = SPAN_EMPTY;
    if (is_first || seek.outcome == DARE_SOUGHT) {
        pass->number = pass->wanted;
        tell(pass, stderr, skipped, NULL);
    }
    return true;
}

static bool begins_item(const Event *event)
{
    return event->kind == EVENT_UNIT && event->depth == ITEM_DEPTH - 1;
}

/* Of what lies in a payload, only the problems are kept. */
static void keep_event(void *context, const Event *event)
{
    DarePass *pass = context;
    Event kept = *event;
    if (begins_item(event)) {
        const DareOpened *opened = event->unit.parsed;
        const DareUnitRecord *record = (const void *)event->unit.record.data;
        DareItem *item = ARENA_NEW(pass->scratch, DareItem);
        *item = (DareItem){opened->envelope, record->result, opened->content};
        kept.unit = (UnitEvent){.parsed = item};
    } else if (event->kind == EVENT_UNIT || (is_in_payload(event) && !event_is_problem(event))) {
        return;
    } else if (event->kind == EVENT_FINDING) {
        kept.finding.detail = reason_copy(pass->scratch, event->finding.detail);
    }
    writer_put(&pass->events, span(&kept, sizeof kept));
}

/* Moves on to the record's next item. Findings that come without an envelope, such as those about
 * the end of other JSON, make an empty one. */
static bool next_item(DarePass *pass)
{
    static const DareResult no_result = {0};
    static const DareItem none = {.envelope.unit = DARE_UNIT_MESSAGE, .result = &no_result};
    const Event *all = (const void *)pass->events.data;
    const Event *end = all + pass->events.size / sizeof *all;
    const Event *event = pass->events_end ? pass->events_end : all;
    const DareItem *item = NULL;
    for (pass->first_event = event; event < end && !(item && begins_item(event)); event++)
        if (begins_item(event))
            item = event->unit.parsed;
    pass->events_end = event;
    pass->item = item ? *item : none;
    return pass->first_event < end;
}

static bool visit_records(DarePass *pass, Engine *engine, Span bytes, bool (*visit)(DarePass *pass))
{
    DareCapture *capture = engine_state(engine, &dare_protocol);
    DareContainer *container = &capture->file;
    DareWalk *walk = ARENA_NEW(pass->command->arena, DareWalk);
    *walk = dare_walk_begin(pass->command->arena, bytes, dare_is_nest(pass->scratch, bytes));
    capture->nest = walk->nest ? walk : NULL;
    uint64_t count = 0;
    for (uint32_t number = 1; walk->rest.size; number++, arena_clear(pass->scratch)) {
        size_t size = walk->nest ? bytes.size : dare_cut(&(DareCutter){0}, walk->rest, true);
        pass->events = writer_on(pass->scratch);
        pass->events_end = NULL;
        records_judge(engine, &dare_file_layer, number, span_head(walk->rest, size), pass->scratch);
        if (!capture->nest)
            walk->rest = span_from(walk->rest, size);
        for (; next_item(pass); count++) {
            const DareEntry *entry = pass->item.result->entry;
            pass->is_stray = !entry && container->ledger;
            pass->unit =
                entry && (container->ledger || dare_starts_frame(bytes)) ? "frame" : "message";
            pass->number = entry ? entry->index : count;
            if (!visit(pass) ||
                (pass->is_quick && !count && entry && !skip_ahead(pass, container, walk)))
                return false;
        }
    }
    return true;
}

bool dare_visit_each(DarePass *pass, bool (*visit)(DarePass *pass))
{
    Command *command = pass->command;
    g_auto(DareBytes) source = {0};
    if (!load_key_option(command) ||
        !dare_bytes_read(&source, command, command_operand(command, 0)))
        return false;
    g_autoptr(Arena) scratch = arena_new();
    g_autoptr(Engine) engine = records_engine(command, (Sink){keep_event, pass, true});
    DareCapture *capture = engine_state(engine, &dare_protocol);
    capture->explain = report_explain(&command->report);
    capture->skips_payloads = !pass->judges_payloads;
    pass->scratch = scratch;
    pass->awaiting = writer_on(command->arena);
    bool go_on = visit_records(pass, engine, source.bytes, visit);
    if (go_on)
        judge_awaiting(pass);
    pass->scratch = NULL;
    if (go_on && capture->file.stray && !pass->wants_one)
        return command_fail(
            command, "%s: a message follows the container's last frame, and is no part of it",
            input_name(command_operand(command, 0)));
    return go_on && dare_conclude(pass);
}
