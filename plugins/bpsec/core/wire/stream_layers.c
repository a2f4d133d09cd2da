/* The headers of TCPCL 3 and 4, STCP and MTCP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/stream_layers.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "plugins/bpsec/core/wire/bundle.h"
#include "plugins/bpsec/core/wire/sdnv.h"

#define LONGEST_SOUGHT_HEADER 64

enum {
    SEGMENT_END = 1,
    SEGMENT_START = 2,
};
enum {
    V4_XFER_SEGMENT = 1,
    V4_XFER_ACK,
    V4_XFER_REFUSE,
    V4_KEEPALIVE,
    V4_SESS_TERM,
    V4_MSG_REJECT,
    V4_SESS_INIT,
    V4_CAN_TLS = 1,
    V4_TRANSFER_LENGTH = 1,
};
enum {
    V3_DATA_SEGMENT = 1,
    V3_ACK_SEGMENT,
    V3_REFUSE_BUNDLE,
    V3_KEEPALIVE,
    V3_SHUTDOWN,
    V3_LENGTH,
    V3_SHUTDOWN_HAS_DELAY = 1,
    V3_SHUTDOWN_HAS_REASON = 2,
};

static void set_data(LayerMessage *message, unsigned flags, uint64_t size)
{
    message->has_data = true;
    message->data_size = size;
    message->starts_bundle = flags & SEGMENT_START;
    message->ends_bundle = flags & SEGMENT_END;
}

/* In these, false stands for bytes that are wrong, and a failed reader for too few. */
static bool skip_sized(Reader *reader, uint64_t size)
{
    if (size > LIMIT_BPSEC_LAYER_ITEM_SIZE)
        return false;
    reader_take(reader, size);
    return true;
}

/* RFC 9174 §5.2.4. Version 3 has the first four. */
static const char *name_refusal(unsigned code)
{
    static const char *const names[] = {
        "no reason",
        "it has the bundle already",
        "it has no resources",
        "it wants it resent",
        "it is not acceptable",
        "an extension failed",
        "the session is ending",
    };
    return code < G_N_ELEMENTS(names) ? names[code] : "a code without a known meaning";
}

static bool read_transfer_extensions(Reader *reader, LayerMessage *message)
{
    uint64_t size = reader_number(reader, 4).value;
    if (size > LIMIT_BPSEC_LAYER_ITEM_SIZE)
        return false;
    for (Reader items = reader_on(reader_take(reader, size)); reader_left(&items);) {
        reader_byte(&items); /* its flags */
        uint64_t type = reader_number(&items, 2).value;
        Reader value = reader_on(reader_take(&items, reader_number(&items, 2).value));
        if (type == V4_TRANSFER_LENGTH)
            message->total = reader_number(&value, 8).value;
    }
    return true;
}

static bool read_tcpcl4(Reader *reader, LayerMessage *message)
{
    static const uint8_t fixed_sizes[] = {
        [V4_XFER_ACK] = 17, [V4_KEEPALIVE] = 0, [V4_SESS_TERM] = 2, [V4_MSG_REJECT] = 2};
    uint8_t type = reader_byte(reader);
    if (type == V4_SESS_INIT) {
        reader_take(reader, 2 + 8 + 8); /* the keep-alive interval and two sizes */
        reader_take(reader, reader_number(reader, 2).value);
        return skip_sized(reader, reader_number(reader, 4).value);
    }
    if (type == V4_XFER_REFUSE) {
        message->refusal = name_refusal(reader_byte(reader));
        message->transfer_id = reader_number(reader, 8).value;
        return true;
    }
    if (type != V4_XFER_SEGMENT)
        return type > V4_XFER_SEGMENT && type < V4_SESS_INIT &&
               skip_sized(reader, fixed_sizes[type]);
    uint8_t flags = reader_byte(reader);
    message->transfer_id = reader_number(reader, 8).value;
    if (flags & SEGMENT_START && !read_transfer_extensions(reader, message))
        return false;
    set_data(message, flags, reader_number(reader, 8).value);
    return true;
}

static bool read_tcpcl3(Reader *reader, LayerMessage *message)
{
    uint8_t first = reader_byte(reader);
    unsigned flags = first & 0x0fU;
    uint64_t number = 0;
    switch (first >> 4) {
    case V3_DATA_SEGMENT:
        if (!sdnv_read(reader, &number))
            return false;
        set_data(message, flags, number);
        return true;
    case V3_ACK_SEGMENT:
        return sdnv_read(reader, &number);
    case V3_LENGTH:
        return sdnv_read(reader, &message->total);
    case V3_SHUTDOWN:
        reader_take(reader, flags & V3_SHUTDOWN_HAS_REASON ? 1 : 0);
        return !(flags & V3_SHUTDOWN_HAS_DELAY) || sdnv_read(reader, &number);
    case V3_REFUSE_BUNDLE:
        message->refusal = name_refusal(flags);
        return true;
    case V3_KEEPALIVE:
        return true;
    default:
        return false;
    }
}

static bool read_stcp(Reader *reader, LayerMessage *message)
{
    uint64_t size = reader_number(reader, 4).value;
    if (size)
        set_data(message, SEGMENT_START | SEGMENT_END, size);
    return true;
}

static bool read_mtcp(Reader *reader, LayerMessage *message)
{
    enum {
        ONE_BYTE = 24,
        EIGHT_BYTES = 27
    };
    uint8_t head = reader_byte(reader);
    uint64_t size = head & 0x1fU;
    if (head >> 5 != CBOR_BYTES || size > EIGHT_BYTES)
        return false;
    if (size >= ONE_BYTE)
        size = reader_number(reader, (size_t)1 << (size - ONE_BYTE)).value;
    if (size)
        set_data(message, SEGMENT_START | SEGMENT_END, size);
    return true;
}

LayerResult layer_read(StreamLayer layer, Span bytes, LayerMessage *message)
{
    static bool (*const readers[STREAM_LAYERS])(Reader *,
                                                LayerMessage *) = {[LAYER_TCPCL4] = read_tcpcl4,
                                                                   [LAYER_STCP] = read_stcp,
                                                                   [LAYER_MTCP] = read_mtcp,
                                                                   [LAYER_TCPCL3] = read_tcpcl3};
    Reader reader = reader_on(bytes);
    *message = (LayerMessage){0};
    if (!bytes.size)
        return LAYER_SHORT;
    if (!readers[layer](&reader, message))
        return LAYER_BAD;
    message->header = reader_since(&reader, 0);
    return reader.failed ? LAYER_SHORT : LAYER_GOOD;
}

LayerResult layer_read_contact(Span bytes, LayerContact *contact)
{
    Span magic = span_text("dtn!");
    if (!span_equal(span_head(bytes, magic.size), span_head(magic, bytes.size)))
        return LAYER_BAD;
    Reader reader = reader_on(bytes);
    reader_take(&reader, magic.size);
    uint8_t version = reader_byte(&reader);
    uint8_t flags = reader_byte(&reader);
    if (reader.failed)
        return LAYER_SHORT;
    if (version == 3) {
        uint64_t size = 0;
        reader_take(&reader, 2); /* the keep-alive interval */
        if (!sdnv_read(&reader, &size) || !skip_sized(&reader, size))
            return LAYER_BAD;
    } else if (version != 4) {
        return LAYER_BAD;
    }
    *contact = (LayerContact){.header = reader_since(&reader, 0),
                              .layer = version == 3 ? LAYER_TCPCL3 : LAYER_TCPCL4,
                              .offers_tls = version == 4 && flags & V4_CAN_TLS};
    return reader.failed ? LAYER_SHORT : LAYER_GOOD;
}

static bool may_hold_bundle(const LayerMessage *message)
{
    return message->starts_bundle && message->data_size <= LIMIT_RECORD_SIZE &&
           message->data_size >= (message->ends_bundle ? BUNDLE_SMALLEST_SIZE : 1);
}

/* Looks for a header that ends where a bundle starts, the longest first. */
static bool find_header(StreamLayer layer, Span bytes, size_t start, LayerMessage *message)
{
    for (Span before = span_tail(span_head(bytes, start), LONGEST_SOUGHT_HEADER); before.size;
         before = span_from(before, 1))
        if (layer_read(layer, before, message) == LAYER_GOOD &&
            message->header.size == before.size && may_hold_bundle(message))
            return true;
    return false;
}

size_t layer_find(StreamLayer layer, Span bytes)
{
    LayerMessage message;
    for (size_t start = 0; (start = bundle_find_signature(bytes, start)) < bytes.size; start++)
        if (find_header(layer, bytes, start, &message))
            return span_offset(bytes, message.header);
    return bytes.size;
}

/* The bytes after the messages at the start that hold no data. */
static Span skip_keep_alives(StreamLayer layer, Span bytes)
{
    LayerMessage message;
    while (layer_read(layer, bytes, &message) == LAYER_GOOD && !message.has_data)
        bytes = span_from(bytes, message.header.size);
    return bytes;
}

/* One layer's header can end in another's, so the bundle's own size decides, where it shows. */
static LayerGuess guess_before(Span bytes, size_t start, const Bundle *bundle)
{
    LayerGuess guess = {.layer = STREAM_LAYERS};
    for (StreamLayer layer = 0; layer < STREAM_LAYERS && !guess.is_at_start; layer++) {
        LayerMessage message;
        if (!find_header(layer, bytes, start, &message))
            continue;
        bool is_at_start = skip_keep_alives(layer, bytes).data == message.header.data;
        bool fits = bundle->fault || !message.ends_bundle || message.data_size == bundle->raw.size;
        if (is_at_start || (fits && guess.layer == STREAM_LAYERS))
            guess = (LayerGuess){layer, is_at_start};
    }
    return guess;
}

/* The first layer that has a header there, or STREAM_LAYERS. */
static StreamLayer layer_before(Span bytes, size_t start)
{
    LayerMessage message;
    StreamLayer layer = 0;
    while (layer < STREAM_LAYERS && !find_header(layer, bytes, start, &message))
        layer++;
    return layer;
}

LayerGuess layer_guess(Arena *arena, Span bytes)
{
    unsigned false_starts = 0;
    for (size_t start = 0; (start = bundle_find_signature(bytes, start)) < bytes.size; start++) {
        StreamLayer layer = layer_before(bytes, start);
        if (layer == STREAM_LAYERS)
            continue;
        /* Reading more bundles could be slow, and giving up would hide those that follow. */
        if (false_starts++ == LIMIT_BPSEC_FALSE_STARTS)
            return (LayerGuess){.layer = layer};
        Bundle bundle;
        if (!bundle_read(arena, span_from(bytes, start), &bundle))
            continue;
        LayerGuess guess = guess_before(bytes, start, &bundle);
        if (guess.layer != STREAM_LAYERS)
            return guess;
    }
    return (LayerGuess){.layer = STREAM_LAYERS};
}

static bool is_unfinished(StreamLayer layer, Span bytes)
{
    LayerMessage message;
    LayerResult result = layer_read(layer, bytes, &message);
    if (result != LAYER_GOOD)
        return result == LAYER_SHORT && bytes.size < LONGEST_SOUGHT_HEADER;
    return may_hold_bundle(&message) && bundle_may_start(span_from(bytes, message.header.size));
}

size_t layer_find_unfinished(StreamLayer layer, Span bytes)
{
    LayerMessage first;
    LayerResult result = layer_read(layer, bytes, &first);
    bool may_start = result == LAYER_SHORT ||
                     (result == LAYER_GOOD && (!first.has_data || may_hold_bundle(&first)));
    if (may_start && is_unfinished(layer, skip_keep_alives(layer, bytes)))
        return 0;
    size_t end = bytes.size - span_tail(bytes, LAYER_LOOKBACK).size;
    while ((end = span_find(bytes, end, CBOR_BREAK) + 1) < bytes.size)
        if (is_unfinished(layer, span_from(bytes, end)))
            return end;
    return bytes.size;
}
