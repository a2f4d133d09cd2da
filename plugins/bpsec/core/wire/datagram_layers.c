/* UDPCL's messages, and bundle-in-bundle encapsulation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/datagram_layers.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "plugins/bpsec/core/wire/sdnv.h"

enum {
    UDPCL_TRANSFER = 2,
    BIBE_TYPE_OF_DTNME = 3,
    BIBE_TYPE_OF_ION = 7,
    BIBE_TYPE_OF_DRAFT = 64443,
};

bool datagram_piece_starts_bundle(const DatagramPiece *piece)
{
    return !piece->offset && bundle_has_signature(span_from(piece->data, piece->has_client_ids));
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

static void read_bundle(Arena *arena, Span bytes, UdpclMessage *message)
{
    Bundle *bundle = ARENA_NEW(arena, Bundle);
    if (!bundle_read(arena, bytes, bundle))
        return;
    message->kind = UDPCL_BUNDLE;
    message->bytes = bundle->fault ? bundle_cut(arena, bytes) : bundle->raw;
    message->whole = bundle->fault ? NULL : bundle;
}

UdpclMessage udpcl_next(Arena *arena, Span *rest)
{
    Reader reader = reader_on(*rest);
    UdpclMessage message = {.kind = UDPCL_OTHER, .bytes = *rest};
    if (!rest->size || (reader_peek(&reader) == 0 && span_is_zero(*rest)))
        message.kind = UDPCL_END;
    else if (cbor_next_is(&reader, CBOR_MAP))
        read_extensions(*rest, &message);
    else
        read_bundle(arena, *rest, &message);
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
        sdnv_read(&reader, &(uint64_t){0});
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
