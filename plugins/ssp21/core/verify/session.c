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

static void list_candidates(const Inquiry *inquiry, Candidates *candidates)
{
    Ssp21Link *link = inquiry->link;
    unsigned side = inquiry->side;
    candidates->count = 0;
    add_candidate(candidates, link->active[side]);
    add_candidate(candidates, counterpart(link->active[!side]));
    for (size_t i = 0; i < LIMIT_SSP21_PENDING && link->pending[i]; i++)
        add_candidate(candidates, &link->pending[i]->flows[side]);
    add_candidate(candidates, link->presumed[side]);
    add_candidate(candidates, counterpart(link->presumed[!side]));
    add_candidate(candidates, link->previous[side]);
}

static Ssp21Flow *try_candidates(Inquiry *inquiry, Candidates *candidates)
{
    for (size_t i = 0; i < candidates->count; i++) {
        Ssp21Flow *flow = candidates->flows[i];
        candidates->outcomes[i] =
            flow->key ? KEYS_FOUND : find_session_keys(inquiry, flow->session);
        if (flow->key && inquiry_opens(inquiry, flow->key->value, flow->ciphers))
            return flow;
    }
    return NULL;
}

static Ssp21Flow *unopened_flow(Inquiry *inquiry)
{
    Ssp21Link *link = inquiry->link;
    if (!link->unopened || link->unopened->flows[inquiry->side].key)
        link->unopened = inquiry_new_session(inquiry);
    return &link->unopened->flows[inquiry->side];
}

/* Whether the sender has left `current` for the keys of a later handshake. Its nonce 0 says so,
 * but that message may not be in the capture. */
static bool has_moved_on(const Inquiry *inquiry, const Ssp21Flow *current, const Ssp21Flow *next)
{
    const Ssp21Flow *peer = counterpart(next);
    bool peer_was_answered =
        peer->first_seen_in && (peer->side != next->session->initiator || peer->seen_nonce);
    const Ssp21Flow *peer_current = inquiry->link->presumed[!inquiry->side];
    if (peer_was_answered || inquiry->message->nonce.value <= (current ? current->seen_nonce : 0))
        return true;
    return !current && (!peer_current || peer_current == peer);
}

/* The flow that a message belongs to by its place in the traffic; NULL if none is known. */
static Ssp21Flow *presume_flow(const Inquiry *inquiry, const Candidates *candidates)
{
    Ssp21Flow *current = inquiry->link->presumed[inquiry->side];
    Ssp21Flow *next = current;
    for (size_t i = 0; i < candidates->count; i++) {
        Ssp21Flow *flow = candidates->flows[i];
        const Ssp21Session *session = flow->session;
        if (ssp21_has_handshake(session) && !flow->verified_in &&
            !(current && session->refused_in) && (!next || session->number > next->session->number))
            next = flow;
    }
    return next != current && has_moved_on(inquiry, current, next) ? next : current;
}

/* Bare messages have no link addresses, so only their hosts show that one was sent back. */
static bool is_sent_back(const Inquiry *inquiry, const Ssp21Flow *flow)
{
    const char *const *home = flow->session->link->names;
    const char *sender = inquiry->link->names[inquiry->side];
    return g_strcmp0(sender, home[flow->side]) != 0 && g_strcmp0(sender, home[!flow->side]) == 0;
}

/* A session key serves one sender and receiver. They may meet again on another connection, but
 * link addresses are not authenticated, so a message that was redirected must not verify. */
static bool serves_sender(const Inquiry *inquiry, const Ssp21Flow *flow)
{
    const Ssp21Link *link = inquiry->link;
    const Ssp21Link *home = flow->session->link;
    if (home == link)
        return flow->side == inquiry->side;
    return !link->active[inquiry->side] && !link->request[0] && !link->request[1] &&
           !is_sent_back(inquiry, flow) &&
           home->addresses[flow->side] == link->addresses[inquiry->side] &&
           home->addresses[!flow->side] == link->addresses[!inquiry->side];
}

typedef struct {
    Ssp21Flow *presumed;
    const Ssp21Flow *foreign;
    bool ran_out;
} Trial;

/* The flow for a session key that is new. */
static Ssp21Flow *flow_for_key(Inquiry *inquiry, Ssp21Flow *presumed)
{
    if (!presumed || presumed->key || !(presumed->ciphers & CIPHER(inquiry->cipher)))
        return unopened_flow(inquiry);
    /* A capture that begins with a re-keying still has messages under the old keys. */
    bool is_old =
        inquiry->message->nonce.value && !inquiry->link->presumed[inquiry->side] &&
        !counterpart(presumed)->seen_nonce &&
        !(counterpart(presumed)->first_seen_in && presumed->side == presumed->session->initiator);
    return is_old ? unopened_flow(inquiry) : presumed;
}

static Ssp21Flow *try_session_keys(Inquiry *inquiry, Trial *trial)
{
    Ssp21Observer *observer = inquiry->observer;
    if (!key_store_find(observer->store, KEY_SSP21_SESSION, NULL))
        return NULL;
    KeyQuery query = inquiry_query(inquiry, KIND(KEY_SSP21_SESSION), NULL);
    KeySearch search =
        key_search(&observer->trials, &query, &inquiry->link->session_key[inquiry->side]);
    uint64_t cost = SSP21_CIPHERS * key_trial_cost(inquiry->message->raw.size);
    for (const Key *key; (key = key_search_next(&search));) {
        Ssp21Flow *flow = g_hash_table_lookup(observer->flows, key->value.data);
        if (!key_search_spend(&search, cost) ||
            !inquiry_opens(inquiry, key->value, flow ? flow->ciphers : ALL_CIPHERS))
            continue;
        if (flow && !serves_sender(inquiry, flow)) {
            trial->foreign = flow;
            return NULL;
        }
        if (!flow) {
            flow = flow_for_key(inquiry, trial->presumed);
            bind_key(observer, flow, key);
        }
        key_search_found(&search, key);
        return flow;
    }
    trial->ran_out = search.ran_out;
    return NULL;
}

static void mark_seen(const Inquiry *inquiry, Ssp21Flow *flow)
{
    inquiry->link->presumed[inquiry->side] = flow;
    flow->first_seen_in = flow->first_seen_in ? flow->first_seen_in : inquiry->frame;
    flow->seen_nonce = (uint16_t)inquiry->message->nonce.value;
}

static void settle_cipher(Inquiry *inquiry, Ssp21Flow *flow)
{
    bool fits_both = inquiry->cipher != SSP21_CIPHER_HMAC && !inquiry->message->nonce.value;
    unsigned ciphers = fits_both ? flow->ciphers & GCM_CIPHERS : CIPHER(inquiry->cipher);
    if (ciphers != flow->ciphers && inquiry->cipher == SSP21_CIPHER_GCM_NONCE_FIRST) {
        inquiry->link->follows_spec_text = true;
        inquiry_note(inquiry, SSP21_SPEC_TEXT_NONCE, NULL);
    }
    flow->ciphers = ciphers;
}

static void activate(Inquiry *inquiry, Ssp21Flow *flow)
{
    Ssp21Link *link = inquiry->link;
    if (link->active[inquiry->side] != flow) {
        link->previous[inquiry->side] = link->active[inquiry->side];
        link->active[inquiry->side] = flow;
        remove_pending(link, flow->session);
        if (ssp21_has_handshake(flow->session))
            link->unopened = NULL; /* what has no handshake from now on is a later session */
    }
    mark_seen(inquiry, flow);
    flow->verified_in = flow->verified_in ? flow->verified_in : inquiry->frame;
    flow->last_nonce = flow->seen_nonce;
    flow->last_valid_until = (uint32_t)inquiry->message->valid_until_ms.value;
    flow->last_frame = inquiry->frame;
    flow->last_link = link;
}

static Span accept_message(Inquiry *inquiry, Ssp21Flow *flow)
{
    Ssp21Judgement *judgement = inquiry->judgement;
    judgement->session = flow->session;
    judgement->verdict = (Verdict){.status = STATUS_VERIFIED, .key = flow->key};
    judgement->cipher = inquiry->cipher;
    judgement->is_stale = !judge_freshness(inquiry, flow);
    if (!judgement->is_stale) {
        settle_cipher(inquiry, flow);
        activate(inquiry, flow);
    }
    return inquiry->clear;
}

/* Whether the capture may lack a whole handshake since the one that began `flow`. A message that
 * does not fit is then no sign of forgery. */
static bool may_have_new_keys(Inquiry *inquiry, const Ssp21Flow *flow)
{
    const Ssp21Message *message = inquiry->message;
    const Ssp21Flow *peer = counterpart(flow);
    if (message->auth_tag.bytes.size != SSP21_TAG_SIZE ||
        (peer->key && inquiry_opens(inquiry, peer->key->value, peer->ciphers)))
        return false;
    uint32_t since =
        flow->verified_in ? flow->last_frame : flow->session->begin[SSP21_INITIATOR].frame;
    if (inquiry->is_sequenced)
        return since && inquiry->both_lost_in >= since;
    /* Elsewhere the only sign is that both of the session's counters start again. */
    return flow->verified_in && message->nonce.value < flow->last_nonce &&
           (message->valid_until_ms.value < flow->last_valid_until || !message->nonce.value);
}

static void reject_message(Inquiry *inquiry, const Candidates *candidates, const Trial *trial)
{
    Ssp21Judgement *judgement = inquiry->judgement;
    Ssp21Flow *flow = trial->presumed;
    if (!flow || (!trial->foreign && may_have_new_keys(inquiry, flow)))
        flow = unopened_flow(inquiry);
    size_t position = position_of(candidates, flow);
    KeysOutcome outcome = position < candidates->count ? candidates->outcomes[position]
                                                       : find_session_keys(inquiry, flow->session);
    if (outcome == KEYS_LACKING && trial->ran_out)
        outcome = KEYS_RAN_OUT;

    judgement->session = flow->session;
    judgement->verdict = diagnose(inquiry, flow, outcome, trial->foreign);
    judgement->cipher = flow->ciphers == ALL_CIPHERS
                            ? SSP21_CIPHERS
                            : (Ssp21Cipher)g_bit_nth_lsf(flow->ciphers, -1);
    if (inquiry->message->auth_tag.bytes.size < SSP21_TAG_SIZE)
        inquiry_note(inquiry, SSP21_SHORT_TAG, NULL);
    const Ssp21Flow *active = inquiry->link->active[inquiry->side];
    if (active && judgement->verdict.status != STATUS_FAILED)
        inquiry_note(inquiry, SSP21_STOPPED_VERIFYING,
                     "This sender verified in frame %u; it has since begun a session that cannot "
                     "be checked, or someone else sends in its name",
                     active->last_frame);
    if (!flow->verified_in)
        mark_seen(inquiry, flow);
}

static Span judge_message(Inquiry *inquiry)
{
    Candidates candidates;
    inquiry->buffer = arena_bytes(inquiry->scratch, inquiry->message->user_data.bytes.size);
    if (!inquiry->message->nonce.value)
        presume_reply(inquiry);
    list_candidates(inquiry, &candidates);
    Ssp21Flow *flow = try_candidates(inquiry, &candidates);
    if (flow)
        return accept_message(inquiry, flow);

    Trial trial = {.presumed = presume_flow(inquiry, &candidates)};
    flow = try_session_keys(inquiry, &trial);
    if (flow)
        return accept_message(inquiry, flow);
    reject_message(inquiry, &candidates, &trial);
    return SPAN_NONE;
}

static void check_demands(Inquiry *inquiry)
{
    const Demand *demand = key_store_demands(inquiry->observer->store);
    if (!demand || inquiry->judgement->cipher != SSP21_CIPHER_HMAC)
        return;
    KeyQuery link = inquiry_query(inquiry, 0, NULL);
    for (; demand; demand = demand->next) {
        for (size_t i = 0; i < link.selector_count; i++) {
            if (demand_applies(demand, DEMAND_ENCRYPTION, link.selectors[i])) {
                inquiry_note(inquiry, FINDING_REQUIRED_MISSING, "%s",
                             demand_unmet(inquiry->scratch, demand,
                                          "The session uses HMAC, which does not encrypt"));
                return;
            }
        }
    }
}

Span observe_session_data(Inquiry *inquiry)
{
    Span clear = judge_message(inquiry);
    check_demands(inquiry);
    return clear;
}
