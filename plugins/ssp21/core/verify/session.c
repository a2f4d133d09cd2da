/* Which session a SessionData message belongs to (SSP21 §6.5.4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#define MAX_CANDIDATES (LIMIT_SSP21_PENDING + 5)

/* The flows that a message may belong to, likeliest first. */
typedef struct {
    Ssp21Flow *flows[MAX_CANDIDATES];
    KeysOutcome outcomes[MAX_CANDIDATES];
    size_t count;
} Candidates;

static size_t position_of(const Candidates *candidates, const Ssp21Flow *flow)
{
    size_t i = 0;
    while (i < candidates->count && candidates->flows[i] != flow)
        i++;
    return i;
}

static void add_candidate(Candidates *candidates, Ssp21Flow *flow)
{
    if (flow && position_of(candidates, flow) == candidates->count)
        candidates->flows[candidates->count++] = flow;
}

/* The sender's flow in the session of a flow of its peer. */
static Ssp21Flow *counterpart(const Ssp21Flow *flow)
{
    return flow ? &flow->session->flows[!flow->side] : NULL;
}

static void list_candidates(const Ssp21Checking *checking, Candidates *candidates)
{
    Ssp21Link *link = checking->link;
    unsigned side = checking->side;
    candidates->count = 0;
    add_candidate(candidates, link->active[side]);
    add_candidate(candidates, counterpart(link->active[!side]));
    for (size_t i = 0; i < LIMIT_SSP21_PENDING && link->pending[i]; i++)
        add_candidate(candidates, &link->pending[i]->flows[side]);
    add_candidate(candidates, link->presumed[side]);
    add_candidate(candidates, counterpart(link->presumed[!side]));
    add_candidate(candidates, link->previous[side]);
}

static Ssp21Flow *try_candidates(Ssp21Checking *checking, Candidates *candidates)
{
    for (size_t i = 0; i < candidates->count; i++) {
        Ssp21Flow *flow = candidates->flows[i];
        candidates->outcomes[i] =
            flow->key ? KEYS_FOUND : find_session_keys(checking, flow->session);
        if (flow->key && checking_opens(checking, flow->key->value, flow->ciphers))
            return flow;
    }
    return NULL;
}

static Ssp21Flow *unopened_flow(Ssp21Checking *checking)
{
    Ssp21Link *link = checking->link;
    if (!link->unopened || link->unopened->flows[checking->side].key)
        link->unopened = checking_new_session(checking);
    return &link->unopened->flows[checking->side];
}

/* Whether the sender has left `current` for the keys of a later handshake. Its nonce 0 says so,
 * but that message may not be in the capture. */
static bool has_moved_on(const Ssp21Checking *checking, const Ssp21Flow *current,
                         const Ssp21Flow *next)
{
    const Ssp21Flow *peer = counterpart(next);
    bool peer_was_answered =
        peer->first_seen_in && (peer->side != next->session->initiator || peer->seen_nonce);
    const Ssp21Flow *peer_current = checking->link->presumed[!checking->side];
    if (peer_was_answered || checking->message->nonce.value <= (current ? current->seen_nonce : 0))
        return true;
    return !current && (!peer_current || peer_current == peer);
}

/* The flow that a message belongs to by its place in the traffic; NULL if none is known. */
static Ssp21Flow *presume_flow(const Ssp21Checking *checking, const Candidates *candidates)
{
    Ssp21Flow *current = checking->link->presumed[checking->side];
    Ssp21Flow *next = current;
    for (size_t i = 0; i < candidates->count; i++) {
        Ssp21Flow *flow = candidates->flows[i];
        const Ssp21Session *session = flow->session;
        if (ssp21_has_handshake(session) && !session->is_conjecture && !flow->verified_in &&
            !(current && session->refused_in) && (!next || session->number > next->session->number))
            next = flow;
    }
    return next != current && has_moved_on(checking, current, next) ? next : current;
}

/* Bare messages have no link addresses, so only their hosts show that one was sent back. */
static bool is_sent_back(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    const char *const *home = flow->session->names;
    const char *sender = checking->link->names[checking->side];
    return g_strcmp0(sender, home[flow->side]) != 0 && g_strcmp0(sender, home[!flow->side]) == 0;
}

/* A session key serves one sender and receiver. They may meet again on another connection, but
 * link addresses are not authenticated, so a message that was redirected must not verify. */
static bool serves_sender(const Ssp21Checking *checking, const Ssp21Flow *flow)
{
    const Ssp21Link *link = checking->link;
    const Ssp21Session *home = flow->session;
    if (home->link_number == link->number)
        return flow->side == checking->side;
    return !link->active[checking->side] && !link->request[0] && !link->request[1] &&
           !is_sent_back(checking, flow) &&
           home->addresses[flow->side] == link->addresses[checking->side] &&
           home->addresses[!flow->side] == link->addresses[!checking->side];
}

typedef struct {
    Ssp21Flow *presumed;
    const Ssp21Flow *foreign;
    bool ran_out;
} Trial;

/* The flow for a session key that is new. */
static Ssp21Flow *flow_for_key(Ssp21Checking *checking, Ssp21Flow *presumed)
{
    if (!presumed || presumed->key || !(presumed->ciphers & CIPHER(checking->cipher)))
        return unopened_flow(checking);
    /* A capture that begins with a re-keying still has messages under the old keys. */
    bool is_old =
        checking->message->nonce.value && !checking->link->presumed[checking->side] &&
        !counterpart(presumed)->seen_nonce &&
        !(counterpart(presumed)->first_seen_in && presumed->side == presumed->session->initiator);
    return is_old ? unopened_flow(checking) : presumed;
}

static Ssp21Flow *try_session_keys(Ssp21Checking *checking, Trial *trial)
{
    Ssp21Verifier *verifier = checking->verifier;
    if (!key_store_find(verifier->store, KEY_SSP21_SESSION, NULL))
        return NULL;
    KeyQuery query = checking_query(checking, KIND(KEY_SSP21_SESSION), NULL);
    KeySearch search =
        key_search(&verifier->trials, &query, &checking->link->session_key[checking->side]);
    uint64_t cost = SSP21_CIPHERS * key_trial_cost(checking->message->raw.size);
    for (const Key *key; (key = key_search_next(&search));) {
        Ssp21Flow *flow = g_hash_table_lookup(verifier->flows, key->value.data);
        if (!key_search_spend(&search, cost) ||
            !checking_opens(checking, key->value, flow ? flow->ciphers : ALL_CIPHERS))
            continue;
        if (flow && !serves_sender(checking, flow)) {
            trial->foreign = flow;
            return NULL;
        }
        if (!flow) {
            bool is_forgotten = is_forgotten_key(verifier, key->value);
            flow = is_forgotten ? &checking_new_session(checking)->flows[checking->side]
                                : flow_for_key(checking, trial->presumed);
            bind_key(verifier, flow, key);
        }
        key_search_found(&search, key);
        return flow;
    }
    trial->ran_out = search.ran_out;
    return NULL;
}

static void mark_seen(const Ssp21Checking *checking, Ssp21Flow *flow)
{
    checking->link->presumed[checking->side] = flow;
    flow->first_seen_in = flow->first_seen_in ? flow->first_seen_in : checking->frame;
    flow->seen_nonce = (uint16_t)checking->message->nonce.value;
}

static void settle_cipher(Ssp21Checking *checking, Ssp21Flow *flow)
{
    static const Reason two_forms =
        REASON("One end puts the nonce first in the GCM IV and the other last, so each drops what "
               "the other sends",
               .advice = "have both put it last, as ssp21-cpp does", .rule = SSP21_RULE(14));
    bool fits_both = checking->cipher != SSP21_CIPHER_HMAC && !checking->message->nonce.value;
    unsigned ciphers = fits_both ? flow->ciphers & GCM_CIPHERS : CIPHER(checking->cipher);
    if (ciphers == flow->ciphers)
        return;
    flow->ciphers = ciphers;
    bool is_nonce_first = checking->cipher == SSP21_CIPHER_GCM_NONCE_FIRST;
    bool differs_from_peer = ciphers & GCM_CIPHERS && ciphers != GCM_CIPHERS &&
                             counterpart(flow)->ciphers == (GCM_CIPHERS & ~ciphers);
    checking->link->follows_spec_text |= is_nonce_first;
    if (is_nonce_first || differs_from_peer)
        checking_report(checking, SSP21_SPEC_TEXT_NONCE, differs_from_peer ? &two_forms : NULL);
}

static void activate(Ssp21Checking *checking, Ssp21Flow *flow)
{
    Ssp21Link *link = checking->link;
    if (flow->session->is_conjecture)
        confirm_conjecture(checking, flow->session);
    if (link->active[checking->side] != flow && !has_later_session(link, checking->side, flow)) {
        remember_resumable(checking, flow);
        link->previous[checking->side] = link->active[checking->side];
        link->active[checking->side] = flow;
        remove_pending(link, flow->session);
        if (ssp21_has_handshake(flow->session))
            link->unopened = NULL; /* what has no handshake from now on is a later session */
    }
    mark_seen(checking, flow);
    flow->verified_in = flow->verified_in ? flow->verified_in : checking->frame;
    flow->last_nonce = flow->seen_nonce;
    flow->last_valid_until = (uint32_t)checking->message->valid_until_ms.value;
    flow->last_frame = checking->frame;
    flow->last_point = checking->point;
    flow->last_time_ms = checking->time_ms;
    flow->last_link = link->number;
    flow->last_site = flow->session->site = link->site;
    flow->session->ports[flow->side] = link->ports[checking->side];
    flow->session->ports[!flow->side] = link->ports[!checking->side];
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        if (link->previous[side] && is_superseded(link, side, link->previous[side]))
            link->previous[side]->is_replaced = true;
}

static Span accept_message(Ssp21Checking *checking, Ssp21Flow *flow)
{
    Ssp21Result *result = checking->result;
    result->session = flow->session;
    result->verdict = (Verdict){.status = STATUS_VERIFIED, .key = flow->key};
    result->cipher = checking->cipher;
    result->is_stale = !judge_freshness(checking, flow);
    if (!result->is_stale) {
        settle_cipher(checking, flow);
        activate(checking, flow);
    }
    return checking->clear;
}

/* Whether the capture may lack a whole handshake since the one that began `flow`. A message that
 * does not fit is then no sign of forgery. */
static bool may_have_new_keys(Ssp21Checking *checking, const Ssp21Flow *flow)
{
    const Ssp21Message *message = checking->message;
    const Ssp21Flow *peer = counterpart(flow);
    if (message->auth_tag.bytes.size != SSP21_TAG_SIZE ||
        (peer->key && checking_opens(checking, peer->key->value, peer->ciphers)))
        return false;
    uint32_t since =
        flow->verified_in ? flow->last_frame : flow->session->begin[SSP21_INITIATOR].frame;
    if (checking->is_sequenced)
        return since && checking->both_lost_in >= since;
    /* Elsewhere the only sign is that both of the session's counters start again. */
    return flow->verified_in && message->nonce.value < flow->last_nonce &&
           (message->valid_until_ms.value < flow->last_valid_until || !message->nonce.value);
}

static void reject_message(Ssp21Checking *checking, const Candidates *candidates,
                           const Trial *trial)
{
    Ssp21Result *result = checking->result;
    Ssp21Flow *flow = trial->presumed;
    if (!flow || (!trial->foreign && may_have_new_keys(checking, flow)))
        flow = unopened_flow(checking);
    size_t position = position_of(candidates, flow);
    KeysOutcome outcome = position < candidates->count ? candidates->outcomes[position]
                                                       : find_session_keys(checking, flow->session);
    if (outcome == KEYS_LACKING && trial->ran_out)
        outcome = KEYS_RAN_OUT;

    result->session = flow->session;
    result->verdict = diagnose(checking, flow, outcome, trial->foreign);
    result->cipher = flow->ciphers == ALL_CIPHERS ? SSP21_CIPHERS
                                                  : (Ssp21Cipher)g_bit_nth_lsf(flow->ciphers, -1);
    if (checking->message->auth_tag.bytes.size < SSP21_TAG_SIZE)
        checking_report(checking, SSP21_SHORT_TAG, NULL);
    const Ssp21Flow *active = checking->link->active[checking->side];
    if (active && result->verdict.status != STATUS_FAILED)
        checking_report(
            checking, SSP21_STOPPED_VERIFYING,
            reason_new(checking->scratch,
                       "This sender verified in frame %u, but has since begun a session that "
                       "cannot be checked, or someone else sends in its name",
                       active->last_frame));
    if (!flow->verified_in)
        mark_seen(checking, flow);
}

static Span judge_message(Ssp21Checking *checking)
{
    Candidates candidates;
    checking->buffer = arena_bytes(checking->scratch, checking->message->user_data.bytes.size);
    if (!checking->message->nonce.value)
        presume_reply(checking);
    list_candidates(checking, &candidates);
    Ssp21Flow *flow = try_candidates(checking, &candidates);
    if (!flow)
        flow = try_resumable(checking);
    if (flow)
        return accept_message(checking, flow);

    Trial trial = {.presumed = presume_flow(checking, &candidates)};
    flow = try_session_keys(checking, &trial);
    if (flow)
        return accept_message(checking, flow);
    reject_message(checking, &candidates, &trial);
    return SPAN_NONE;
}

static void check_demands(Ssp21Checking *checking)
{
    const Demand *demand = key_store_demands(checking->verifier->store);
    if (!demand || checking->result->cipher != SSP21_CIPHER_HMAC)
        return;
    KeyQuery link = checking_query(checking, 0, NULL);
    for (; demand; demand = demand->next) {
        for (size_t i = 0; i < link.selector_count; i++) {
            if (demand_applies(demand, DEMAND_ENCRYPTION, link.selectors[i])) {
                checking_report(checking, FINDING_REQUIRED_MISSING,
                                demand_unmet(checking->scratch, demand,
                                             "The session uses HMAC, which does not encrypt"));
                return;
            }
        }
    }
}

Span check_session_data(Ssp21Checking *checking)
{
    Span clear = judge_message(checking);
    check_handshake_reuse(checking);
    follow_session_data(checking);
    check_demands(checking);
    return clear;
}
