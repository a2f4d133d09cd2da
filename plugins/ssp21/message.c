/* From a message to its result, its check records and its user data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/message.h"

#include "plugins/ssp21/follow.h"
#include "plugins/ssp21/tree.h"
#include "plugins/ssp21/user_data.h"

/* What the first pass decided. */
typedef struct Ssp21Record {
    Ssp21Result result;
    Ssp21Handover handover;
} Record;

typedef struct {
    const Ssp21Carrier *carrier;
    const SealView *view;
    proto_tree *tree;
    Ssp21Pair *pair;
    unsigned side;
    Ssp21Message message;
    Span clear; /* the user data, if it verified */
} Pdu;

/* Most messages fare as their sender's last, and share its record. */
static Record *keep_record(Record **last, const Record *record)
{
    const Ssp21Result *now = &record->result;
    const Ssp21Result *before = *last ? &(*last)->result : NULL;
    bool is_same = before && before->session == now->session && before->findings == now->findings &&
                   before->certificates == now->certificates &&
                   verdict_equal(before->verdict, now->verdict) && before->cipher == now->cipher &&
                   before->is_stale == now->is_stale &&
                   memcmp(&(*last)->handover, &record->handover, sizeof record->handover) == 0;
    if (!is_same)
        *last = wmem_memdup(wmem_file_scope(), record, sizeof *record);
    return *last;
}

static Ssp21Sighting sighting_of(const Pdu *pdu)
{
    const uint16_t *addresses = pdu->pair->link.addresses;
    return (Ssp21Sighting){.bytes = pdu->message.raw,
                           .direction = pdu->carrier->direction,
                           .route = (uint32_t)addresses[pdu->side] << 16 | addresses[!pdu->side]};
}

/* A copy has the verdict of its original, changes nothing, and is not handed on again. NULL if the
 * message is none, or its original is forgotten. */
static Record *record_of_copy(const Pdu *pdu)
{
    const Ssp21Carrier *carrier = pdu->carrier;
    Ssp21Copies *copies = &carrier->channel->copies;
    Ssp21Sighting seen = sighting_of(pdu);
    const Ssp21Sighting *original = NULL;
    if (carrier->copy_of)
        original = ssp21_find_mirrored(copies, &seen);
    else if (carrier->channel->is_serial && carrier->direction == SSP21_RECEIVED)
        original = ssp21_find_echoed(copies, pdu->view->pinfo, &seen);
    if (!original)
        return NULL;

    Record *record = wmem_new0(wmem_file_scope(), Record);
    record->result = original->record->result;
    record->result.findings = NULL;
    if (!carrier->copy_of)
        finding_add(
            seal_file_arena(), &record->result.findings, SSP21_CAPTURED_TWICE, NO_PLACE,
            reason_new(
                seal_packet_arena(pdu->view->pinfo),
                "The adapter read back what it sent in frame %u, as a two-wire RS-485 adapter does",
                original->frame));
    return record;
}

static void remember(const Pdu *pdu, const Record *record)
{
    Ssp21Channel *channel = pdu->carrier->channel;
    bool may_echo = channel->is_serial && pdu->carrier->direction == SSP21_SENT;
    Ssp21Sighting seen = sighting_of(pdu);
    seen.record = record;
    if (may_echo || (!channel->is_serial && !channel->is_sequenced))
        ssp21_remember_message(&channel->copies, pdu->view->pinfo, &seen, may_echo);
}

/* NULL if Wireshark presents bytes that the first pass did not see. */
static const Record *judge_once(Pdu *pdu)
{
    packet_info *pinfo = pdu->view->pinfo;
    Arena *scratch = seal_packet_arena(pinfo);
    void **slot = seal_pdu_slot(pinfo, ssp21.proto, pdu->message.raw);
    if (!PINFO_FD_VISITED(pinfo))
        *slot = record_of_copy(pdu);
    const Record *record = *slot;
    if (record && record->result.verdict.status == STATUS_VERIFIED)
        pdu->clear =
            ssp21_open(record->result.cipher, record->result.verdict.key->value, &pdu->message,
                       arena_bytes(scratch, pdu->message.user_data.bytes.size));
    if (record || PINFO_FD_VISITED(pinfo) || pdu->carrier->copy_of)
        return record;

    Record fresh = {0};
    const Ssp21Channel *channel = pdu->carrier->channel;
    Ssp21Arrival arrival = {
        .is_sequenced = channel->is_sequenced,
        .both_lost_in = MIN(channel->lost_in[0], channel->lost_in[1]),
        .message = &pdu->message,
        .link = &pdu->pair->link,
        .side = pdu->side,
        .frame = pinfo->num,
        .time_ms = seal_time_ms(pinfo),
        .scratch = scratch,
    };
    pdu->clear = ssp21_verify(ssp21_capture_verifier(), &arrival, &fresh.result);
    if (pdu->message.function.value == SSP21_SESSION_DATA)
        fresh.handover =
            ssp21_plan_handover(pdu->pair, pdu->side, &pdu->message, &fresh.result, pinfo);
    *slot = keep_record(&pdu->pair->last_record[pdu->side], &fresh);
    remember(pdu, *slot);
    return *slot;
}

static void add_chain(const Pdu *pdu, proto_tree *tree, const Verdict *verdicts)
{
    IcfChain chain;
    icf_chain_read(pdu->message.mode_data.bytes, &chain);
    for (size_t i = 0; i < chain.size; i++) {
        proto_tree *certificate = ssp21_add_certificate(tree, pdu->view, &chain, i);
        if (!verdicts)
            continue;
        SealCheck check = {
            .kind = CHECK_CERTIFICATE,
            .target = i,
            .verdict = verdicts[i],
            .sender = pdu->pair->link.names[pdu->side],
            .at = chain.certificates[i].signature.bytes,
            .input = chain.certificates[i].body.bytes,
        };
        seal_add_check(certificate, pdu->view, &check);
    }
}

static void add_auth(const Pdu *pdu, const Ssp21Result *result)
{
    const Key *key = result->verdict.key;
    SealCheck check = {
        .kind = CHECK_AUTH,
        .target = pdu->message.nonce.value,
        .verdict = result->verdict,
        .sender = pdu->pair->link.names[pdu->side],
        .at = pdu->message.auth_tag.bytes,
        .plaintext = pdu->clear,
        .derived = key && key->parent ? key : NULL,
    };
    if (pdu->tree && result->cipher != SSP21_CIPHERS)
        check.input =
            ssp21_auth_input(seal_packet_arena(pdu->view->pinfo), result->cipher, &pdu->message);
    seal_add_check(pdu->tree, pdu->view, &check);
}

/* The part of a message that a finding is about. */
static Span subject_of(const Ssp21Message *message, Ssp21Finding finding)
{
    switch (finding) {
    case SSP21_REPLAY:
    case SSP21_NONCE_GAP:
    case SSP21_NONCE_LIMIT:
        return message->nonce.raw;
    case SSP21_EXPIRED:
        return message->valid_until_ms.raw;
    case SSP21_BAD_CERTIFICATE:
    case SSP21_CERTIFICATE_DATES:
        return message->mode_data.bytes;
    default:
        return message->raw;
    }
}

static void dissect_user_data(const Pdu *pdu, const Record *record, proto_tree *root)
{
    Span sent = pdu->message.user_data.bytes;
    Span clear = pdu->clear.data ? pdu->clear : sent;
    if (record->result.verdict.status == STATUS_FAILED && sent.size)
        seal_withhold(pdu->view->pinfo, NULL, SEAL_EXPORT_PDUS);
    if (!record->handover.is_readable || !clear.size)
        return;
    if (!pdu->clear.data)
        ssp21_add_finding(pdu->tree, pdu->view, sent, SSP21_UNCHECKED_DATA, NULL);

    SealView view = clear.data == sent.data
                        ? (SealView){seal_subset(pdu->view, sent), sent, pdu->view->pinfo}
                        : seal_new_view(pdu->view, clear, "Decrypted SSP21");
    if (!record->handover.stands_alone)
        ssp21_follow_data(pdu->pair, pdu->side, &view);
    ssp21_hand_over(pdu->pair, pdu->side, record->handover, &view, pdu->tree, root);
}

/* The form of the link is noted in a pair's first frame, and in any that begins a handshake. */
static void note_link_form(const Pdu *pdu, const Ssp21Frame *frame)
{
    if (!frame || !(frame->form.little_endian || frame->form.length_counts_frame))
        return;
    uint32_t number = pdu->view->pinfo->num;
    pdu->pair->link.follows_spec_text = true;
    pdu->pair->spec_text_in = pdu->pair->spec_text_in ? pdu->pair->spec_text_in : number;
    if (pdu->pair->spec_text_in == number || pdu->message.function.value != SSP21_SESSION_DATA)
        ssp21_add_finding(
            pdu->tree, pdu->view, frame->length.raw, SSP21_SPEC_TEXT_LINK,
            reason_exact(seal_packet_arena(pdu->view->pinfo),
                         "The frame is %s-endian and its length counts %s, but ssp21-cpp reads "
                         "only big-endian frames whose length counts the payload",
                         frame->form.little_endian ? "little" : "big",
                         frame->form.length_counts_frame ? "the whole frame" : "the payload"));
}

void ssp21_dissect_message(const Ssp21Carrier *carrier, const SealView *view, proto_tree *tree,
                           const Ssp21Frame *frame, Span bytes)
{
    Pdu pdu = {.carrier = carrier, .view = view, .tree = tree};
    pdu.pair = ssp21_pair_of(carrier, view->pinfo, frame, &pdu.side);
    const char *fault = ssp21_message_read(bytes, &pdu.message);
    note_link_form(&pdu, frame);
    const Record *record = fault ? NULL : judge_once(&pdu);
    const Ssp21Session *session = record ? record->result.session : NULL;

    ssp21_summarise(tree, view->pinfo, &pdu.message);
    proto_tree *mode_data = ssp21_add_message(tree, view, &pdu.message, session);
    ssp21_add_stream(tree, view, pdu.pair);
    if (session)
        ssp21_add_session(tree, view, &pdu.message, session);
    if (fault)
        ssp21_add_finding(tree, view, bytes, SSP21_MALFORMED,
                          reason_exact(seal_packet_arena(view->pinfo),
                                       "The message cannot be read: %s, and a receiver drops it",
                                       fault));
    if (!record)
        return;

    const Ssp21Result *result = &record->result;
    if (pdu.message.function.value == SSP21_SESSION_DATA)
        add_auth(&pdu, result);
    else if (result->certificates || (session && session->mode == SSP21_CERTIFICATES))
        add_chain(&pdu, mode_data, result->certificates);
    for (const Finding *note = result->findings; note; note = note->next)
        ssp21_add_finding(tree, view, subject_of(&pdu.message, note->kind), note->kind,
                          note->detail);
    dissect_user_data(&pdu, record, carrier->root);
}

void ssp21_show_message(const SealView *view, proto_tree *tree, Span bytes)
{
    Ssp21Message message;
    if (!bytes.size)
        return;
    ssp21_message_read(bytes, &message);
    ssp21_summarise(tree, view->pinfo, &message);
    ssp21_add_message(tree, view, &message, NULL);
}
