/* LTP's data segments, UDPCL's messages, and bundle-in-bundle encapsulation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/datagram_layers.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "plugins/bpsec/core/wire/sdnv.h"

enum {
    LTP_RED_CHECKPOINT = 1,
    LTP_RED_END_OF_BLOCK = 3,
    LTP_GREEN = 4,
    LTP_GREEN_END_OF_BLOCK = 7,
    LTP_FIRST_CONTROL = 8,
    LTP_LAST_CONTROL = 15,
};
enum {
    CLIENT_BUNDLES = 1,
    CLIENT_AGGREGATION = 2,
    CLIENT_CCSDS_BPV7 = 4,
};
enum {
    UDPCL_TRANSFER = 2,
    BIBE_TYPE_OF_DTNME = 3,
    BIBE_TYPE_OF_ION = 7,
    BIBE_TYPE_OF_DRAFT = 64443,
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

bool ltp_read(Span bytes, size_t missing, DatagramPiece *piece)
{
    Reader reader = reader_on(bytes);
    uint8_t type = reader_byte(&reader); /* with the version, which is 0 */
    if (type > LTP_GREEN && type != LTP_GREEN_END_OF_BLOCK)
        return false;
    piece->engine = read_number(&reader);
    piece->id = read_number(&reader);
    uint8_t extension_counts = reader_byte(&reader);
    skip_extensions(&reader, extension_counts >> 4);
    uint64_t client = read_number(&reader);
    piece->offset = read_number(&reader);
    uint64_t size = read_number(&reader);
    if (type >= LTP_RED_CHECKPOINT && type <= LTP_RED_END_OF_BLOCK) {
        read_number(&reader); /* the serial numbers of the checkpoint and of a report */
        read_number(&reader);
    }
    size_t left = reader_left(&reader) + missing;
    bool is_for_bundles =
        client == CLIENT_BUNDLES || client == CLIENT_AGGREGATION || client == CLIENT_CCSDS_BPV7;
    bool has_trailers = extension_counts & 0x0f;
    if (reader.failed || !is_for_bundles || !size || size > left ||
        (size < left && !has_trailers) || piece->offset > UINT64_MAX / 2)
        return false;
    bool ends_block = type == LTP_RED_END_OF_BLOCK || type == LTP_GREEN_END_OF_BLOCK;
    piece->total = ends_block ? piece->offset + size : SIZE_UNKNOWN;
    piece->data = span_head(reader_rest(&reader), (size_t)size);
    piece->has_client_ids = client == CLIENT_AGGREGATION;
    return true;
}

bool ltp_is_control(Span bytes)
{
    Reader reader = reader_on(bytes);
    return reader_peek(&reader) >= LTP_FIRST_CONTROL && reader_peek(&reader) <= LTP_LAST_CONTROL;
}

/* A transfer that fits one piece may leave out its length and offset. */
static bool read_transfer(Span item, DatagramPiece *piece)
{
    Reader reader = reader_on(item);
    size_t count = cbor_enter(&reader, CBOR_ARRAY).count;
    *piece = (DatagramPiece){.id = cbor_read_uint(&reader).value};
    if (count == 4) {
        piece->total = cbor_read_uint(&reader).value;
        piece->offset = cbor_read_uint(&reader).value;
    }
    piece->data = cbor_read_string(&reader, CBOR_BYTES);
    if (count == 2)
        piece->total = piece->data.size;
    return !reader.failed && (count == 2 || count == 4) && piece->total <= UINT64_MAX / 2 &&
           piece->offset <= piece->total && piece->data.size <= piece->total - piece->offset;
}

static void read_extensions(Span bytes, UdpclMessage *message)
{
    Reader reader = reader_on(bytes);
    CborList map = cbor_enter(&reader, CBOR_MAP);
    UdpclKind kind = UDPCL_EXTENSIONS;
    for (size_t i = 0; i < map.count && !reader.failed; i++) {
        int64_t key = cbor_read_int(&reader);
        Span value = cbor_read_item(&reader);
        if (key != UDPCL_TRANSFER)
            continue;
        reader.failed |= kind == UDPCL_PIECE || !read_transfer(value, &message->piece);
        kind = UDPCL_PIECE;
    }
    cbor_leave(&reader, map);
    if (!reader.failed) {
        message->kind = kind;
        message->bytes = reader_since(&reader, 0);
    }
}

UdpclMessage udpcl_next(Arena *arena, Span *rest)
{
    Reader reader = reader_on(*rest);
    UdpclMessage message = {.kind = UDPCL_OTHER, .bytes = *rest};
    Bundle bundle;
    if (!rest->size || (reader_peek(&reader) == 0 && span_is_zero(*rest)))
        message.kind = UDPCL_END;
    else if (cbor_next_is(&reader, CBOR_MAP))
        read_extensions(*rest, &message);
    else if (bundle_read(arena, *rest, &bundle))
        message = (UdpclMessage){.kind = UDPCL_BUNDLE,
                                 .bytes = bundle.fault ? bundle_cut(arena, *rest) : bundle.raw};
    *rest = span_from(*rest, message.bytes.size);
    return message;
}

UdpclMessage udpcl_first_after_extensions(Arena *arena, Span bytes)
{
    for (Reader reader = reader_on(bytes); cbor_next_is(&reader, CBOR_MAP);
         reader = reader_on(bytes)) {
        UdpclMessage message = udpcl_next(arena, &bytes);
        if (message.kind != UDPCL_EXTENSIONS)
            return message;
    }
    if (bundle_has_primary(bytes))
        return (UdpclMessage){.kind = UDPCL_BUNDLE};
    bool is_padding = span_is_zero(span_head(bytes, 1)) && span_is_zero(bytes);
    return (UdpclMessage){.kind = is_padding ? UDPCL_END : UDPCL_OTHER};
}

Span layer_next_bundle(Arena *arena, Span *rest, bool has_client_ids, Bundle *bundle)
{
    Reader reader = reader_on(*rest);
    if (has_client_ids)
        read_number(&reader);
    Span bytes = reader_rest(&reader);
    bool is_whole = bundle_read(arena, bytes, bundle) && !bundle->fault;
    Span next = is_whole ? bundle->raw : bundle_cut(arena, bytes);
    if (!is_whole && !bundle_read(arena, next, bundle))
        bundle->raw = SPAN_NONE;
    *rest = span_from(bytes, next.size);
    return next;
}

static void enter_record(Reader *reader)
{
    Reader head = *reader;
    /* cbor_enter() would refuse a list whose members are not all there. */
    reader->failed = !cbor_next_is(&head, CBOR_ARRAY);
    reader_byte(reader);
    uint64_t type = cbor_read_uint(reader).value;
    reader->failed |=
        type != BIBE_TYPE_OF_DTNME && type != BIBE_TYPE_OF_ION && type != BIBE_TYPE_OF_DRAFT;
}

bool bibe_may_start(Span payload)
{
    Reader reader = reader_on(payload);
    enter_record(&reader);
    return !reader.failed || payload.size < 4;
}

Span bibe_read(Span payload)
{
    Reader reader = reader_on(payload);
    enter_record(&reader);
    if (cbor_enter(&reader, CBOR_ARRAY).count != 3)
        return SPAN_NONE;
    cbor_read_item(&reader); /* the transmission's id and its time */
    cbor_read_item(&reader);
    cbor_skip_tags(&reader);
    return cbor_read_string(&reader, CBOR_BYTES);
}
