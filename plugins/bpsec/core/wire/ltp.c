/* Reads LTP's segments (RFC 5326 §3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/ltp.h"

#include "plugins/bpsec/core/wire/sdnv.h"

/* The first byte of a segment, whose version is 0. */
enum {
    RED_DATA = 0,
    RED_CHECKPOINT = 1,
    RED_END_OF_PART = 2,
    RED_END_OF_BLOCK = 3,
    GREEN_DATA = 4,
    GREEN_END_OF_BLOCK = 7,
    REPORT = 8,
    REPORT_ACKNOWLEDGEMENT = 9,
    CANCEL_FROM_SENDER = 12,
    CANCEL_ACKNOWLEDGEMENT_TO_SENDER = 13,
    CANCEL_FROM_RECEIVER = 14,
    CANCEL_ACKNOWLEDGEMENT_TO_RECEIVER = 15,
};
enum {
    CLIENT_BUNDLES = 1,
    CLIENT_AGGREGATION = 2,
    CLIENT_CCSDS_BPV7 = 4,
};

static uint64_t read_number(Reader *reader)
{
    uint64_t value = 0;
    bool fits = sdnv_read(reader, &value);
    reader->failed |= !fits;
    return value;
}

static void skip_extensions(Reader *reader, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        reader_byte(reader);
        reader_take(reader, read_number(reader));
    }
}

static void read_data(Reader *reader, uint8_t type, size_t missing, LtpSegment *segment)
{
    DatagramPiece *piece = &segment->piece;
    uint64_t client = read_number(reader);
    piece->offset = read_number(reader);
    uint64_t size = read_number(reader);
    if (type >= RED_CHECKPOINT && type <= RED_END_OF_BLOCK) {
        read_number(reader); /* the serial numbers of the checkpoint and of a report */
        read_number(reader);
    }
    reader->failed |=
        !size || size > reader_left(reader) + missing || piece->offset > UINT64_MAX / 2;
    piece->data = reader_take(reader, MIN(size, reader_left(reader)));
    bool ends_block = type == RED_END_OF_BLOCK || type == GREEN_END_OF_BLOCK;
    piece->total = ends_block ? piece->offset + size : SIZE_UNKNOWN;
    piece->is_delivered_early = type >= GREEN_DATA || type == RED_END_OF_PART;
    piece->has_client_ids = client == CLIENT_AGGREGATION;
    bool is_for_bundles =
        client == CLIENT_BUNDLES || client == CLIENT_AGGREGATION || client == CLIENT_CCSDS_BPV7;
    segment->kind = is_for_bundles ? LTP_DATA : LTP_OTHER_CLIENT;
}

/* The claims are in order, and count from the lower bound. */
static void read_report(Reader *reader, LtpSegment *segment)
{
    read_number(reader); /* the serial numbers of the report and of a checkpoint */
    read_number(reader);
    uint64_t upper = read_number(reader);
    uint64_t lower = read_number(reader);
    segment->kind = LTP_REPORT;
    segment->hole_start = lower;
    segment->hole_end = upper;
    for (uint64_t claims = read_number(reader); claims && !reader->failed; claims--) {
        uint64_t start = lower + read_number(reader);
        uint64_t size = read_number(reader);
        if (start == segment->hole_start)
            segment->hole_start += size;
        else
            segment->hole_end = MIN(segment->hole_end, start);
    }
}

static void read_content(Reader *reader, uint8_t type, size_t missing, LtpSegment *segment)
{
    segment->kind = LTP_ACKNOWLEDGEMENT;
    if (type <= GREEN_DATA || type == GREEN_END_OF_BLOCK) {
        read_data(reader, type, missing, segment);
    } else if (type == REPORT) {
        read_report(reader, segment);
    } else if (type == REPORT_ACKNOWLEDGEMENT) {
        read_number(reader);
    } else if (type == CANCEL_FROM_SENDER || type == CANCEL_FROM_RECEIVER) {
        segment->kind =
            type == CANCEL_FROM_SENDER ? LTP_CANCEL_FROM_SENDER : LTP_CANCEL_FROM_RECEIVER;
        segment->reason = reader_byte(reader);
    } else if (type == CANCEL_ACKNOWLEDGEMENT_TO_RECEIVER) {
        segment->kind = LTP_CANCEL_TAKEN;
    } else {
        reader->failed |= type != CANCEL_ACKNOWLEDGEMENT_TO_SENDER;
    }
}

bool ltp_next(Span *rest, size_t missing, LtpSegment *segment)
{
    Reader reader = reader_on(*rest);
    uint8_t type = reader_byte(&reader);
    if (type > CANCEL_ACKNOWLEDGEMENT_TO_RECEIVER)
        return false;
    *segment = (LtpSegment){.piece.engine = read_number(&reader)};
    segment->piece.id = read_number(&reader);
    uint8_t extension_counts = reader_byte(&reader);
    skip_extensions(&reader, extension_counts >> 4);
    read_content(&reader, type, missing, segment);
    if (reader.failed)
        return false;
    skip_extensions(&reader, extension_counts & 0x0f);
    if (reader.failed && !missing)
        return false;
    segment->bytes = reader.failed ? *rest : reader_since(&reader, 0);
    *rest = span_from(*rest, segment->bytes.size);
    return true;
}

bool ltp_reason_follows_checkpoint(uint8_t reason)
{
    enum {
        RETRANSMISSION_LIMIT = 2,
        CYCLE_LIMIT = 5,
    };
    return reason == RETRANSMISSION_LIMIT || reason == CYCLE_LIMIT;
}

const char *ltp_reason_name(uint8_t reason)
{
    static const char *const names[] = {
        "the client service cancelled it",
        "the client service is unreachable",
        "the retransmission limit is reached",
        "red data came after green",
        "a system error occurred",
        "the limit on retransmission cycles is reached",
    };
    return reason < G_N_ELEMENTS(names) ? names[reason] : "its reason has no known meaning";
}
