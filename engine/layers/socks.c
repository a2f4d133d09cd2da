/* The opening of a SOCKS 5 connection (RFC 1928, RFC 1929), after which it is probed anew.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/layers/layers.h"

#define VERSION 5
#define PASSWORD_VERSION 1
#define MOST_METHODS 8

typedef struct {
    bool has_greeted;
    bool is_client;
} Socks;

typedef struct {
    bool has_client;
} Connection;

static Guess probe(Probe *probe)
{
    Reader reader = reader_on(probe->bytes);
    if (!probe->at_start || !reader_accept(&reader, VERSION))
        return GUESS_NO;
    size_t methods = reader_left(&reader) ? reader_byte(&reader) : 1;
    if (!methods || methods > MOST_METHODS || methods < reader_left(&reader))
        return GUESS_NO;
    return methods == reader_left(&reader) ? GUESS_SURE : GUESS_MAYBE;
}

static void take_sized(Reader *reader)
{
    reader_take(reader, reader_byte(reader));
}

/* A request, or its reply. */
static void take_address(Reader *reader)
{
    enum {
        IPV4 = 1,
        NAME = 3,
    };
    reader_take(reader, 2);
    uint8_t type = reader_byte(reader);
    if (type == NAME)
        take_sized(reader);
    else
        reader_take(reader, type == IPV4 ? 4 : 16);
    reader_take(reader, 2);
}

/* Returns whether it is the last before the tunnel. */
static bool take_message(const Socks *socks, Reader *reader)
{
    if (!socks->has_greeted && reader_accept(reader, VERSION)) {
        uint8_t count = reader_byte(reader);
        reader_take(reader, socks->is_client ? count : 0);
        return false;
    }
    if (reader_accept(reader, PASSWORD_VERSION)) {
        uint8_t size = reader_byte(reader);
        if (socks->is_client) {
            reader_take(reader, size);
            take_sized(reader);
        }
        return false;
    }
    if (reader_accept(reader, VERSION))
        take_address(reader);
    return true;
}

static size_t read_socks(Stream *stream, const Chunk *chunk)
{
    Socks *socks = stream->state;
    Connection *connection = flow_state(stream->flow, &socks_layer);
    socks->is_client |= !connection->has_client;
    connection->has_client = true;
    size_t used = 0;
    while (used < chunk->bytes.size && !stream_is_restarting(stream)) {
        Reader reader = reader_on(span_from(chunk->bytes, used));
        bool is_last = take_message(socks, &reader);
        if (reader.failed)
            break;
        socks->has_greeted = true;
        used += reader.offset;
        if (is_last)
            stream_restart(stream);
    }
    stream_search(stream, span_head(chunk->bytes, used));
    return used;
}

/* What follows is then taken for the tunnel's, unless it starts as a message does. */
static void gap(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    ((Socks *)stream->state)->has_greeted = true;
}

const Layer socks_layer = {
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_socks,
    .gap = gap,
    .takes_both = true,
    .state_size = sizeof(Socks),
    .flow_state_size = sizeof(Connection),
};
