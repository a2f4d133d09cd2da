/* Puts the transfers of TCPCL 3 and 4 together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/transfers.h"

#include "base/bounds.h"
#include "plugins/bpsec/carriers/carriers.h"

#define UNIT "TCPCL transfer"
#define TLS_HANDSHAKE_RECORD "\x16"

static void close_transfer(Transfers *transfers, TransferState state)
{
    seal_buffer_drop(&transfers->bundle);
    transfers->state = state;
}

static void note_unchecked(const Transfers *transfers, packet_info *pinfo, const Reason *detail)
{
    if (transfers->has_version_7 || !transfers->has_version_6)
        seal_note_reason(pinfo, bpsec_seal_findings, FINDING_UNCHECKED, detail);
}

/* `data` follows the bytes that are held. */
static void note_version(Transfers *transfers, packet_info *pinfo, Span data)
{
    Span held = seal_buffer_bytes(&transfers->bundle);
    Span start = span_head(data, BUNDLE_SIGNATURE_SIZE);
    if (held.size)
        start = span_join(seal_packet_arena(pinfo), held, start);
    if (!bpsec_is_version_6(start)) {
        transfers->has_version_7 = true;
    } else if (start.size >= BUNDLE_SIGNATURE_SIZE) {
        transfers->has_version_6 = true;
        close_transfer(transfers, TRANSFER_PASSED);
    }
}

static void take_data(Transfers *transfers, packet_info *pinfo, Span data, TransferFound found)
{
    size_t held = seal_buffer_bytes(&transfers->bundle).size;
    bool is_last = transfers->ends_transfer && !transfers->left;
    if (transfers->state == TRANSFER_OPEN && held < BUNDLE_SIGNATURE_SIZE && data.size)
        note_version(transfers, pinfo, data);
    bool is_in_place = !held && is_last;
    if (transfers->state == TRANSFER_OPEN && !is_in_place &&
        (held + data.size > LIMIT_RECORD_SIZE ||
         !seal_buffer_put(&transfers->bundle, pinfo->num, data))) {
        seal_note_no_room(pinfo, bpsec_seal_findings, UNIT, held);
        close_transfer(transfers, TRANSFER_PASSED);
    }
    if (!is_last)
        return;
    if (transfers->state == TRANSFER_OPEN)
        found(pinfo, is_in_place ? data : seal_buffer_bytes(&transfers->bundle),
              transfers->bundle.frames);
    close_transfer(transfers, TRANSFER_NONE);
}

static void begin_segment(Transfers *transfers, packet_info *pinfo, const LayerMessage *message)
{
    static const Reason no_start =
        REASON("A TCPCL segment goes on with a transfer that has no start");
    if (message->starts_bundle && transfers->state == TRANSFER_OPEN)
        note_unchecked(transfers, pinfo,
                       reason_new(seal_packet_arena(pinfo),
                                  "The next " UNIT " starts after only %zu bytes of the one before",
                                  seal_buffer_bytes(&transfers->bundle).size));
    if (!message->starts_bundle && transfers->state == TRANSFER_NONE) {
        note_unchecked(transfers, pinfo, &no_start);
        transfers->state = TRANSFER_PASSED;
    }
    if (message->starts_bundle)
        close_transfer(transfers, TRANSFER_OPEN);
    transfers->left = message->data_size;
    transfers->ends_transfer = message->ends_bundle;
}

static void lose_place(Transfers *transfers)
{
    seal_buffer_drop(&transfers->header);
    close_transfer(transfers, TRANSFER_PASSED);
    transfers->left = 0;
    transfers->is_adrift = true;
    transfers->expects_contact = false;
}

static LayerResult take_contact(Transfers *transfers, Span *rest)
{
    LayerContact contact;
    LayerResult result = layer_read_contact(*rest, &contact);
    if (result == LAYER_GOOD) {
        transfers->expects_contact = false;
        transfers->layer = contact.layer;
        transfers->offers_tls = contact.offers_tls;
        *rest = span_from(*rest, contact.header.size);
    }
    return result;
}

static LayerResult take_header(Transfers *transfers, packet_info *pinfo, Span *rest,
                               TransferFound found)
{
    LayerMessage message;
    LayerResult result = layer_read(transfers->layer, *rest, &message);
    if (result != LAYER_GOOD)
        return result;
    transfers->has_messages = true;
    *rest = span_from(*rest, message.header.size);
    if (message.has_data)
        begin_segment(transfers, pinfo, &message);
    if (message.has_data && !message.data_size)
        take_data(transfers, pinfo, SPAN_EMPTY, found);
    return result;
}

/* Takes a header or some data off `*rest`. False if the rest must wait for more. */
static bool step(Transfers *transfers, packet_info *pinfo, Span *rest, TransferFound found)
{
    static const Reason no_message = REASON("No TCPCL message stands where one is due, so nothing "
                                            "is checked up to the next transfer that is found");
    if (transfers->left) {
        Span data = span_head(*rest, (size_t)MIN(transfers->left, rest->size));
        transfers->left -= data.size;
        *rest = span_from(*rest, data.size);
        take_data(transfers, pinfo, data, found);
        return true;
    }
    if (transfers->is_adrift) {
        size_t passed = layer_find(transfers->layer, *rest);
        transfers->is_adrift = passed == rest->size;
        *rest = transfers->is_adrift ? span_tail(*rest, LAYER_LOOKBACK) : span_from(*rest, passed);
        return !transfers->is_adrift;
    }
    if (transfers->offers_tls && !transfers->has_messages &&
        span_starts(*rest, TLS_HANDSHAKE_RECORD)) {
        transfers->has_turned_to_tls = true;
        *rest = SPAN_EMPTY;
        return true;
    }
    LayerResult result = transfers->expects_contact ? take_contact(transfers, rest)
                                                    : take_header(transfers, pinfo, rest, found);
    if (result == LAYER_BAD) {
        note_unchecked(transfers, pinfo, &no_message);
        lose_place(transfers);
        *rest = span_from(*rest, 1);
    }
    return result != LAYER_SHORT;
}

void transfers_take(Transfers *transfers, packet_info *pinfo, Span bytes, TransferFound found)
{
    Span held = seal_buffer_bytes(&transfers->header);
    if (held.size) {
        bytes = span_join(seal_packet_arena(pinfo), held, bytes);
        seal_buffer_drop(&transfers->header);
    }
    while (bytes.size && step(transfers, pinfo, &bytes, found))
        continue;
    if (bytes.size && !seal_buffer_put(&transfers->header, pinfo->num, bytes)) {
        seal_note_no_room(pinfo, bpsec_seal_findings, UNIT, bytes.size);
        lose_place(transfers);
    }
}

void transfers_miss(Transfers *transfers, uint64_t size)
{
    if (size > transfers->left) {
        lose_place(transfers);
        return;
    }
    transfers->left -= size;
    close_transfer(transfers,
                   transfers->ends_transfer && !transfers->left ? TRANSFER_NONE : TRANSFER_PASSED);
}

const Reason *transfers_unfinished(const Transfers *transfers, Arena *arena)
{
    size_t size = seal_buffer_bytes(&transfers->bundle).size;
    size_t header_size = seal_buffer_bytes(&transfers->header).size;
    if (transfers->state == TRANSFER_OPEN)
        return seal_describe_unfinished(arena, UNIT, size,
                                        transfers->ends_transfer ? size + transfers->left : 0);
    return header_size && !transfers->is_adrift
               ? seal_describe_unfinished(arena, "TCPCL header", header_size, 0)
               : NULL;
}
