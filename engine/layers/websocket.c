/* WebSocket (RFC 6455), with its compression (RFC 7692). Each message is a stream of its own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/layers/decoder.h"
#include "engine/layers/layers.h"

#define MASK_SIZE 4
#define IS_MASKED 0x80U
#define TWO_BYTE_SIZE 126

enum {
    IS_FINAL = 0x80,
    IS_COMPRESSED = 0x40,
    RESERVED_BITS = 0x30,
    IS_CONTROL = 0x08,
    OPCODE_BITS = 0x0f,
};
enum {
    CONTINUATION = 0,
    TEXT = 1,
    BINARY = 2,
    PONG = 10,
};

typedef struct {
    uint8_t flags; /* of the frame, with its opcode */
    bool is_in_frame;
    uint64_t left;
    uint8_t mask[MASK_SIZE];
    size_t mask_offset;

    Stream *message;
    bool is_compressed;
    Decoder *decoder; /* its window serves all messages */
    bool is_out_of_sync;
    bool has_resynced; /* by a guess, so its bytes are searched as they are too */
} WebSocket;

static bool may_start_frame(uint8_t flags)
{
    unsigned opcode = flags & OPCODE_BITS;
    if (flags & RESERVED_BITS)
        return false;
    return flags & IS_CONTROL ? opcode <= PONG && flags & IS_FINAL : opcode <= BINARY;
}

static uint64_t read_size(Reader *reader, uint8_t second)
{
    unsigned size = second & ~IS_MASKED;
    return size < TWO_BYTE_SIZE ? size : reader_number(reader, size == TWO_BYTE_SIZE ? 2 : 8).value;
}

static void lose_sync(Stream *stream)
{
    WebSocket *socket = stream->state;
    stream_lose_sync(stream);
    stream_abandon(&socket->message);
    socket->is_out_of_sync = true;
}

/* False if it needs more bytes, or there is none. */
static bool begin_frame(Stream *stream, Span *rest)
{
    static const StreamKind kind = {
        .probed = IN_BODY, .place = "in WebSocket", .title = "WebSocket message"};
    WebSocket *socket = stream->state;
    Reader reader = reader_on(*rest);
    uint8_t flags = reader_byte(&reader);
    uint8_t second = reader_byte(&reader);
    uint64_t size = read_size(&reader, second);
    Span mask = reader_take(&reader, second & IS_MASKED ? MASK_SIZE : 0);
    /* Until a whole header shows otherwise, its frames may be masked. */
    bool is_opaque = reader.failed || second & IS_MASKED || flags & IS_COMPRESSED;
    stream->is_opaque = is_opaque || socket->decoder;
    if (!may_start_frame(flags)) {
        stream_lose(stream, rest->size, "are no WebSocket frame");
        lose_sync(stream);
    }
    if (reader.failed || socket->is_out_of_sync)
        return false;

    socket->flags = flags;
    socket->is_in_frame = true;
    socket->left = size;
    socket->mask_offset = 0;
    memset(socket->mask, 0, MASK_SIZE);
    span_copy(socket->mask, mask);
    if (!(flags & IS_CONTROL) && ((flags & OPCODE_BITS) != CONTINUATION || !socket->message)) {
        stream_abandon(&socket->message);
        socket->message = stream_open(stream, &kind, NULL);
        socket->is_compressed = flags & IS_COMPRESSED;
    }
    *rest = reader_rest(&reader);
    return true;
}

static Span unmask(Stream *stream, Span bytes)
{
    WebSocket *socket = stream->state;
    if (span_is_zero(SPAN_OF(socket->mask)))
        return bytes;
    uint8_t *clear = arena_bytes(engine_scratch(stream->engine), bytes.size);
    for (size_t i = 0; i < bytes.size; i++)
        clear[i] = bytes.data[i] ^ socket->mask[socket->mask_offset++ % MASK_SIZE];
    return span(clear, bytes.size);
}

static void decompress(Stream *stream, Span bytes, bool ends_message)
{
    /* The sender leaves these off each message. */
    static const uint8_t flush[] = {0x00, 0x00, 0xff, 0xff};
    WebSocket *socket = stream->state;
    if (!socket->decoder)
        socket->decoder = decoder_new(CODING_DEFLATE, SPAN_EMPTY);
    Span end = ends_message ? SPAN_OF(flush) : SPAN_EMPTY;
    DecoderResult result = decoder_run(socket->decoder, stream, socket->message, &bytes);
    if (result == DECODER_NEEDS_MORE)
        result = decoder_run(socket->decoder, stream, socket->message, &end);
    stream_search(stream, bytes);
    if (result == DECODER_ENDED && ends_message) {
        decoder_free(stream->engine, g_steal_pointer(&socket->decoder));
    } else if (result > DECODER_ENDED) {
        decoder_report(stream, result);
        lose_sync(stream);
    }
}

static void read_payload(Stream *stream, Span *rest)
{
    WebSocket *socket = stream->state;
    Span payload = unmask(stream, span_head(*rest, (size_t)MIN(socket->left, rest->size)));
    *rest = span_from(*rest, payload.size);
    socket->left -= payload.size;
    socket->is_in_frame = socket->left > 0;
    if (socket->flags & IS_CONTROL) {
        stream_search(stream, payload);
        return;
    }
    bool ends_message = !socket->left && socket->flags & IS_FINAL;
    if (socket->is_compressed) {
        decompress(stream, payload, ends_message);
        payload = SPAN_EMPTY;
    }
    if (ends_message)
        stream_close(&socket->message, payload);
    else if (socket->message)
        stream_write(socket->message, payload, 0);
}

/* The search sees what has no mask. A sender that is idle starts a segment with its next message.
 */
static bool starts_masked_message(Span bytes)
{
    Reader reader = reader_on(bytes);
    uint8_t flags = reader_byte(&reader);
    uint8_t second = reader_byte(&reader);
    uint64_t size = read_size(&reader, second);
    reader_take(&reader, MASK_SIZE);
    return !reader.failed && (flags == (IS_FINAL | TEXT) || flags == (IS_FINAL | BINARY)) &&
           second & IS_MASKED && size >= reader_left(&reader) && size <= LIMIT_RECORD_SIZE;
}

static Guess probe(Probe *probe)
{
    Reader reader = reader_on(probe->bytes);
    if (!http_expects_websocket(probe->flow))
        return GUESS_NO;
    bool fits = probe->at_start ? may_start_frame(reader_byte(&reader))
                                : starts_masked_message(probe->bytes);
    return fits ? GUESS_SURE : GUESS_NO;
}

static size_t read_websocket(Stream *stream, const Chunk *chunk)
{
    WebSocket *socket = stream->state;
    Span rest = chunk->bytes;
    if (socket->is_out_of_sync && starts_masked_message(rest))
        *socket = (WebSocket){.decoder = socket->decoder, .has_resynced = true};
    while (rest.size && !socket->is_out_of_sync &&
           (socket->is_in_frame || begin_frame(stream, &rest)))
        read_payload(stream, &rest);
    if (socket->has_resynced)
        stream_search(stream, span_drop_tail(chunk->bytes, rest.size));
    if (!socket->is_out_of_sync)
        return chunk->bytes.size - rest.size;
    stream_search(stream, rest);
    return chunk->bytes.size;
}

static bool keeps_sync(const Stream *stream, uint64_t gap_size)
{
    const WebSocket *socket = stream->state;
    return socket->is_in_frame && !socket->is_compressed && gap_size && gap_size < socket->left;
}

static void gap(Stream *stream, Gap gap)
{
    WebSocket *socket = stream->state;
    if (socket->message)
        stream_gap(socket->message, (Gap){.size = gap.size});
    if (keeps_sync(stream, gap.size)) {
        socket->left -= gap.size;
        socket->mask_offset += (size_t)(gap.size % MASK_SIZE);
    } else {
        lose_sync(stream);
    }
}

static void free_state(Stream *stream)
{
    decoder_free(stream->engine, ((WebSocket *)stream->state)->decoder);
}

const Layer websocket_layer = {
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_websocket,
    .gap = gap,
    .keeps_sync = keeps_sync,
    .state_size = sizeof(WebSocket),
    .free_state = free_state,
};
