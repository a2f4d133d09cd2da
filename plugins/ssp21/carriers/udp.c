/* SSP21 over UDP, in link frames or as bare messages. Those have no magic number, so how much a
 * datagram proves depends on how many of its bytes SSP21 fixes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/carriers/carriers.h"

#include "plugins/seal/stream/conversation.h"
#include "plugins/seal/stream/udp.h"
#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/link.h"

typedef enum {
    EVIDENCE_NONE,
    EVIDENCE_FAINT,    /* enough only in a conversation that has shown SSP21 */
    EVIDENCE_DATAGRAM, /* enough for this datagram */
    EVIDENCE_CONVERSATION,
} Evidence;

static dissector_handle_t handle;
static SealUdpCarrier carrier;

static bool has_keys(KeyKind kind)
{
    return key_store_find(seal_keys(), kind, NULL) != NULL;
}

/* Whether the sizes in what is left of a cut message agree with that of its datagram. */
static Evidence weigh_cut_message(const Ssp21Message *message, size_t size)
{
    Number count = message->user_data.count;
    if (message->function.value == SSP21_SESSION_DATA && count.raw.data) {
        size_t end = span_offset(message->raw, count.raw) + count.raw.size + count.value;
        bool fits = end + 1 + SSP21_TAG_SIZE == size;
        return fits && key_store_count(seal_keys()) ? EVIDENCE_DATAGRAM : EVIDENCE_NONE;
    }
    bool is_request = message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN &&
                      message->ephemeral.count.value == SSP21_KEY_SIZE;
    return is_request && ssp21_message_is_plausible(message) ? EVIDENCE_CONVERSATION
                                                             : EVIDENCE_NONE;
}

static Evidence weigh_message(const Ssp21Message *message)
{
    bool has_ephemeral = message->ephemeral.bytes.size;
    switch (message->function.value) {
    case SSP21_REQUEST_HANDSHAKE_BEGIN:
        return has_ephemeral || message->mode_data.bytes.size == SSP21_KEY_ID_SIZE
                   ? EVIDENCE_CONVERSATION
                   : EVIDENCE_FAINT;
    case SSP21_REPLY_HANDSHAKE_BEGIN:
        return has_ephemeral || has_keys(KEY_SSP21_QKD) ? EVIDENCE_DATAGRAM : EVIDENCE_FAINT;
    case SSP21_SESSION_DATA:
        return EVIDENCE_DATAGRAM;
    default:
        return EVIDENCE_FAINT;
    }
}

static Evidence weigh(const SealPayload *datagram)
{
    Reader reader = reader_on(datagram->bytes);
    if (reader_peek(&reader) == SSP21_START_1)
        return ssp21_frame_find(span_head(datagram->bytes, SSP21_HEADER_SIZE)) == 0
                   ? EVIDENCE_CONVERSATION
                   : EVIDENCE_NONE;
    if (!ssp21_may_start_message(datagram->bytes))
        return EVIDENCE_NONE;
    Ssp21Message message;
    const char *fault = ssp21_message_read(datagram->bytes, &message);
    if (datagram->cut)
        return weigh_cut_message(&message, seal_payload_size(datagram));
    return fault || !ssp21_message_is_plausible(&message) ? EVIDENCE_NONE : weigh_message(&message);
}

static int dissect_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                       void *data G_GNUC_UNUSED)
{
    if (seal_is_quoted(pinfo))
        return 0;
    SealView view = seal_view(tvb, pinfo);
    Ssp21Carrier from = ssp21_datagram_carrier(pinfo, root);
    seal_udp_account_for(pinfo, &carrier);
    ssp21_dissect_datagram(&from, &view);
    return (int)MAX(tvb_captured_length(tvb), 1);
}

static bool has_verified(const Ssp21Channel *channel)
{
    const Ssp21Pair *pair = channel->bare_pair;
    return pair && (pair->link.active[0] || pair->link.active[1]);
}

static SealBool try_udp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    SealPayload datagram = seal_payload_of(tvb, pinfo);
    Evidence evidence = weigh(&datagram);
    if (evidence == EVIDENCE_NONE || seal_is_quoted(pinfo))
        return false;
    const Ssp21Channel *channel = seal_conversation_state(pinfo, ssp21.proto, 0);
    bool is_known = channel && channel->first_frame < pinfo->num;
    if (evidence == EVIDENCE_FAINT && !is_known)
        return false;
    dissect_udp(tvb, pinfo, root, data);
    if (evidence == EVIDENCE_CONVERSATION || is_known ||
        has_verified(seal_conversation_state(pinfo, ssp21.proto, 0)))
        seal_steer(pinfo, handle);
    return true;
}

static SealGuess recognise(const SealPayload *datagram)
{
    static const SealGuess guesses[] = {[EVIDENCE_NONE] = SEAL_NO,
                                        [EVIDENCE_FAINT] = SEAL_NO,
                                        [EVIDENCE_DATAGRAM] = SEAL_LIKELY,
                                        [EVIDENCE_CONVERSATION] = SEAL_SURE};
    return guesses[weigh(datagram)];
}

static void take(const SealPayload *datagram, SealGuess guess, bool may_steer)
{
    if (guess == SEAL_SURE && may_steer)
        seal_steer(datagram->pinfo, handle);
}

/* One fault spares either a message's function byte or its shape, and one of a frame's CRCs. */
static SealGuess suspect(const SealPayload *datagram)
{
    Span bytes = datagram->bytes;
    Reader reader = reader_on(bytes);
    /* A sound one too, for the dissector of its port may take it. */
    if (reader_peek(&reader) == SSP21_SESSION_DATA && ssp21_is_shaped_as_data(bytes))
        return SEAL_LIKELY;
    bool is_message = reader_peek(&reader) == SSP21_SESSION_DATA || ssp21_is_shaped_as_data(bytes);
    Span head = span_head(bytes, SSP21_FRAME_OVERHEAD);
    bool is_frame = ssp21_starts_with_damaged_header(bytes) || ssp21_frame_find(head) < head.size;
    return is_message || is_frame ? SEAL_MAYBE : SEAL_NO;
}

void ssp21_register_udp(void)
{
    handle = register_dissector("ssp21.udp", dissect_udp, ssp21.proto);
}

void ssp21_hand_off_udp(void)
{
    dissector_add_uint_range_with_preference("udp.port", "", handle);
    carrier = (SealUdpCarrier){
        .unit = "SSP21 message", .recognise = recognise, .take = take, .suspect = suspect};
    carrier.heuristic =
        seal_add_heuristic("udp", try_udp, "SSP21 over UDP", "ssp21_udp", ssp21.proto);
    carrier.findings = ssp21.findings;
    seal_udp_add_carrier(&carrier);
}
