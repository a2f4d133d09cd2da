/* Pairing requests with replies (SSP21 §6.4.3). Nothing in a handshake is authentic until a
 * message verifies under its keys, so none of this touches a link's active flows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "base/text.h"

void remove_pending(Ssp21Link *link, const Ssp21Session *session)
{
    size_t kept = 0;
    for (size_t i = 0; i < LIMIT_SSP21_PENDING; i++) {
        Ssp21Session *pending = link->pending[i];
        link->pending[i] = NULL;
        if (pending != session)
            link->pending[kept++] = pending;
    }
}

static void add_pending(Ssp21Link *link, Ssp21Session *session)
{
    remove_pending(link, session);
    memmove(&link->pending[1], &link->pending[0], sizeof link->pending - sizeof link->pending[0]);
    link->pending[0] = session;
}

static bool is_open(const Ssp21Session *request)
{
    return request && !request->begin[SSP21_RESPONDER].frame && !request->refused_in;
}

/* A reply need not answer the latest request, so a chain is judged whatever mode that one names. */
static bool has_chain(const Ssp21Message *message, const Ssp21Session *request)
{
    IcfChain chain;
    /* Of the replies, only those of certificate mode have mode data. */
    if (!request)
        return message->mode_data.bytes.size > 0;
    return request->mode == SSP21_CERTIFICATES || !icf_chain_read(message->mode_data.bytes, &chain);
}

/* `request` is the session whose request says what the message means, or NULL. */
static Ssp21Begin read_begin(Ssp21Checking *checking, const Ssp21Session *request,
                             Ssp21Fault *fault)
{
    static const Reason shaped_as_data =
        REASON("The message is no valid handshake message, but has the shape of Session Data, so "
               "its function byte may have been changed");
    const Ssp21Message *message = checking->message;
    Ssp21Begin begin = {.frame = checking->frame,
                        .time_ms = checking->time_ms,
                        .bytes = message->raw,
                        .ephemeral = message->ephemeral.bytes};

    *fault = ssp21_begin_fault(message, request ? request->mode : SSP21_HANDSHAKE_MODES);
    const Ssp21Session *earlier = checking->link->earlier_request[!checking->side];
    if (message->function.value == SSP21_REPLY_HANDSHAKE_BEGIN && earlier &&
        !ssp21_begin_fault(message, earlier->mode).what)
        *fault = (Ssp21Fault){0}; /* it may answer that request */
    if (fault->what)
        checking_report_breach(checking, SSP21_BAD_HANDSHAKE, fault->broken,
                               reason_exact(checking->scratch,
                                            "The message has %s, so its receiver should refuse it",
                                            fault->what));
    if (fault->what && ssp21_is_shaped_as_data(message->raw))
        checking_report(checking, FINDING_UNCHECKED, &shaped_as_data);

    if (has_chain(message, request)) {
        Ssp21Fault of_chain = judge_chain(checking, message->mode_data.bytes, &begin);
        if (message->major.value == SSP21_VERSION_MAJOR)
            ssp21_fault_add(fault, of_chain);
    }
    return begin;
}

static void keep_begin(Ssp21Session *session, Ssp21Role role, Ssp21Begin begin)
{
    begin.bytes = arena_copy(session->arena, begin.bytes);
    begin.ephemeral = arena_copy(session->arena, begin.ephemeral);
    if (begin.certified_key.data)
        begin.certified_key = arena_copy(session->arena, begin.certified_key);
    if (begin.authority.data)
        begin.authority = arena_copy(session->arena, begin.authority);
    session->begin[role] = begin;
}

static void keep_certificates(Ssp21Checking *checking, Ssp21Session *session)
{
    if (!checking->certificate_count)
        return;
    Verdict *kept = ARENA_ARRAY(session->arena, Verdict, checking->certificate_count);
    for (size_t i = 0; i < checking->certificate_count; i++) {
        kept[i] = checking->result->certificates[i];
        kept[i].reason = session_keep_reason(session, kept[i].reason);
    }
    checking->result->certificates = kept;
    note_session_use(checking, session);
}

static void take_terms(Ssp21Session *session, const Ssp21Message *request)
{
    session->is_supported = !request->handshake_hash.value && !request->handshake_kdf.value &&
                            request->crypto_mode.value < SSP21_CRYPTO_MODES &&
                            request->handshake_mode.value < SSP21_HANDSHAKE_MODES;
    session->mode = (Ssp21HandshakeMode)MIN(request->handshake_mode.value, SSP21_HANDSHAKE_MODES);
    session->strict_nonces = request->nonce_mode.value == SSP21_STRICT_INCREMENT;
    session->max_nonce = (uint16_t)request->max_nonce.value;
    session->max_duration = (uint32_t)request->max_session_duration.value;
    for (unsigned side = 0; side < SSP21_SIDES && request->crypto_mode.value < SSP21_CRYPTO_MODES;
         side++)
        session->flows[side].ciphers = request->crypto_mode.value == SSP21_AES_256_GCM
                                           ? GCM_CIPHERS
                                           : CIPHER(SSP21_CIPHER_HMAC);
    if (session->mode == SSP21_QKD && request->mode_data.bytes.size) {
        const char *hex = hex_encode(session->arena, request->mode_data.bytes);
        session->key_id =
            key_selector(session->arena, "id", arena_printf(session->arena, "0x%s", hex));
    }
}

static void copy_request(Ssp21Session *session, const Ssp21Session *request)
{
    Ssp21Message message;
    ssp21_message_read(request->begin[SSP21_INITIATOR].bytes, &message);
    take_terms(session, &message);
    keep_begin(session, SSP21_INITIATOR, request->begin[SSP21_INITIATOR]);
}

/* For a request and a reply that may not belong together. */
static void add_conjecture(Ssp21Checking *checking, unsigned initiator, const Ssp21Session *request,
                           const Ssp21Session *reply)
{
    Ssp21Link *link = checking->link;
    Ssp21Session *session =
        checking_numbered_session(checking, MAX(request->number, reply->number));
    session->initiator = initiator;
    session->is_conjecture = true;
    copy_request(session, request);
    keep_begin(session, SSP21_RESPONDER, reply->begin[SSP21_RESPONDER]);
    session->hash = ssp21_handshake_hash(session->begin[SSP21_INITIATOR].bytes,
                                         session->begin[SSP21_RESPONDER].bytes, NULL);
    /* A handshake that the link has seen keeps its counters, so that a replay shows. */
    Ssp21Session *known = g_hash_table_lookup(checking->verifier->handshakes, session);
    link->conjecture[initiator] = known ? NULL : session;
    add_pending(link, known ? known : session);
}

/* Two taps whose clocks differ put a reply before its request. */
static void pair_with_early_reply(Ssp21Checking *checking, const Ssp21Session *request)
{
    Ssp21Link *link = checking->link;
    const Ssp21Session *early = g_steal_pointer(&link->early_reply[checking->side]);
    remove_pending(link, g_steal_pointer(&link->conjecture[checking->side]));
    if (early)
        add_conjecture(checking, checking->side, request, early);
}

static bool have_same_reply(const Ssp21Session *one, const Ssp21Session *other)
{
    const Ssp21Begin *reply = &one->begin[SSP21_RESPONDER];
    return reply->frame == other->begin[SSP21_RESPONDER].frame &&
           span_equal(reply->bytes, other->begin[SSP21_RESPONDER].bytes);
}

void confirm_conjecture(Ssp21Checking *checking, Ssp21Session *session)
{
    Ssp21Link *link = checking->link;
    session->is_conjecture = false;
    g_hash_table_add(checking->verifier->handshakes, session);
    /* It replaces the two sessions that each had half of its handshake. */
    for (size_t i = LIMIT_SSP21_PENDING; i > 0; i--) {
        const Ssp21Session *half = link->pending[i - 1];
        if (half && (half->number == session->number || have_same_reply(half, session)))
            remove_pending(link, half);
    }
    link->request[session->initiator] = session;
    link->conjecture[session->initiator] = NULL;
}

void check_request(Ssp21Checking *checking)
{
    Ssp21Link *link = checking->link;
    Ssp21Session *last = link->request[checking->side];
    if (last)
        note_reversed_addresses(checking, last);

    Ssp21Session *session = checking_new_session(checking);
    session->initiator = checking->side;
    take_terms(session, checking->message);
    Ssp21Fault fault;
    keep_begin(session, SSP21_INITIATOR, read_begin(checking, session, &fault));
    keep_certificates(checking, session);

    bool differs = last && !span_equal(last->begin[SSP21_INITIATOR].bytes, checking->message->raw);
    link->earlier_request[checking->side] = differs && is_open(last) ? last : NULL;
    link->request[checking->side] = session;
    pair_with_early_reply(checking, session);
    remember_handshake(checking, session);
    checking->result->session = session;
    follow_request(checking, fault);
}

/* A second reply to one request makes a second session, since either may be the genuine one. */
static Ssp21Session *session_for_reply(Ssp21Checking *checking, Ssp21Session *request)
{
    if (request && !request->begin[SSP21_RESPONDER].frame)
        return request;
    Ssp21Session *session = checking_new_session(checking);
    session->initiator = !checking->side;
    if (request)
        copy_request(session, request);
    return session;
}

/* Returns the session, which is an older one if the link has seen this handshake before. */
static Ssp21Session *answer(Ssp21Checking *checking, Ssp21Session *session, Ssp21Begin reply)
{
    Ssp21Link *link = checking->link;
    Ssp21Session *known = NULL;
    keep_begin(session, SSP21_RESPONDER, reply);
    session->searched_with = 0;
    session->lacking = NULL;
    if (session->begin[SSP21_INITIATOR].frame) {
        session->hash =
            ssp21_handshake_hash(session->begin[SSP21_INITIATOR].bytes, reply.bytes, NULL);
        known = g_hash_table_lookup(checking->verifier->handshakes, session);
        if (!known)
            g_hash_table_add(checking->verifier->handshakes, session);
    }
    if (known)
        remove_pending(link, session);
    add_pending(link, known ? known : session);
    return known ? known : session;
}

/* The latest request, unless its session has begun and this is no copy of the reply it had. */
static Ssp21Session *request_answered(const Ssp21Checking *checking)
{
    Ssp21Session *request = checking->link->request[!checking->side];
    bool has_begun = request && (request->flows[checking->side].first_seen_in ||
                                 request->flows[!checking->side].verified_in);
    if (!has_begun || is_open(request))
        return request;
    /* In QKD mode every reply has the same bytes. */
    bool is_copy = request->mode != SSP21_QKD &&
                   span_equal(request->begin[SSP21_RESPONDER].bytes, checking->message->raw);
    return is_copy ? request : NULL;
}

void check_reply(Ssp21Checking *checking)
{
    Ssp21Link *link = checking->link;
    unsigned initiator = !checking->side;
    Ssp21Session *request = request_answered(checking);
    Ssp21Fault fault;
    Ssp21Begin reply = read_begin(checking, request, &fault);

    bool may_be_early = !is_open(request) || link->conjecture[initiator];
    remove_pending(link, g_steal_pointer(&link->conjecture[initiator]));

    /* A reply does not say which request it answers. */
    if (link->earlier_request[initiator])
        answer(checking, link->earlier_request[initiator], reply);
    link->earlier_request[initiator] = NULL;

    Ssp21Session *fresh = session_for_reply(checking, request);
    Ssp21Session *session = answer(checking, fresh, reply);
    keep_certificates(checking, fresh);
    link->early_reply[initiator] = may_be_early && session == fresh ? session : NULL;
    if (session != fresh)
        checking_report_breach(
            checking, SSP21_REPLAY, SSP21_RULE(17),
            reason_new(checking->scratch,
                       "The handshake repeats the one in frames %u and %u, so it gives "
                       "the same keys again",
                       session->begin[SSP21_INITIATOR].frame,
                       session->begin[SSP21_RESPONDER].frame));
    /* A NAT may have changed the port since the request. */
    const Ssp21Session *elsewhere = request ? NULL : request_elsewhere(checking);
    if (is_open(elsewhere))
        add_conjecture(checking, initiator, elsewhere, fresh);
    checking->result->session = session;
    compare_authorities(checking, session);
    follow_reply(checking, fault);
}

void check_error(Ssp21Checking *checking)
{
    if (is_error_of_initiator(checking))
        return;
    Ssp21Session *session = checking->link->request[!checking->side];
    const Reason *meaning = ssp21_error_meaning(checking->message->error.value);
    Reason *reason =
        reason_exact(checking->scratch, "The responder refused the handshake: %s", meaning->cause);
    reason->advice = meaning->advice;
    checking_report(checking, SSP21_HANDSHAKE_ERROR, reason);
    if (session && !session->flows[checking->side].verified_in) {
        if (!session->refused_in)
            session->refused_in = checking->frame;
        checking->result->session = session;
    }
    follow_error(checking);
}

void presume_reply(Ssp21Checking *checking)
{
    Ssp21Session *request = checking->link->request[checking->side];
    if (is_open(request) && !request->flows[checking->side].first_seen_in)
        add_pending(checking->link, request);
}
