/* A pass over the messages or frames of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/pass.h"

#include <inttypes.h>

#include "cli/dare/source.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "plugins/dare/core/verify/seek.h"
#include "plugins/dare/core/wire/frame.h"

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

static void tell(DarePass *pass, FILE *to, FindingType type, const Reason *detail)
{
    if (detail)
        type.summary = arena_printf(pass->scratch, "%s (%s)", type.summary,
                                    reason_text(pass->scratch, detail));
    const char *line =
        report_finding(&pass->command->report, pass->scratch, &type, pass->unit, pass->number);
    if (to)
        fprintf(to, "%s\n", line);
}

static bool is_fault(const DarePass *pass, const DareCheck *check)
{
    Status status = check->verdict.status;
    return status < STATUS_NO_KEY || (status == STATUS_NO_KEY && check->kind == CHECK_SIGNATURE &&
                                      !pass->judging.unknown_signers);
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
    bool sound = true;
    for (size_t i = 0; i < result->check_count; i++) {
        const DareCheck *check = &result->checks[i];
        const char *line = report_check(&pass->command->report, pass->scratch, check->kind,
                                        pass->unit, pass->number, &check->verdict);
        if (to && check->verdict.status <= shown)
            fprintf(to, "%s\n", line);
        sound &= !is_fault(pass, check);
    }
    for (const Finding *finding = result->findings; finding; finding = finding->next) {
        tell(pass, to, dare_finding_types[finding->kind], finding->detail);
        sound &= dare_finding_types[finding->kind].severity != SEVERITY_ERROR &&
                 finding->kind != FINDING_UNCHECKED;
    }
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
static bool skip_ahead(DarePass *pass, DareFile *file)
{
    static const FindingType skipped = {
        "quick", SEVERITY_NOTE,
        "No other frame was checked, so damage there, and a later signature, go unseen", NULL};
    DareSeek seek = dare_file_seek(file, pass->wanted);
    if (seek.outcome == DARE_MISLED) {
        pass->number = seek.index;
        tell(pass, stderr, dare_finding_types[seek.finding], seek.detail);
        return command_fail(pass->command,
                            "%s cannot be read by its pointers or its index; leave out --quick",
                            input_name(command_operand(pass->command, 0)));
    }
    bool is_first = pass->wanted == 0 && pass->number == 0;
    if (is_first)
        file->rest = SPAN_EMPTY;
    if (is_first || seek.outcome == DARE_SOUGHT) {
        pass->number = pass->wanted;
        tell(pass, stderr, skipped, NULL);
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
    g_autoptr(DareVerifier) verifier = dare_verifier_new(command->arena, command->keys);
    DareFile file = dare_file(verifier, source.bytes);
    file.explain = report_explain(&command->report);
    pass->scratch = scratch;
    pass->awaiting = writer_on(command->arena);
    bool go_on = true;
    for (; go_on && dare_file_next(&file, scratch, &pass->item); arena_clear(scratch)) {
        const DareEntry *entry = pass->item.result->entry;
        pass->is_stray = !entry && file.container.ledger;
        pass->unit = entry && (file.container.ledger || dare_starts_frame(source.bytes))
                         ? "frame"
                         : "message";
        pass->number = entry ? entry->index : file.count - 1;
        go_on =
            visit(pass) && (!pass->is_quick || file.count > 1 || !entry || skip_ahead(pass, &file));
    }
    if (go_on)
        judge_awaiting(pass);
    pass->scratch = NULL;
    if (go_on && file.container.stray && !pass->wants_one)
        return command_fail(
            command, "%s: a message follows the container's last frame, and is no part of it",
            input_name(command_operand(command, 0)));
    return go_on && dare_conclude(pass);
}
