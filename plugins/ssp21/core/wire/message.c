/* Reading and writing messages, from one table of their fields.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/message.h"

/* A Number of `width` bytes, or with a width of 0 an IcfSequence. A layout ends with offset 0. */
typedef struct {
    size_t offset;
    size_t width;
} Field;

#define NUMBER(name, width)                                                                        \
    {                                                                                              \
        offsetof(Ssp21Message, name), width                                                        \
    }
#define SEQUENCE(name)                                                                             \
    {                                                                                              \
        offsetof(Ssp21Message, name), 0                                                            \
    }
#define MAX_FIELDS 12

static const Field layouts[SSP21_FUNCTIONS][MAX_FIELDS + 1] = {
    [SSP21_REQUEST_HANDSHAKE_BEGIN] = {NUMBER(major, 2), NUMBER(minor, 2),
                                       NUMBER(handshake_ephemeral, 1), NUMBER(handshake_hash, 1),
                                       NUMBER(handshake_kdf, 1), NUMBER(nonce_mode, 1),
                                       NUMBER(crypto_mode, 1), NUMBER(max_nonce, 2),
                                       NUMBER(max_session_duration, 4), NUMBER(handshake_mode, 1),
                                       SEQUENCE(ephemeral), SEQUENCE(mode_data)},
    [SSP21_REPLY_HANDSHAKE_BEGIN] = {NUMBER(major, 2), NUMBER(minor, 2), SEQUENCE(ephemeral),
                                     SEQUENCE(mode_data)},
    [SSP21_REPLY_HANDSHAKE_ERROR] = {NUMBER(major, 2), NUMBER(minor, 2), NUMBER(error, 1)},
    [SSP21_SESSION_DATA] = {NUMBER(nonce, 2), NUMBER(valid_until_ms, 4), SEQUENCE(user_data),
                            SEQUENCE(auth_tag)},
};

/* Reads what follows the function byte. */
static const char *read_fields(Ssp21Function function, Ssp21Message *message)
{
    IcfReader reader = {.in = reader_on(message->raw)};
    reader_byte(&reader.in);
    for (const Field *field = layouts[function]; field->offset; field++) {
        void *member = (char *)message + field->offset;
        if (field->width)
            *(Number *)member = reader_number(&reader.in, field->width);
        else
            *(IcfSequence *)member = icf_read_sequence(&reader);
    }
    return icf_read_end(&reader);
}

const char *ssp21_message_read(Span bytes, Ssp21Message *message)
{
    Reader reader = reader_on(bytes);
    *message = (Ssp21Message){.raw = bytes, .function = reader_number(&reader, 1)};
    if (message->function.value >= SSP21_FUNCTIONS)
        return "its function is none of the four that SSP21 defines";
    return read_fields((Ssp21Function)message->function.value, message);
}

bool ssp21_is_shaped_as_data(Span bytes)
{
    Reader tag_count = reader_on(span_tail(bytes, 1 + SSP21_TAG_SIZE));
    if (reader_peek(&tag_count) != SSP21_TAG_SIZE)
        return false;
    Ssp21Message message = {.raw = bytes};
    return !read_fields(SSP21_SESSION_DATA, &message) &&
           message.auth_tag.bytes.size == SSP21_TAG_SIZE;
}

bool ssp21_may_start_message(Span bytes)
{
    Reader reader = reader_on(bytes);
    uint8_t function = reader_byte(&reader);
    if (function >= SSP21_SESSION_DATA)
        return function == SSP21_SESSION_DATA;
    return reader_number(&reader, 2).value == SSP21_VERSION_MAJOR &&
           reader_number(&reader, 2).value == SSP21_VERSION_MINOR;
}

bool ssp21_message_is_plausible(const Ssp21Message *message)
{
    if (message->function.value == SSP21_SESSION_DATA)
        return message->auth_tag.bytes.size == SSP21_TAG_SIZE;
    size_t ephemeral_size = message->ephemeral.bytes.size;
    return message->major.value == SSP21_VERSION_MAJOR &&
           message->minor.value == SSP21_VERSION_MINOR &&
           message->handshake_ephemeral.value <= SSP21_EPHEMERAL_NONE &&
           !message->handshake_hash.value && !message->handshake_kdf.value &&
           message->nonce_mode.value < SSP21_NONCE_MODES &&
           message->crypto_mode.value < SSP21_CRYPTO_MODES &&
           message->handshake_mode.value < SSP21_HANDSHAKE_MODES &&
           (message->error.value <= SSP21_KEY_NOT_FOUND ||
            message->error.value == SSP21_UNKNOWN_ERROR) &&
           (ephemeral_size == 0 || ephemeral_size == SSP21_KEY_SIZE);
}

Span ssp21_message_write(Arena *arena, const Ssp21Message *message)
{
    Writer out = writer_on(arena);
    writer_number(&out, message->function.value, 1);
    if (message->function.value >= SSP21_FUNCTIONS)
        return writer_span(&out);

    for (const Field *field = layouts[message->function.value]; field->offset; field++) {
        const void *member = (const char *)message + field->offset;
        if (field->width)
            writer_number(&out, ((const Number *)member)->value, field->width);
        else
            icf_write_sequence(&out, ((const IcfSequence *)member)->bytes);
    }
    return writer_span(&out);
}

Span ssp21_error_write(Arena *arena, uint8_t error)
{
    Ssp21Message message = {
        .function.value = SSP21_REPLY_HANDSHAKE_ERROR,
        .major.value = SSP21_VERSION_MAJOR,
        .minor.value = SSP21_VERSION_MINOR,
        .error.value = error,
    };
    return ssp21_message_write(arena, &message);
}

Ssp21Ephemeral ssp21_mode_ephemeral(Ssp21HandshakeMode mode)
{
    if (mode == SSP21_QKD)
        return SSP21_EPHEMERAL_NONE;
    return mode == SSP21_SHARED_SECRET ? SSP21_EPHEMERAL_NONCE : SSP21_EPHEMERAL_X25519;
}
