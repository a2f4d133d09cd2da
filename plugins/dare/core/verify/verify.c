/* Checks a message or frame, step by step.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/verify.h"

#include "base/bounds.h"
#include "base/text.h"
#include "plugins/dare/core/verify/checking.h"
#include "plugins/dare/core/wire/recognise.h"

static int compare_digests(const void *a, const void *b)
{
    return memcmp(a, b, hash_size(HASH_SHA256));
}

DareVerifier *dare_verifier_new(Arena *lasting, KeyStore *keys)
{
    DareVerifier *verifier = g_new(DareVerifier, 1);
    *verifier = (DareVerifier){.lasting = lasting,
                               .secrets = arena_new(),
                               .keys = keys,
                               .trials = key_trials(keys, LIMIT_TRIALS),
                               .diagnosis = key_trials(keys, LIMIT_DIAGNOSIS_TRIALS),
                               .ids = dare_key_index_new(keys),
                               .salts = dare_salts_new(),
                               .unwrappings = g_tree_new(compare_digests)};
    return verifier;
}

void dare_verifier_free(DareVerifier *verifier)
{
    dare_memory_free(verifier);
    g_tree_unref(verifier->unwrappings);
    dare_salts_free(verifier->salts);
    dare_key_index_free(verifier->ids);
    arena_free(verifier->secrets);
    g_free(verifier);
}

/* The tail of a unit may by chance start as another does. */
static bool is_surely_a_unit(const DareChecking *checking)
{
    const DareEnvelope *envelope = &checking->envelope;
    return !envelope->is_successor &&
           (envelope->reverse_length.raw.data ||
            dare_recognise(checking->scratch, envelope->bytes) == DARE_YES);
}

/* What a capture lacks is no fault of the sender's. */
static void report_reading(DareChecking *checking)
{
    static const Reason unreadable =
        REASON("A DARE message or frame after the bytes that the capture lacks cannot be read");
    const DareEnvelope *envelope = &checking->envelope;
    DareContainer *container = checking->source->container;
    if (container->just_missed)
        dare_report(checking, DARE_BYTES_MISSED, SPAN_NONE, NULL);
    if (checking->source->is_snapped && !envelope->is_whole) {
        dare_report(checking, DARE_SNAPSHOT_CUT, envelope->bytes, NULL);
        return;
    }
    if (container->just_missed && !envelope->is_whole) {
        if (is_surely_a_unit(checking))
            dare_report(checking, FINDING_UNCHECKED, envelope->bytes, &unreadable);
        return;
    }
    /* A message may be the payload of a frame whose start was missed. */
    container->just_missed &= envelope->unit == DARE_UNIT_MESSAGE && container->ledger;
    for (const Finding *finding = envelope->findings; finding; finding = finding->next)
        dare_report(checking, finding->kind, place_in(envelope->bytes, finding->place),
                    finding->detail);
}

static DareOpening open_layer(DareChecking *checking, DareProtection *protection, bool is_inner)
{
    DareOpening opening =
        protection->is_encrypted ? dare_find_master(checking, is_inner) : (DareOpening){0};
    if (opening.master) {
        protection->cipher.master = opening.master->value;
        protection->cipher.form = opening.key_form;
        explain(checking->source->explain, opening.master->value, "master key");
    }
    return opening;
}

/* A cloaked header may bring a key exchange of its own (§5.2.2). */
static DareOpening open_cloaked_layer(DareChecking *checking, DareOpening outer)
{
    DareContent *content = &checking->content;
    if (dare_content_uncloak(checking->scratch, content, &checking->envelope)) {
        dare_read_signatures(checking);
        if (dare_member(checking->envelope.layers[DARE_LAYER_CLOAKED], DARE_RECIPIENTS) ||
            !outer.master)
            return open_layer(checking, &content->inner, true);
    }
    content->inner.cipher.master = content->outer.cipher.master;
    content->inner.cipher.form = content->outer.cipher.form;
    return outer;
}

/* Readers pass over meta frames, which have no payload (§6.1.3); in an encrypted container, one
 * block may be just the padding of none. */
static void check_meta_frame(DareChecking *checking)
{
    static const Reason hidden = REASON("A meta frame has a payload, which other readers will pass "
                                        "over: IsMeta may have been added to hide it",
                                        .rule = DARE_RULE(39));
    const DareProtection *protection = &checking->content.inner;
    const DareEds *payload = &checking->content.pieces[0].sealed;
    if (!payload->body.size || !dare_is_meta(&checking->envelope))
        return;
    if (!protection->is_encrypted || payload->body.size != CIPHER_BLOCK ||
        dare_decrypt(checking->scratch, protection, payload).size)
        dare_report(checking, DARE_MALFORMED, checking->envelope.payload_raw, &hidden);
}

/* A frame with nothing in it, such as a container's first, has nothing to sign. */
static bool carries_nothing(const DareChecking *checking)
{
    const DareProtection *protection = &checking->content.inner;
    const DareEds *payload = &checking->content.pieces[0].sealed;
    if (checking->envelope.unit != DARE_UNIT_FRAME || payload->body.size > CIPHER_BLOCK)
        return false;
    if (payload->body.size && protection->is_encrypted && !dare_can_decrypt(protection))
        return dare_is_meta(&checking->envelope) || checking->entry->index == 0;
    Span clear = dare_decrypt(checking->scratch, protection, payload);
    return !payload->body.size || (clear.data && !clear.size);
}

static void check_demands(DareChecking *checking)
{
    const Demand *demand = key_store_demands(checking->verifier->keys);
    while (demand && !demand_applies(demand, DEMAND_SIGNATURE, NULL))
        demand = demand->next;
    if (!demand || checking->signature_count || checking->source->is_within_signed ||
        checking->result->carries_nothing)
        return;
    if (checking->result->may_be_signed_later) {
        dare_await_signature(checking, demand);
        return;
    }
    dare_report(checking, FINDING_REQUIRED_MISSING, checking->envelope.bytes,
                demand_unmet(checking->scratch, demand,
                             checking->entry ? "The frame has no signature"
                                             : "The message has no signature"));
}

static const Reason *unchecked_reason(const DareChecking *checking, const Finding *fault)
{
    Arena *arena = checking->scratch;
    const char *unit = checking->entry ? "frame" : "message";
    const Reason summary = REASON(dare_finding_types[fault->kind].summary);
    const Reason *detail = fault->detail ? fault->detail : &summary;
    Reason *reason =
        reason_new(arena, "A DARE %s, of which %zu bytes are here, is not checked whole. %s", unit,
                   checking->envelope.bytes.size, detail->cause);
    reason->advice = detail->advice;
    return reason_about(reason, arena_printf(arena, "%s %s", unit, reason_group(arena, detail)));
}

/* These faults leave protected bytes without a check. */
static void report_unchecked(DareChecking *checking)
{
    for (const Finding *finding = checking->result->findings; finding; finding = finding->next)
        if (finding->kind == DARE_OVER_LIMIT || finding->kind == DARE_TRUNCATED)
            dare_report(checking, FINDING_UNCHECKED, checking->envelope.bytes,
                        unchecked_reason(checking, finding));
}

static void check_content(DareChecking *checking)
{
    key_trials_begin_check(&checking->verifier->diagnosis);
    checking->content = dare_content_read(checking->scratch, &checking->envelope);
    dare_read_signatures(checking);
    DareOpening outer = open_layer(checking, &checking->content.outer, false);
    DareOpening inner = open_cloaked_layer(checking, outer);
    checking->result->master = outer.master;
    checking->result->inner_master = inner.master;
    checking->result->key_form = outer.key_form;
    checking->result->inner_key_form = inner.key_form;
    dare_check_digests(checking);
    bool is_witnessed = dare_check_signatures(checking);
    dare_check_decryption(checking, &outer, &inner, is_witnessed);
    dare_check_salts(checking, &outer, &inner);
    dare_check_header_rules(checking);
    check_meta_frame(checking);
    checking->result->carries_nothing = carries_nothing(checking);
    check_demands(checking);
}

const DareResult *dare_verify(DareVerifier *verifier, Arena *scratch, const DareEnvelope *envelope,
                              const DareSource *source)
{
    static const Reason successor =
        REASON("This is DARE of the 2025 generation (Data At Rest Envelope, "
               "draft-hallambaker-dare-00), which is neither checked nor opened");
    DareChecking checking = {.verifier = verifier,
                             .scratch = scratch,
                             .source = source,
                             .envelope = *envelope,
                             .checks = writer_on(scratch)};
    DareResult *result = checking.result = ARENA_NEW(dare_lasting(&checking), DareResult);
    verifier->envelopes++;
    report_reading(&checking);
    if (envelope->unit == DARE_UNIT_MESSAGE)
        dare_container_pass_message(&checking);
    else
        dare_container_enter(&checking);
    if (envelope->is_whole)
        check_content(&checking);
    if (envelope->is_successor)
        dare_add_check(&checking, CHECK_PAYLOAD_DIGEST,
                       (Verdict){STATUS_UNSUPPORTED, NULL, &successor}, envelope->bytes);
    report_unchecked(&checking);

    result->check_count = checking.checks.size / sizeof(DareCheck);
    result->checks = ARENA_ARRAY(dare_lasting(&checking), DareCheck, result->check_count);
    span_copy(result->checks, writer_span(&checking.checks));
    if (envelope->unit != DARE_UNIT_MESSAGE)
        dare_container_leave(&checking);
    return result;
}
