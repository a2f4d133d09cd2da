/* TLS (RFC 8446, RFC 5246). The host decrypts the records. This layer counts them on the wire, so
 * that one which the host has passed over is not lost in silence, and tells the application's data
 * from TLS's own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/layers/layers.h"

#define MAJOR_VERSION 3
#define LARGEST_RECORD (16384 + 2048)
/* A record with no data, which the host does not show, has only its type and its tag. */
#define EMPTY_RECORD_SIZE 17
#define ALERT_SIZE 2

enum {
    CHANGE_CIPHER_SPEC = 20,
    ALERT = 21,
    APPLICATION_DATA = 23,
    HEARTBEAT = 24,
};

/* What one direction has sent. */
typedef struct {
    uint64_t unopened; /* records that are whole, and that the host has not decrypted */
    bool is_in_record; /* that will be counted */
    bool has_loss;

    size_t handshake_left; /* of a message that goes on in the next record */
    bool has_finished;
    uint8_t alert[ALERT_SIZE];
    bool has_alert;
} Direction;

typedef struct {
    Direction directions[2];
    bool has_secrets;
} Session;

typedef struct {
    size_t left; /* of the record */
    bool is_out_of_sync;
} Records;

typedef struct {
    Guess guess;
    uint8_t type;
    size_t size;
} RecordHeader;

static RecordHeader read_header(Reader *reader)
{
    RecordHeader header = {.type = reader_byte(reader)};
    if (header.type < CHANGE_CIPHER_SPEC || header.type > HEARTBEAT ||
        (reader_left(reader) && reader_peek(reader) != MAJOR_VERSION))
        return header;
    uint64_t version = reader_number(reader, 2).value;
    header.size = (size_t)reader_number(reader, 2).value;
    if (reader->failed)
        header.guess = GUESS_MAYBE;
    else if ((version & 0xff) <= 4 && header.size <= LARGEST_RECORD)
        header.guess = GUESS_SURE;
    return header;
}

static Guess probe(Probe *probe)
{
    Reader reader = reader_on(probe->bytes);
    return read_header(&reader).guess;
}

static Direction *direction_of(const Stream *stream)
{
    return &((Session *)flow_state(stream->flow, &tls_layer))->directions[stream->side];
}

static bool has_secrets(const Stream *stream)
{
    const Session *session = flow_find_state(stream->flow, &tls_layer);
    return session && session->has_secrets;
}

/* False if it needs more bytes, or there is none. */
static bool begin_record(Records *records, Direction *direction, Span *rest)
{
    Reader reader = reader_on(*rest);
    RecordHeader header = read_header(&reader);
    records->is_out_of_sync = header.guess == GUESS_NO;
    direction->has_loss |= records->is_out_of_sync;
    if (header.guess != GUESS_SURE)
        return false;
    records->left = header.size;
    direction->is_in_record =
        (header.type == APPLICATION_DATA && header.size > EMPTY_RECORD_SIZE) ||
        (header.type == ALERT && header.size > ALERT_SIZE);
    *rest = reader_rest(&reader);
    return true;
}

static size_t read_tls(Stream *stream, const Chunk *chunk)
{
    Records *records = stream->state;
    Direction *direction = direction_of(stream);
    Span rest = chunk->bytes;
    stream_expect_tls(stream, true);
    stream->is_opaque = has_secrets(stream);
    while (rest.size && (records->left || begin_record(records, direction, &rest))) {
        size_t size = MIN(records->left, rest.size);
        records->left -= size;
        rest = span_from(rest, size);
        if (!records->left) {
            direction->unopened += direction->is_in_record;
            direction->is_in_record = false;
        }
    }
    Span used = records->is_out_of_sync ? chunk->bytes : span_drop_tail(chunk->bytes, rest.size);
    /* Five bytes do not prove that the rest is ciphertext. */
    if (!has_secrets(stream))
        stream_search(stream, used);
    return used.size;
}

static void gap(Stream *stream, Gap gap)
{
    Records *records = stream->state;
    records->left = gap.size < records->left ? records->left - (size_t)gap.size : 0;
    direction_of(stream)->has_loss = true;
}

static const Reason *unfinished(const Stream *stream)
{
    static const Reason unopened =
        REASON("A TLS record was not decrypted although others of its session were, so nothing is "
               "checked from there on",
               .advice = "if segments came out of order, give -o tcp.reassemble_out_of_order:TRUE");
    if (!has_secrets(stream))
        return NULL;
    const Direction *direction = direction_of(stream);
    /* A protected flow's losses have been reported where they were. */
    bool is_lost = stream_is_protected(stream) ? direction->is_in_record : direction->has_loss;
    return is_lost || direction->unopened ? &unopened : NULL;
}

const Layer tls_layer = {
    .probed = IN_STREAM,
    .probe = probe,
    .read = read_tls,
    .gap = gap,
    .largest_unit = SIZE_MAX,
    .takes_both = true,
    .state_size = sizeof(Records),
    .unfinished = unfinished,
    .flow_state_size = sizeof(Session),
};

/* The host does not say what type a record has. Before Finished, a message may span records;
 * afterwards, only messages that fill their record exactly are believed. */
static bool take_handshake(Direction *direction, Span record)
{
    enum {
        END_OF_EARLY_DATA = 5,
        FINISHED = 20,
    };
    static const uint8_t encrypted_types[] = {4, 5, 8, 11, 13, 15, 20, 22, 24, 25};
    Reader reader = reader_on(span_from(record, direction->handshake_left));
    size_t left = direction->handshake_left - MIN(direction->handshake_left, record.size);
    bool has_finished = direction->has_finished;
    while (reader_left(&reader)) {
        uint8_t type = reader_byte(&reader);
        size_t size = (size_t)reader_number(&reader, 3).value;
        if (reader.failed || !memchr(encrypted_types, type, sizeof encrypted_types) ||
            size > UINT16_MAX || (!size && type != END_OF_EARLY_DATA))
            return false;
        left = size - reader_take(&reader, MIN(size, reader_left(&reader))).size;
        has_finished |= type == FINISHED;
    }
    if (left && direction->has_finished)
        return false;
    direction->handshake_left = left;
    direction->has_finished = has_finished;
    return true;
}

static bool may_be_alert(Span record)
{
    enum {
        WARNING = 1,
        FATAL = 2,
        LAST_DESCRIPTION = 127, /* IANA has assigned none above 121 */
    };
    Reader reader = reader_on(record);
    uint8_t level = reader_byte(&reader);
    return record.size == ALERT_SIZE && (level == WARNING || level == FATAL) &&
           reader_byte(&reader) <= LAST_DESCRIPTION;
}

void tls_take_record(Stream *plaintext, Span record)
{
    Direction *direction = direction_of(plaintext);
    ((Session *)flow_state(plaintext->flow, &tls_layer))->has_secrets = true;
    direction->unopened -= direction->unopened > 0;
    if (take_handshake(direction, record)) {
        flow_search(plaintext->flow, plaintext->side, record, "in a TLS handshake");
        return;
    }
    /* An alert is the last record, so one that others follow was data. */
    if (direction->has_alert)
        stream_write(plaintext, SPAN_OF(direction->alert), 0);
    direction->has_alert = may_be_alert(record);
    if (direction->has_alert)
        span_copy(direction->alert, record);
    else
        stream_write(plaintext, record, 0);
}
