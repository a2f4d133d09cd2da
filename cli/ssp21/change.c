/* The ways to spoil an SSP21 message or link frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/change.h"

#include "cli/scenario/flow.h"
#include "plugins/ssp21/core/wire/message.h"

#define LONG_COUNT 0x80
#define FILLER 0x55

/* The offset is of a Number or an IcfSequence. */
static const struct {
    const char *name;
    size_t offset;
} parts[PARTS] = {
    [PART_MESSAGE] = {"the message", 0},
    [PART_FUNCTION] = {"the message's function", offsetof(Ssp21Message, function)},
    [PART_MAJOR] = {"the message's major version", offsetof(Ssp21Message, major)},
    [PART_MINOR] = {"the message's minor version", offsetof(Ssp21Message, minor)},
    [PART_EPHEMERAL_KIND] = {"the message's handshake_ephemeral",
                             offsetof(Ssp21Message, handshake_ephemeral)},
    [PART_HASH] = {"the message's handshake_hash", offsetof(Ssp21Message, handshake_hash)},
    [PART_KDF] = {"the message's handshake_kdf", offsetof(Ssp21Message, handshake_kdf)},
    [PART_NONCE_MODE] = {"the message's session_nonce_mode", offsetof(Ssp21Message, nonce_mode)},
    [PART_CRYPTO_MODE] = {"the message's session_crypto_mode", offsetof(Ssp21Message, crypto_mode)},
    [PART_MAX_NONCE] = {"the message's max_nonce", offsetof(Ssp21Message, max_nonce)},
    [PART_MAX_DURATION] = {"the message's max_session_duration",
                           offsetof(Ssp21Message, max_session_duration)},
    [PART_HANDSHAKE_MODE] = {"the message's handshake_mode",
                             offsetof(Ssp21Message, handshake_mode)},
    [PART_NONCE] = {"the message's nonce", offsetof(Ssp21Message, nonce)},
    [PART_VALID_UNTIL] = {"the message's valid_until_ms", offsetof(Ssp21Message, valid_until_ms)},
    [PART_EPHEMERAL] = {"the message's ephemeral data", offsetof(Ssp21Message, ephemeral)},
    [PART_MODE_DATA] = {"the message's mode data", offsetof(Ssp21Message, mode_data)},
    [PART_USER_DATA] = {"the message's user data", offsetof(Ssp21Message, user_data)},
    [PART_TAG] = {"the message's tag", offsetof(Ssp21Message, auth_tag)},
    [PART_DESTINATION] = {"the frame's destination", offsetof(Ssp21Frame, destination)},
    [PART_HEADER_CRC] = {"the frame's header CRC", offsetof(Ssp21Frame, header_crc)},
    [PART_PAYLOAD_CRC] = {"the frame's payload CRC", offsetof(Ssp21Frame, payload_crc)},
};

static Span splice(Arena *arena, Span whole, Span part, Span replacement)
{
    size_t offset = span_offset(whole, part);
    return span_join(arena, span_join(arena, span_head(whole, offset), replacement),
                     span_from(whole, offset + part.size));
}

static Span change_number(Arena *arena, Span whole, const Number *number, Change change)
{
    if (change.edit == EDIT_FLIP)
        return with_changed_bit(arena, whole, span_offset(whole, number->raw) + change.value);
    Writer out = writer_on(arena);
    writer_number(&out, change.value, number->raw.size);
    return splice(arena, whole, number->raw, writer_span(&out));
}

static Span change_sequence(Arena *arena, Span whole, const IcfSequence *sequence, Change change)
{
    Span bytes = sequence->bytes;
    Writer out = writer_on(arena);
    switch (change.edit) {
    case EDIT_FLIP:
        return with_changed_bit(arena, whole, span_offset(whole, bytes) + change.value);
    case EDIT_SET:
        writer_number_le(&out, change.value, sizeof change.value);
        writer_zeros(&out, bytes.size - out.size);
        return splice(arena, whole, bytes, writer_span(&out));
    case EDIT_COUNT:
        writer_byte(&out, (uint8_t)(LONG_COUNT + change.value));
        writer_number(&out, bytes.size, change.value);
        return splice(arena, whole, sequence->count.raw, writer_span(&out));
    default:
        icf_write_count(&out, change.value);
        writer_put(&out, span_head(bytes, change.value));
        for (size_t size = bytes.size; size < change.value; size++)
            writer_byte(&out, FILLER);
        Span counted = span(sequence->count.raw.data, sequence->count.raw.size + bytes.size);
        return splice(arena, whole, counted, writer_span(&out));
    }
}

Span change_message(Arena *arena, Span message, Change change)
{
    if (change.edit == EDIT_NONE || change.part >= PART_DESTINATION)
        return message;
    if (change.edit == EDIT_APPEND)
        return span_join(arena, message, span("", 1));
    if (change.edit == EDIT_CUT)
        return span_drop_tail(message, 1);
    Ssp21Message fields;
    ssp21_message_read(message, &fields);
    const void *field = (const char *)&fields + parts[change.part].offset;
    return change.part >= PART_EPHEMERAL ? change_sequence(arena, message, field, change)
                                         : change_number(arena, message, field, change);
}

static Span change_frame(Arena *arena, Span frame, Change change)
{
    Ssp21Frame fields;
    size_t size;
    ssp21_frame_read(frame, &fields, &size);
    if (change.part == PART_DESTINATION)
        return ssp21_frame_write(arena, fields.form, (uint16_t)change.value,
                                 (uint16_t)fields.source.value, fields.payload);
    const void *crc = (const char *)&fields + parts[change.part].offset;
    return change_number(arena, frame, crc, change);
}

Span change_apply(const Link *link, Ssp21Role from, Span message, Change change,
                  const char **description)
{
    Arena *arena = link->end[from].arena;
    bool is_of_frame = change.part >= PART_DESTINATION;
    Span sound = is_of_frame ? link_frame(link, from, message) : message;
    Span changed =
        is_of_frame ? change_frame(arena, sound, change) : change_message(arena, sound, change);
    /* The CRC that follows from a new address is no part of the fault. */
    size_t shown = change.part == PART_DESTINATION ? SSP21_HEADER_SIZE - SSP21_CRC_SIZE : SIZE_MAX;
    if (change.edit != EDIT_NONE)
        *description = describe_change(arena, span_head(sound, shown), span_head(changed, shown),
                                       parts[change.part].name);
    return is_of_frame ? changed : link_frame(link, from, changed);
}
