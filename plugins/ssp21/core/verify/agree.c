/* Session keys of the two Diffie-Hellman modes (SSP21 §6.4.6.3), from whichever private keys the
 * key file has. Each of the three products needs the private half of either of its two keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "base/text.h"
#include "crypto/curve.h"

#define MOST_DOUBTFUL_KEYS 4

/* Public halves cost a multiplication each, so they are computed only as far as a look-up needs. */
static const Key *private_key_for(Ssp21Checking *checking, Span public_key)
{
    Ssp21Verifier *verifier = checking->verifier;
    const Key *found = g_hash_table_lookup(verifier->private_keys, public_key.data);
    const GPtrArray *keys = key_store_find(verifier->store, KEY_SSP21_PRIVATE, NULL);
    while (!found && keys && verifier->private_keys_indexed < keys->len) {
        Key *key = g_ptr_array_index(keys, verifier->private_keys_indexed++);
        Span half = curve_public(verifier->arena, CURVE_X25519, key->value);
        if (half.data && !g_hash_table_contains(verifier->private_keys, half.data))
            g_hash_table_insert(verifier->private_keys, unconst(half.data), key);
        found = g_hash_table_lookup(verifier->private_keys, public_key.data);
    }
    return found;
}

typedef struct {
    Ssp21Checking *checking;
    Ssp21Session *session;
    const Key *ephemerals[SSP21_ROLES];
    Span ikm[SSP21_IKM_PARTS];
} Agreement;

static const Key *any_ephemeral(const Agreement *agreement)
{
    return agreement
        ->ephemerals[agreement->ephemerals[SSP21_INITIATOR] ? SSP21_INITIATOR : SSP21_RESPONDER];
}

static Span agree(const Agreement *agreement, const Key *private_key, Span public_key)
{
    return curve_agree(agreement->checking->scratch, CURVE_X25519, private_key->value, public_key);
}

/* DH(static key of `role`, ephemeral key of its peer), given either half of the static key. */
static Span static_product(const Agreement *agreement, Ssp21Role role, const Key *key)
{
    Ssp21Role peer = ssp21_peer(role);
    if (key->kind == KEY_SSP21_PRIVATE)
        return agree(agreement, key, agreement->session->begin[peer].ephemeral);
    return agree(agreement, agreement->ephemerals[peer], key->value);
}

static KeysOutcome lacking(const Agreement *agreement, const Reason *reason)
{
    agreement->session->lacking = session_keep_reason(agreement->session, reason);
    return KEYS_LACKING;
}

/* Enough of a public key to tell it from others. The handshake shows all of it. */
static const char *public_hex(const Agreement *agreement, Span key)
{
    Arena *arena = agreement->checking->scratch;
    return arena_printf(arena, "%.16s...", hex_encode(arena, key));
}

static const char *ephemeral_hex(const Agreement *agreement, Ssp21Role role)
{
    return public_hex(agreement, agreement->session->begin[role].ephemeral);
}

static KeysOutcome weak_key(const Agreement *agreement)
{
    static const Reason small_order = REASON("A public key of the handshake has small order, so it "
                                             "yields no secret and its receiver should refuse it",
                                             .has_full_stop = true);
    return lacking(agreement, &small_order);
}

static KeysOutcome find_certified(Agreement *agreement)
{
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        Span certified = agreement->session->begin[role].certified_key;
        const Key *ephemeral = agreement->ephemerals[ssp21_peer(role)];
        const Key *key = ephemeral ? ephemeral : private_key_for(agreement->checking, certified);
        if (!key) {
            Arena *arena = agreement->checking->scratch;
            Reason *reason = reason_exact(
                arena, "The key file lacks the %s's static private key, for public key %s",
                ssp21_role_name(role), public_hex(agreement, certified));
            reason_advise(arena, reason, "add it, or the %s's ephemeral one (for %s)",
                          ssp21_role_name(ssp21_peer(role)),
                          ephemeral_hex(agreement, ssp21_peer(role)));
            reason_add_line(arena, reason, "ssp21 private-key <key>");
            return lacking(agreement, reason);
        }
        agreement->ikm[1 + role] =
            agree(agreement, key,
                  ephemeral ? certified : agreement->session->begin[ssp21_peer(role)].ephemeral);
        if (!agreement->ikm[1 + role].data)
            return weak_key(agreement);
    }
    adopt_keys(agreement->checking, agreement->session, agreement->ikm, any_ephemeral(agreement));
    return KEYS_FOUND;
}

/* A key that may be one end's pre-shared static key, with its product. */
typedef struct Candidate {
    const Key *key;
    Span product;
    bool is_doubtful; /* another handshake has named it as ephemeral */
    struct Candidate *next;
} Candidate;

/* The candidates for one end. Each product is computed when it is first needed, and once. */
typedef struct {
    Ssp21Role role;
    KeyQuery query;
    KeySearch search;
    Candidate *first;
    size_t doubtful_count;
    bool is_complete;
} Candidates;

static void start_candidates(const Agreement *agreement, Ssp21Role role, Candidates *candidates)
{
    Ssp21Checking *checking = agreement->checking;
    unsigned kinds = KIND(KEY_SSP21_PRIVATE) |
                     (agreement->ephemerals[ssp21_peer(role)] ? KIND(KEY_SSP21_PUBLIC) : 0);
    unsigned side =
        role == SSP21_INITIATOR ? agreement->session->initiator : !agreement->session->initiator;
    *candidates = (Candidates){.role = role, .query = checking_query(checking, kinds, NULL)};
    candidates->search = key_search(&checking->verifier->trials, &candidates->query,
                                    &checking->link->static_key[side]);
}

/* Logged ephemeral keys are many, and are passed over. But anyone can send a static key's public
 * half as an ephemeral one, so the first few are tried all the same. */
static bool is_worth_trying(const Agreement *agreement, Candidates *candidates, const Key *key,
                            bool is_doubtful)
{
    if (key == agreement->ephemerals[SSP21_INITIATOR] ||
        key == agreement->ephemerals[SSP21_RESPONDER])
        return false;
    return !is_doubtful || candidates->doubtful_count++ < MOST_DOUBTFUL_KEYS;
}

/* The candidate after `last`, or the first after NULL. */
static Candidate *next_candidate(const Agreement *agreement, Candidates *candidates,
                                 Candidate *last)
{
    Candidate **next = last ? &last->next : &candidates->first;
    while (!*next && !candidates->is_complete) {
        const Key *key = key_search_next(&candidates->search);
        candidates->is_complete = !key;
        bool is_doubtful = g_hash_table_contains(agreement->checking->verifier->ephemerals, key);
        if (!key || !is_worth_trying(agreement, candidates, key, is_doubtful) ||
            !key_search_spend(&candidates->search, KEY_COST_CURVE))
            continue;
        Span product = static_product(agreement, candidates->role, key);
        if (product.data) {
            *next = ARENA_NEW(agreement->checking->scratch, Candidate);
            **next = (Candidate){.key = key, .product = product, .is_doubtful = is_doubtful};
        }
    }
    return *next;
}

/* Whether two keys are the same, or the halves of one. */
static bool is_one_key(Ssp21Checking *checking, const Key *a, const Key *b)
{
    if (a->kind == b->kind)
        return span_equal(a->value, b->value);
    return a->kind == KEY_SSP21_PRIVATE ? private_key_for(checking, b->value) == a
                                        : private_key_for(checking, a->value) == b;
}

static KeysOutcome lacking_static(const Agreement *agreement)
{
    static const Reason no_public_keys =
        REASON("The key file lacks a pre-shared static key", .advice = "add each end's public key",
               .lines = {"ssp21 public-key <key>"});
    if (agreement->ephemerals[SSP21_INITIATOR] && agreement->ephemerals[SSP21_RESPONDER])
        return lacking(agreement, &no_public_keys);
    Ssp21Role own = agreement->ephemerals[SSP21_INITIATOR] ? SSP21_INITIATOR : SSP21_RESPONDER;
    Arena *arena = agreement->checking->scratch;
    Reason *reason = reason_new(arena, "The key file lacks a pre-shared static key");
    reason_advise(arena, reason, "add the %s's private key and the %s's public key",
                  ssp21_role_name(own), ssp21_role_name(ssp21_peer(own)));
    reason_add_line(arena, reason, "ssp21 private-key <key>");
    reason_add_line(arena, reason, "ssp21 public-key <key>");
    return lacking(agreement, reason);
}

/* A message under the key of the opposite direction proves the pair too, and is then diagnosed.
 * That doubles the work, so only the likeliest pairs get the second trial. */
static bool pair_fits(const Agreement *agreement, size_t pairs_tried)
{
    Ssp21Checking *checking = agreement->checking;
    Ssp21Role sender = ssp21_role_of(agreement->session, checking->side);
    return checking_opens_derived(checking, agreement->session, agreement->ikm, sender) ||
           (pairs_tried < LIMIT_FREE_TRIALS &&
            checking_opens_derived(checking, agreement->session, agreement->ikm,
                                   ssp21_peer(sender)));
}

/* Pre-shared keys are never on the wire, so pairs of keys are tried. */
static KeysOutcome find_pre_shared(Agreement *agreement)
{
    Ssp21Checking *checking = agreement->checking;
    uint64_t cost = key_trial_cost(checking->message->raw.size) + KEY_COST_DERIVATION;
    Candidates initiators;
    Candidates responders;
    start_candidates(agreement, SSP21_INITIATOR, &initiators);
    start_candidates(agreement, SSP21_RESPONDER, &responders);

    size_t pairs = 0;
    bool tried = false;
    for (Candidate *i = NULL; (i = next_candidate(agreement, &initiators, i));) {
        for (Candidate *r = NULL; (r = next_candidate(agreement, &responders, r)) &&
                                  key_search_spend(&initiators.search, cost);) {
            agreement->ikm[1 + SSP21_INITIATOR] = i->product;
            agreement->ikm[1 + SSP21_RESPONDER] = r->product;
            if (pair_fits(agreement, pairs++)) {
                key_search_found(&initiators.search, i->key);
                key_search_found(&responders.search, r->key);
                adopt_keys(checking, agreement->session, agreement->ikm, any_ephemeral(agreement));
                return KEYS_FOUND;
            }
            tried = tried ||
                    (!i->is_doubtful && !r->is_doubtful && !is_one_key(checking, i->key, r->key));
        }
    }
    if (initiators.search.ran_out || responders.search.ran_out)
        return KEYS_RAN_OUT;
    return tried ? KEYS_WRONG : lacking_static(agreement);
}

KeysOutcome find_agreed_keys(Ssp21Checking *checking, Ssp21Session *session)
{
    Agreement agreement = {.checking = checking, .session = session};
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        const Key *key = agreement.ephemerals[role] =
            private_key_for(checking, session->begin[role].ephemeral);
        if (key)
            g_hash_table_add(checking->verifier->ephemerals, unconst(key));
        if (key && !agreement.ikm[0].data)
            agreement.ikm[0] = agree(&agreement, key, session->begin[ssp21_peer(role)].ephemeral);
    }
    if (!any_ephemeral(&agreement)) {
        Arena *arena = checking->scratch;
        Reason *reason = reason_new(
            arena,
            "The key file lacks an ephemeral private key of this handshake, without which static "
            "keys open nothing: the initiator's (for public key %s) or the responder's (for %s)",
            ephemeral_hex(&agreement, SSP21_INITIATOR), ephemeral_hex(&agreement, SSP21_RESPONDER));
        reason_advise(arena, reason,
                      "start either end through sealshark ssp21 keylog and include its file, or "
                      "add that key");
        reason_add_line(arena, reason, "ssp21 private-key <key>");
        return lacking(&agreement, reason);
    }
    if (!agreement.ikm[0].data)
        return weak_key(&agreement);
    return session->mode == SSP21_CERTIFICATES ? find_certified(&agreement)
                                               : find_pre_shared(&agreement);
}
