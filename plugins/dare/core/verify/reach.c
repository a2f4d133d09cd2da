/* Follows how far a signature over a chain or tree digest reaches (draft-00 §4.2.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/checking.h"
#include "plugins/dare/core/verify/verify.h"

#define NUMBER "%" G_GUINT64_FORMAT

struct DareAwaiting {
    const DareEntry *frame;
    const DareLedger *ledger;
    const Demand *demand;
    DareAwaiting *next;
};

/* Whatever else a linked tree digest takes in, the previous frame's is always among it. */
void dare_cover(DareChecking *checking, DareLink link, DareLinkForm form)
{
    const DareLedger *ledger = checking->source->container->ledger;
    DareEntry *entry = checking->entry;
    DareEntry *previous = NULL;
    if (form == DARE_LINKED && entry->index > 0)
        previous = link == DARE_CHAIN_LINK
                       ? ledger->chain_end
                       : dare_ledger_find(ledger, DARE_BY_INDEX, entry->index - 1);
    DareCover *cover = &entry->covers[link];
    *cover = (DareCover){.is_verified = true, .first = entry->index};
    if (previous && previous->covers[link].is_verified) {
        cover->first = previous->covers[link].first;
        cover->previous = previous;
    }
    checking->result->may_be_signed_later |= form == DARE_LINKED;
}

Span dare_link_to_sign(DareChecking *checking, DareLink link, Verdict *obstacle)
{
    const DareLinkInfo *info = &dare_links[link];
    if (!checking->entry) {
        *obstacle = (Verdict){
            STATUS_UNSUPPORTED, NULL,
            reason_exact(dare_lasting(checking),
                         "The signature covers a %s, which can be checked only in its container",
                         dare_name(info->member))};
        return SPAN_NONE;
    }
    if (checking->entry->covers[link].is_verified)
        return json_binary(checking->scratch, dare_find(&checking->envelope, info->member));
    Status status = STATUS_FAILED;
    const DareCheck *checks = (const void *)checking->checks.data;
    for (size_t i = 0; i < checking->checks.size / sizeof *checks; i++)
        if (checks[i].kind == info->check)
            status = checks[i].verdict.status;
    Arena *arena = dare_lasting(checking);
    Reason *reason =
        reason_exact(arena, "The signature covers the %s, which %s", dare_name(info->member),
                     status == STATUS_FAILED
                         ? "is missing or does not follow from this payload and the frames before"
                         : "cannot be checked");
    if (status != STATUS_FAILED)
        reason_advise(arena, reason, "see that check");
    *obstacle = (Verdict){status, NULL, reason};
    return SPAN_NONE;
}

void dare_sign_covered(DareChecking *checking, DareLink link, DareSigning signing, Span at)
{
    const DareCover *cover = &checking->entry->covers[link];
    if (!cover->is_verified)
        return;
    for (DareEntry *entry = checking->entry; entry && entry->covers[link].signing < signing;
         entry = entry->covers[link].previous)
        entry->covers[link].signing = signing;
    if (signing != DARE_VOUCHED)
        return;
    Arena *arena = checking->scratch;
    uint64_t last = checking->entry->index;
    dare_report(checking, DARE_SIGNATURE_REACH, at,
                !cover->previous
                    ? reason_new(arena,
                                 "The signature vouches for the payload of frame " NUMBER " only",
                                 last)
                    : reason_new(arena,
                                 "The signature vouches for the payloads of frames " NUMBER
                                 " to " NUMBER ", and for none after",
                                 cover->first, last));
}

void dare_await_signature(DareChecking *checking, const Demand *demand)
{
    DareVerifier *verifier = checking->verifier;
    DareAwaiting *awaiting = ARENA_NEW(checking->entry->arena, DareAwaiting);
    const char *sender = checking->source->sender_name;
    if (sender)
        checking->entry->sender_name = arena_string(checking->entry->arena, span_text(sender));
    *awaiting = (DareAwaiting){checking->entry, checking->result->ledger, demand, NULL};
    checking->result->awaited = demand;
    if (verifier->last_awaiting)
        verifier->last_awaiting->next = awaiting;
    else
        verifier->awaiting = awaiting;
    verifier->last_awaiting = awaiting;
}

const Reason *dare_uncovered(Arena *arena, const Demand *demand)
{
    return demand_unmet(arena, demand, "The frame has no signature, and no later one covers it");
}

static void report_at_end(const DareAwaiting *awaiting, Arena *scratch, DareUnsigned report,
                          void *context)
{
    static const Reason untied = REASON(
        "A DARE frame has no signature, and the capture lacks frames that may tie it to one");
    if (awaiting->ledger->has_loss)
        report(context, awaiting->frame, FINDING_UNCHECKED, &untied);
    else
        report(context, awaiting->frame, FINDING_REQUIRED_MISSING,
               dare_uncovered(scratch, awaiting->demand));
}

void dare_each_unsigned(const DareVerifier *verifier, Arena *scratch, DareUnsigned report,
                        void *context)
{
    for (const DareAwaiting *awaiting = verifier->awaiting; awaiting; awaiting = awaiting->next)
        if (dare_signing_of(awaiting->frame) == DARE_UNSIGNED)
            report_at_end(awaiting, scratch, report, context);
}

void dare_forget_awaiting(DareVerifier *verifier, Arena *scratch, DareUnsigned report,
                          void *context)
{
    static const Reason forgotten =
        REASON("A DARE frame has no signature, and is forgotten before a later one covers it",
               .advice = "have the writer sign more often, or run sealshark verify on one file");
    for (; verifier->awaiting && verifier->awaiting->frame->generation != verifier->generation;
         verifier->awaiting = verifier->awaiting->next) {
        const DareAwaiting *awaiting = verifier->awaiting;
        if (dare_signing_of(awaiting->frame) != DARE_UNSIGNED)
            continue;
        if (awaiting->ledger->has_ended)
            report_at_end(awaiting, scratch, report, context);
        else
            report(context, awaiting->frame, FINDING_UNCHECKED, &forgotten);
    }
    if (!verifier->awaiting)
        verifier->last_awaiting = NULL;
}
