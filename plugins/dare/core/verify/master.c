/* Chooses among a key file's master keys. One wrong key in 256 passes a padding check, so the
 * evidence for each is weighed against the number that were tried.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/exchange.h"

enum {
    MARGIN = 12, /* by which a sole survivor must beat chance */
    DIAGNOSIS_MARGIN = 16,
};

typedef struct {
    DareChecking *checking;
    DareExchange *exchange;
    bool is_inner;
    KeyQuery query;
    Writer survivors; /* of DareCandidate */
    const Key *proven;
    const Key *claimant; /* a key that should have fitted */
    bool ran_out;
} Choice;

static DareEvidence weigh(const Choice *choice, const Key *key)
{
    return dare_weigh_master(choice->checking, choice->exchange, choice->is_inner, key);
}

static uint64_t cost_of_weighing(const DareChecking *checking)
{
    return 1 + checking->signature_count + (checking->envelope.bytes.size >> 20);
}

/* Returns whether the key survives. */
static bool consider(Choice *choice, DareCandidate candidate)
{
    DareEvidence evidence = weigh(choice, candidate.key);
    evidence.misses += evidence.bits == 0;
    candidate.bits += evidence.bits;
    if (evidence.bits >= DARE_PROOF || (!evidence.misses && candidate.bits >= DARE_PROOF))
        choice->proven = candidate.key;
    else if (!evidence.misses)
        writer_put(&choice->survivors, span(&candidate, sizeof candidate));
    return !evidence.misses;
}

/* A search costs the square of its selectors, so it gets only those that lead to a key, and the
 * first, to say that the wire names some. */
static Span select_kids(DareVerifier *verifier, DareUnwrapping *unwrapping)
{
    size_t key_count = key_store_count(verifier->keys);
    if (unwrapping->keys_at_selection == key_count)
        return unwrapping->master_kids;
    g_autoptr(Arena) scratch = arena_new();
    Writer kids = writer_on(scratch);
    for (size_t i = 0; i < unwrapping->count; i++) {
        const char **selector = &unwrapping->recipients[i].selector;
        if (*selector && (!kids.size || dare_may_name_master(verifier->ids, *selector)))
            writer_put(&kids, span(selector, sizeof *selector));
    }
    unwrapping->keys_at_selection = key_count;
    unwrapping->master_kids = arena_copy(unwrapping->arena, writer_span(&kids));
    return unwrapping->master_kids;
}

static KeyQuery make_query(const DareChecking *checking, const DareExchange *exchange)
{
    Span kids =
        exchange->unwrapping ? select_kids(checking->verifier, exchange->unwrapping) : SPAN_NONE;
    size_t kid_count = kids.size / sizeof(const char *);
    const char **selectors = ARENA_ARRAY(checking->scratch, const char *, kid_count + 2);
    size_t count = 0;
    selectors[count++] = exchange->salt ? exchange->salt : "salt=";
    if (exchange->kid)
        selectors[count++] = exchange->kid;
    span_copy(selectors + count, kids);
    count += kid_count;
    if (count == 1)
        selectors[count++] = "kid=";
    return (KeyQuery){
        .kinds = KIND(KEY_DARE_MASTER), .selectors = selectors, .selector_count = count};
}

/* A key with an option that the wire does not carry is tried, but was not meant for this. */
static bool claims(const Choice *choice, const Key *key)
{
    bool lacks_kid = strcmp(choice->query.selectors[1], "kid=") == 0;
    return !(lacks_kid && key_has_selector(key, "kid")) &&
           (choice->exchange->salt || !key_has_selector(key, "salt"));
}

static void search_keys(Choice *choice)
{
    DareChecking *checking = choice->checking;
    DareExchange *exchange = choice->exchange;
    uint64_t earlier_trials = exchange->trials;
    KeySearch search =
        key_search(&checking->verifier->trials, &choice->query, &checking->source->sender->master);
    for (const Key *key; !choice->proven && (key = key_search_next(&search)) &&
                         key_search_spend(&search, cost_of_weighing(checking));) {
        exchange->trials++;
        bool is_named = key->selectors[0] && claims(choice, key);
        if (claims(choice, key) &&
            (!choice->claimant || is_named || key == checking->source->sender->master.last))
            choice->claimant = key;
        size_t others = choice->survivors.size;
        if (consider(choice, (DareCandidate){key, 0}) && is_named && !choice->proven) {
            Span named = span_from(writer_span(&choice->survivors), others);
            choice->survivors = writer_on(checking->scratch);
            writer_put(&choice->survivors, named);
            exchange->trials = earlier_trials + 1;
            return;
        }
    }
    choice->ran_out = search.ran_out;
    if (choice->proven)
        key_search_found(&search, choice->proven);
}

static bool beats_chance(unsigned bits, uint64_t trials, unsigned margin)
{
    /* g_bit_storage() takes a long, which has 32 bits on Windows. */
    unsigned trial_bits = 64 - (unsigned)__builtin_clzll((trials - 1) | 1);
    return bits >= trial_bits + margin;
}

static bool is_convincing(const Choice *choice)
{
    const DareExchange *exchange = choice->exchange;
    if (exchange->candidate_count != 1 || choice->ran_out)
        return false;
    const DareCandidate *sole = exchange->candidates;
    bool is_expected = exchange->trials == 1 && claims(choice, sole->key);
    bool is_senders = sole->key == choice->checking->source->sender->master.last;
    return is_expected || is_senders || beats_chance(sole->bits, exchange->trials, MARGIN);
}

static const Reason *try_misfiled_key(void *context, KeySearch *search, const Key *key)
{
    const Choice *choice = context;
    DareChecking *checking = choice->checking;
    if (key_applies(key, &choice->query) || !is_aes_key_size(key->value.size) ||
        !key_search_spend(search, cost_of_weighing(checking)))
        return NULL;
    DareEvidence evidence = weigh(choice, key);
    size_t rivals = key_store_count(checking->verifier->keys) + 1;
    bool fits = evidence.bits >= DARE_PROOF ||
                (!evidence.misses && beats_chance(evidence.bits, rivals, DIAGNOSIS_MARGIN));
    return fits ? key_misfiled_reason(choice->exchange->arena, key, "dare master <key>") : NULL;
}

static void find_misfiled_key(const Choice *choice)
{
    const Reason *reason = key_find_misfiled(&choice->checking->verifier->diagnosis, NULL,
                                             try_misfiled_key, unconst(choice));
    if (reason)
        choice->exchange->misfiled = reason;
}

static Verdict refuse_claimant(const Choice *choice)
{
    static const Reason none_fits =
        REASON("No master key in the key file decrypts this",
               .advice = "add a recipient's private key, or its own master key",
               .lines = {"dare master <key>"});
    static const Reason none_has_fitted =
        REASON("No master key decrypts this, and none has ever fitted this sender",
               .advice = "compare the master key with the sender's");
    const DareChecking *checking = choice->checking;
    const Key *key = choice->claimant;
    const Key *last = checking->source->sender->master.last;
    if (key == last)
        return (Verdict){STATUS_FAILED, key,
                         reason_exact(dare_lasting(checking),
                                      "The data changed or has another master key: %s decrypted "
                                      "this sender's earlier data but not this",
                                      key->name)};
    return (Verdict){STATUS_FAILED, key, last ? &none_fits : &none_has_fitted};
}

static Verdict refuse(const Choice *choice)
{
    DareExchange *exchange = choice->exchange;
    if (choice->ran_out)
        return (Verdict){STATUS_NO_KEY, NULL,
                         key_budget_reason(dare_lasting(choice->checking), "salt=")};
    if (exchange->candidate_count) {
        dare_report(choice->checking, DARE_AMBIGUOUS_KEY, SPAN_NONE, NULL);
        return (Verdict){
            STATUS_NO_KEY, NULL,
            reason_advise(
                dare_lasting(choice->checking),
                reason_exact(dare_lasting(choice->checking),
                             "Only padding speaks for %s%s, and one wrong key in 256 passes that",
                             exchange->candidates->key->name,
                             exchange->candidate_count > 1 ? " and for others" : ""),
                "add %s to the right key's line", exchange->salt ? exchange->salt : "kid=")};
    }
    if (!exchange->was_diagnosed)
        find_misfiled_key(choice);
    exchange->was_diagnosed = true;
    return choice->claimant ? refuse_claimant(choice) : (Verdict){STATUS_NO_KEY, NULL, NULL};
}

DareOpening dare_choose_master(DareChecking *checking, DareExchange *exchange, bool is_inner)
{
    Choice choice = {
        checking, exchange, is_inner, make_query(checking, exchange), writer_on(checking->scratch),
        NULL,     NULL,     false};
    for (size_t i = 0; i < exchange->candidate_count && !choice.proven; i++)
        consider(&choice, exchange->candidates[i]);
    if (!choice.proven && !choice.survivors.size)
        search_keys(&choice);
    if (choice.proven) {
        checking->source->sender->master.last = exchange->master = choice.proven;
        return (DareOpening){.master = choice.proven};
    }
    size_t count = choice.survivors.size / sizeof(DareCandidate);
    if (count > exchange->candidate_count)
        exchange->candidates = ARENA_ARRAY(exchange->arena, DareCandidate, count);
    span_copy(exchange->candidates, writer_span(&choice.survivors));
    exchange->candidate_count = count;
    if (is_convincing(&choice))
        return (DareOpening){.master = exchange->candidates->key};
    return (DareOpening){.refusal = refuse(&choice)};
}
