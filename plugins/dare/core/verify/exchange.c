/* Finds the key exchange that an envelope falls under, and that exchange's master key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/exchange.h"

#include "base/text.h"

static DareExchange *read_exchange(DareChecking *checking, DareEntry *owner,
                                   const JsonValue *recipients)
{
    Arena *arena = owner ? owner->arena : dare_lasting(checking);
    DareExchange *exchange = ARENA_NEW(arena, DareExchange);
    exchange->arena = arena;
    exchange->owner = owner;
    exchange->number = owner ? ++checking->verifier->last_number : 0;
    exchange->frame = owner;
    exchange->unwrapping = dare_read_recipients(checking, recipients);
    exchange->kid = dare_kid_selector(arena, dare_find(&checking->envelope, DARE_KID));
    return exchange;
}

static DareExchange *absent_exchange(DareChecking *checking, uint64_t reference)
{
    DareContainer *container = checking->source->container;
    if (!container->absent_exchange || container->absent_position != reference) {
        container->absent_exchange = read_exchange(checking, checking->entry, NULL);
        container->absent_exchange->frame = NULL;
        container->absent_exchange->is_absent = true;
        container->absent_position = reference;
    }
    return container->absent_exchange;
}

static DareExchange *shared_exchange(DareChecking *checking)
{
    uint64_t reference = 0;
    DareEntry *holder = dare_container_exchange_frame(checking, &reference);
    if (!holder || holder->is_unreadable)
        return absent_exchange(checking, reference);
    if (!holder->exchange)
        holder->exchange = read_exchange(checking, holder, NULL);
    return holder->exchange;
}

static DareExchange *find_exchange(DareChecking *checking, bool is_inner)
{
    const JsonValue *recipients = dare_find(&checking->envelope, DARE_RECIPIENTS);
    DareEntry *entry = checking->entry;
    if (!entry || is_inner)
        return read_exchange(checking, NULL, recipients);
    bool is_own = json_elements(recipients) || entry->index == 0;
    entry->exchange =
        is_own ? read_exchange(checking, entry, recipients) : shared_exchange(checking);
    if (entry->exchange->frame != entry)
        checking->result->exchange_frame = entry->exchange->frame;
    return entry->exchange;
}

static Verdict lack_of_master(const DareExchange *exchange)
{
    static const Reason absent =
        REASON("The frame with the key exchange is missing or unreadable",
               .advice = "take the master key from -z seal,keys on a whole copy, and add it",
               .lines = {"dare master <key>"});
    static const Reason unnamed =
        REASON("No recipient is named and no master key applies", .advice = "add the master key",
               .lines = {"dare master <key>"});
    if (exchange->is_absent)
        return (Verdict){STATUS_NO_KEY, NULL, &absent};
    return (Verdict){STATUS_NO_KEY, NULL, &unnamed};
}

/* What the recipients say is more telling than a master key's bad padding. */
static Verdict choose_refusal(const DareExchange *exchange, Verdict of_masters)
{
    const DareUnwrapping *unwrapping = exchange->unwrapping;
    Verdict refusal = unwrapping ? unwrapping->verdict : lack_of_master(exchange);
    if (of_masters.reason && refusal.status != STATUS_FAILED) {
        const Reason *reason =
            unwrapping && unwrapping->is_explained ? refusal.reason : of_masters.reason;
        refusal = (Verdict){of_masters.status, of_masters.key, reason};
    }
    if (exchange->misfiled)
        refusal.reason = exchange->misfiled;
    return refusal;
}

static const Key *derive_master(const DareVerifier *verifier, const DareExchange *exchange)
{
    const DareUnwrapping *unwrapping = exchange->unwrapping;
    Key master = key_derived(KEY_DARE_MASTER, unwrapping->found.master, unwrapping->verdict.key,
                             exchange->salt);
    if (!verifier->generation_size)
        return key_store_keep_derived(verifier->keys, &master);
    Key *kept = ARENA_NEW(exchange->arena, Key);
    *kept = master;
    return kept;
}

static DareOpening open_exchange(DareChecking *checking, DareExchange *exchange, bool is_inner)
{
    DareUnwrapping *unwrapping = exchange->unwrapping;
    key_trials_begin_check(&checking->verifier->trials);
    if (!exchange->master && unwrapping && dare_unwrap(checking, unwrapping))
        exchange->master = derive_master(checking->verifier, exchange);
    if (exchange->master || (dare_content_is_blank(&checking->content, &checking->envelope) &&
                             !checking->signature_count))
        return (DareOpening){.master = exchange->master};
    key_trials_begin_check(&checking->verifier->trials);
    DareOpening opening = dare_choose_master(checking, exchange, is_inner);
    if (!opening.master)
        opening.refusal = choose_refusal(exchange, opening.refusal);
    return opening;
}

Verdict dare_refused_curve(const DareChecking *checking)
{
    Reason *reason =
        reason_exact(dare_lasting(checking), "The recipient's key cannot be tried, since %s",
                     checking->result->curve_refusal);
    reason_advise(dare_lasting(checking), reason, "use another system, or add the master key");
    reason_add_line(dare_lasting(checking), reason, "dare master <key>");
    return (Verdict){STATUS_UNSUPPORTED, NULL, reason};
}

static void report_forms(DareChecking *checking, const DareOpening *opening)
{
    const DareUnwrapping *unwrapping = opening->exchange->unwrapping;
    if (opening->key_form == DARE_KEYS_SPEC_TEXT)
        dare_report(checking, DARE_SPEC_TEXT_KEYS, SPAN_NONE, NULL);
    if (opening->is_form_guessed)
        dare_report(checking, DARE_AMBIGUOUS_FORM, SPAN_NONE, NULL);
    /* The rest is said once, of the frame with the key exchange. */
    if (checking->result->exchange_frame)
        return;
    if (unwrapping && unwrapping->found.has_form && unwrapping->found.form == DARE_KEK_SPEC_TEXT)
        dare_report(checking, DARE_SPEC_TEXT_KEK, SPAN_NONE, NULL);
    if (opening->master->value.size < DARE_KEY_SIZE)
        dare_report(checking, DARE_SHORT_MASTER_KEY, SPAN_NONE, NULL);
}

DareOpening dare_find_master(DareChecking *checking, bool is_inner)
{
    const DareProtection *protection =
        is_inner ? &checking->content.inner : &checking->content.outer;
    DareExchange *exchange = find_exchange(checking, is_inner);
    Span salt = protection->cipher.salt;
    if (!protection->cipher.algorithm || dare_salt_is_erased(salt) || dare_salt_is_too_long(salt))
        return (DareOpening){0};
    /* The first salt that is used with an exchange names its master key in a key file. */
    if (!exchange->salt && !exchange->is_absent)
        exchange->salt = key_selector(exchange->arena, "salt", hex_encode(checking->scratch, salt));
    DareOpening opening = open_exchange(checking, exchange, is_inner);
    /* A key that could not be tried may be the right one, so no other is blamed. */
    if (!opening.master && exchange->unwrapping && exchange->unwrapping->curve_refusal) {
        checking->result->curve_refusal = exchange->unwrapping->curve_refusal;
        opening.refusal = dare_refused_curve(checking);
    }
    opening.exchange = exchange;
    if (opening.master) {
        DareFormChoice choice = dare_choose_key_form(checking, exchange, is_inner, opening.master);
        opening.key_form = choice.form;
        opening.is_form_guessed = choice.is_guess;
        report_forms(checking, &opening);
    }
    return opening;
}
