/* Finds the private key or key-encryption key that unwraps a recipient's master key.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/asymmetric.h"
#include "plugins/dare/core/verify/recipients.h"

#define SHORTEST_MASTER 16
#define LONGEST_MASTER 64

static Span unwrap_with(Arena *arena, Span kek, Span wrapped)
{
    uint8_t *master = arena_bytes(arena, wrapped.size);
    return key_unwrap(kek, wrapped, master) ? span(master, wrapped.size - KEY_WRAP_OVERHEAD)
                                            : SPAN_NONE;
}

/* No field tells the forms apart, so the unwrap check decides. */
static DareUnwrapped unwrap_agreed(Arena *arena, Span agreed, Span wrapped)
{
    uint8_t *kek = arena_bytes(arena, DARE_KEY_SIZE);
    for (DareKekForm form = 0; agreed.data && form < DARE_KEK_FORMS; form++) {
        dare_derive_kek(agreed, form, kek);
        Span master = unwrap_with(arena, span(kek, DARE_KEY_SIZE), wrapped);
        if (master.data)
            return (DareUnwrapped){master, true, form};
    }
    return (DareUnwrapped){0};
}

static DareUnwrapped recover(Arena *arena, const DareRecipient *recipient, const Key *key,
                             KeyKind role)
{
    if (role == KEY_DARE_KEK) {
        Span master = unwrap_with(arena, key->value, recipient->wrapped);
        return master.data || !recipient->is_symmetric
                   ? (DareUnwrapped){.master = master}
                   : unwrap_agreed(arena, key->value, recipient->wrapped);
    }
    if (recipient->is_invalid || !dare_key_has_shape(key, recipient->algorithm, true))
        return (DareUnwrapped){0};
    if (recipient->algorithm == KEY_ALG_RSA)
        return (DareUnwrapped){.master = rsa_open(arena, key->rsa, recipient->wrapped)};
    return unwrap_agreed(arena,
                         dare_agree(arena, recipient->algorithm, key->value, recipient->peer),
                         recipient->wrapped);
}

/* The master key is SPAN_NONE if the key does not fit. Otherwise it is in `keep`, or empty if that
 * is NULL. */
static DareUnwrapped try_key(Arena *keep, const DareRecipient *recipient, const Key *key,
                             KeyKind role)
{
    g_autoptr(Arena) secrets = arena_new();
    DareUnwrapped found = recover(secrets, recipient, key, role);
    if (found.master.size < SHORTEST_MASTER || found.master.size > LONGEST_MASTER)
        return (DareUnwrapped){0};
    found.master = keep ? arena_copy(keep, found.master) : SPAN_EMPTY;
    return found;
}

static const char *curve_refusal(const DareRecipient *recipient, const Key *key)
{
    bool needs_agreement = key->kind != KEY_DARE_KEK && !recipient->is_invalid &&
                           dare_key_has_shape(key, recipient->algorithm, true);
    return needs_agreement ? dare_agree_refusal(recipient->algorithm) : NULL;
}

static bool adopt(DareChecking *checking, DareUnwrapping *unwrapping,
                  const DareRecipient *recipient, const Key *key)
{
    const char *refusal = curve_refusal(recipient, key);
    if (refusal) {
        unwrapping->curve_refusal = refusal;
        return false;
    }
    /* An arena of its own is wiped, but the host's lasting one need not be. */
    const DareVerifier *verifier = checking->verifier;
    Arena *secrets = verifier->generation_size ? unwrapping->arena : verifier->secrets;
    unwrapping->found = try_key(secrets, recipient, key, key->kind);
    if (!unwrapping->found.master.data)
        return false;
    unwrapping->verdict = (Verdict){STATUS_UNAUTHENTICATED, key, NULL};
    checking->source->sender->recipient.last = key;
    return true;
}

static bool could_fit(const DareRecipient *recipient, const Key *key, KeyKind role)
{
    if (role == KEY_DARE_KEK)
        return recipient->algorithm != KEY_ALG_RSA && !key->rsa;
    if (recipient->algorithm == KEY_ALG_RSA && key->rsa &&
        (rsa_bits(key->rsa) + 7) / 8 != recipient->wrapped.size)
        return false;
    return !recipient->is_invalid && dare_key_has_shape(key, recipient->algorithm, true);
}

static uint64_t cost_of(const DareRecipient *recipient, KeyKind role)
{
    return role == KEY_DARE_KEK ? 1 : dare_agreement_cost(recipient->algorithm);
}

static const Reason *explain_failure(const DareChecking *checking, Arena *arena,
                                     const DareRecipient *recipient, const Key *key)
{
    static const Reason invalid = REASON("The header is damaged or forged: the recipient's "
                                         "ephemeral key is not a valid element of its group");
    if (recipient->is_invalid)
        return &invalid;
    const Key *last = checking->source->sender->recipient.last;
    if (last == key)
        return reason_exact(arena,
                            "The recipient entry was changed: %s opened this sender's earlier data "
                            "but does not unwrap this master key",
                            key->name);
    Reason *reason = reason_exact(
        arena, "The recipient's identifier names %s, which does not unwrap the master key%s",
        key->name, last ? "" : ", and no key has ever fitted this sender");
    reason->rule = recipient->peer.size ? DARE_RULE(16) : NULL;
    return reason_advise(arena, reason, "check the key and its alg=");
}

static const KeyKind roles[] = {KEY_DARE_PRIVATE, KEY_DARE_KEK};

static const Key **keys_named(DareChecking *checking, const DareRecipient *recipient, KeyKind role)
{
    KeyAlgorithm algorithm = role == KEY_DARE_KEK ? KEY_ALG_UNSTATED : recipient->algorithm;
    return dare_keys_named(checking->verifier->ids, checking->scratch, role, algorithm,
                           recipient->selector);
}

static bool try_named_keys(DareChecking *checking, DareUnwrapping *unwrapping,
                           const DareRecipient *recipient, KeyKind role)
{
    static const Reason unknown_kwd =
        REASON("The recipient's kwd names an algorithm that is not defined",
               .advice = "add the master key", .lines = {"dare master <key>"});
    if (recipient->is_unknown && role == KEY_DARE_PRIVATE)
        return false;
    for (const Key **key = keys_named(checking, recipient, role); *key; key++) {
        if (adopt(checking, unwrapping, recipient, *key))
            return true;
        if (unwrapping->verdict.status == STATUS_FAILED)
            continue;
        unwrapping->verdict =
            recipient->has_unknown_kwd
                ? (Verdict){STATUS_UNSUPPORTED, *key, &unknown_kwd}
                : (Verdict){STATUS_FAILED, *key,
                            explain_failure(checking, unwrapping->arena, recipient, *key)};
    }
    for (const Key **key = dare_keys_learned(checking->verifier->ids, checking->scratch, role,
                                             recipient->selector);
         *key; key++)
        if (adopt(checking, unwrapping, recipient, *key))
            return true;
    return false;
}

static bool try_other_keys(DareChecking *checking, DareUnwrapping *unwrapping,
                           const DareRecipient *recipient, KeyKind role)
{
    DareVerifier *verifier = checking->verifier;
    const Key **named = keys_named(checking, recipient, role);
    KeyQuery query = dare_kid_query(KIND(role), &recipient->selector);
    KeySearch search = key_search(&verifier->trials, &query, &checking->source->sender->recipient);
    for (const Key *key; (key = key_search_next(&search));) {
        bool serves = role == KEY_DARE_KEK || dare_key_serves(key, recipient->algorithm);
        if (serves && could_fit(recipient, key, role) && !dare_key_is_among(named, key) &&
            key_search_spend(&search, cost_of(recipient, role)) &&
            adopt(checking, unwrapping, recipient, key)) {
            dare_key_index_learn(verifier->ids, recipient->selector,
                                 key_search_found(&search, key));
            return true;
        }
    }
    if (search.ran_out && unwrapping->verdict.status != STATUS_FAILED &&
        !unwrapping->is_explained) {
        unwrapping->verdict =
            (Verdict){STATUS_NO_KEY, NULL, key_budget_reason(unwrapping->arena, "kid=")};
        unwrapping->is_explained = true;
    }
    return false;
}

typedef struct {
    const DareChecking *checking;
    const DareRecipient *recipient;
    KeyKind role;
    Arena *arena; /* for the reason */
} Refiling;

static const Reason *try_misfiled_key(void *context, KeySearch *search, const Key *key)
{
    const Refiling *refiling = context;
    const DareRecipient *recipient = refiling->recipient;
    KeyKind role = refiling->role;
    KeyQuery proper = dare_kid_query(KIND(role), &recipient->selector);
    bool was_tried = key_applies(key, &proper) &&
                     (role == KEY_DARE_KEK || dare_key_serves(key, recipient->algorithm));
    if (was_tried || !could_fit(recipient, key, role) ||
        !key_search_spend(search, cost_of(recipient, role)) ||
        !try_key(NULL, recipient, key, role).master.data)
        return NULL;
    return key_misfiled_reason(
        refiling->arena, key,
        dare_wanted_line(refiling->checking, role, recipient->algorithm, recipient->selector));
}

/* Looks for a key that fits, but has another kind, `alg=` or `kid=`. */
static bool find_misfiled_key(DareChecking *checking, DareUnwrapping *unwrapping,
                              const DareRecipient *recipient, KeyKind role)
{
    const Reason *reason =
        key_find_misfiled(&checking->verifier->diagnosis, NULL, try_misfiled_key,
                          &(Refiling){checking, recipient, role, unwrapping->arena});
    if (reason) {
        unwrapping->verdict.reason = reason;
        unwrapping->is_explained = true;
    }
    return reason != NULL;
}

static bool for_each_recipient(DareChecking *checking, DareUnwrapping *unwrapping,
                               bool (*step)(DareChecking *, DareUnwrapping *, const DareRecipient *,
                                            KeyKind))
{
    for (size_t role = 0; role < G_N_ELEMENTS(roles); role++)
        for (size_t i = 0; i < unwrapping->count; i++)
            if (step(checking, unwrapping, &unwrapping->recipients[i], roles[role]))
                return true;
    return false;
}

static Verdict lack_of_key(const DareChecking *checking, const DareUnwrapping *unwrapping)
{
    static const Reason all_unknown =
        REASON("Every recipient uses an unknown curve or group",
               .advice = "add the key that wraps the master key as dare kek, or the master key",
               .lines = {"dare master <key>"});
    const DareRecipient *known = unwrapping->recipients;
    while (known < unwrapping->recipients + unwrapping->count && known->is_unknown)
        known++;
    if (known == unwrapping->recipients + unwrapping->count)
        return (Verdict){STATUS_UNSUPPORTED, NULL, &all_unknown};
    const char *line =
        dare_wanted_line(checking, known->is_symmetric ? KEY_DARE_KEK : KEY_DARE_PRIVATE,
                         known->algorithm, known->selector);
    Reason *reason = reason_exact(
        unwrapping->arena, "No key is a recipient's%s",
        checking->source->sender->recipient.last ? "" : ", and none has ever fitted this sender");
    reason_advise(unwrapping->arena, reason, "add a recipient's key");
    reason_add_line(unwrapping->arena, reason, line);
    return (Verdict){STATUS_NO_KEY, NULL, reason};
}

bool dare_unwrap(DareChecking *checking, DareUnwrapping *unwrapping)
{
    size_t key_count = key_store_count(checking->verifier->keys);
    if (unwrapping->found.master.data ||
        (unwrapping->was_tried && unwrapping->keys_tried == key_count))
        return unwrapping->found.master.data != NULL;
    unwrapping->was_tried = true;
    unwrapping->keys_tried = key_count;
    unwrapping->is_explained = false;
    unwrapping->verdict = (Verdict){STATUS_NO_KEY, NULL, NULL};
    if (for_each_recipient(checking, unwrapping, try_named_keys) ||
        for_each_recipient(checking, unwrapping, try_other_keys))
        return true;
    if (!unwrapping->verdict.reason)
        unwrapping->verdict = lack_of_key(checking, unwrapping);
    for_each_recipient(checking, unwrapping, find_misfiled_key);
    return false;
}
