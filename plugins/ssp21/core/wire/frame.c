/* Reading, finding and writing link frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/frame.h"

#include "base/crc.h"

static inline Number read_number(Reader *reader, Ssp21LinkForm form, size_t width)
{
    return form.little_endian ? reader_number_le(reader, width) : reader_number(reader, width);
}

/* The first offset at or after `from` with the start bytes, or with the first of them last. */
static size_t find_start(Span bytes, size_t from)
{
    for (size_t at = from; (at = span_find(bytes, at, SSP21_START_1)) < bytes.size; at++) {
        Reader reader = reader_on(span_from(bytes, at + 1));
        if (!reader_left(&reader) || reader_peek(&reader) == SSP21_START_2)
            return at;
    }
    return bytes.size;
}

static void read_header_fields(Span bytes, Ssp21Frame *frame)
{
    Reader reader = reader_on(bytes);
    frame->start = reader_take(&reader, 2);
    frame->destination = read_number(&reader, frame->form, 2);
    frame->source = read_number(&reader, frame->form, 2);
    frame->length = read_number(&reader, frame->form, 2);
    frame->header_crc = read_number(&reader, frame->form, SSP21_CRC_SIZE);
}

static void read_payload_fields(Span bytes, size_t size, Ssp21Frame *frame)
{
    Reader reader = reader_on(span_from(bytes, SSP21_HEADER_SIZE));
    frame->payload = reader_take(&reader, size - SSP21_FRAME_OVERHEAD);
    frame->payload_crc = read_number(&reader, frame->form, SSP21_CRC_SIZE);
}

/* Reads a whole header in the byte order in which its CRC is right, or else big-endian. */
static bool read_header(Span bytes, Ssp21Frame *frame)
{
    Span covered = span_head(bytes, SSP21_HEADER_SIZE - SSP21_CRC_SIZE);
    Reader crc = reader_on(span_from(bytes, covered.size));
    frame->computed_crc = crc_of(CRC_32_SSP21, covered);
    uint32_t sent = (uint32_t)reader_number(&crc, SSP21_CRC_SIZE).value;
    bool swapped = sent != frame->computed_crc && GUINT32_SWAP_LE_BE(sent) == frame->computed_crc;
    frame->form = (Ssp21LinkForm){swapped, swapped};
    read_header_fields(bytes, frame);
    return frame->header_crc.value == frame->computed_crc;
}

/* The size of the frame if its length is meant in this way; 0 if it cannot be. */
static size_t frame_size(const Ssp21Frame *frame, bool length_counts_frame)
{
    size_t size = frame->length.value + (length_counts_frame ? 0 : SSP21_FRAME_OVERHEAD);
    bool fits = size >= SSP21_FRAME_OVERHEAD && size <= SSP21_FRAME_OVERHEAD + LIMIT_SSP21_PAYLOAD;
    return fits ? size : 0;
}

static bool read_payload(Span bytes, size_t size, Ssp21Frame *frame)
{
    read_payload_fields(bytes, size, frame);
    frame->computed_crc = crc_of(CRC_32_SSP21, frame->payload);
    return frame->payload_crc.value == frame->computed_crc;
}

/* For a size that is only a guess. The CRC of zeros is zero, so that one proves nothing. */
static bool payload_fits(Span bytes, size_t size, Ssp21Frame *frame)
{
    return size >= SSP21_FRAME_OVERHEAD && size <= MIN(bytes.size, SSP21_LARGEST_FRAME) &&
           read_payload(bytes, size, frame) && frame->computed_crc;
}

/* Tries the meaning of the length that does not go with the byte order. */
static bool read_other_form(Span bytes, size_t size, Ssp21Frame *frame)
{
    Ssp21Frame other = *frame;
    if (!payload_fits(bytes, size, &other))
        return false;
    other.form.length_counts_frame = !frame->form.length_counts_frame;
    *frame = other;
    return true;
}

static Ssp21FrameResult read_body(Span bytes, Ssp21Frame *frame, size_t *size)
{
    size_t usual = frame_size(frame, frame->form.length_counts_frame);
    size_t other = frame_size(frame, !frame->form.length_counts_frame);
    *size = usual;
    if (usual && usual <= bytes.size && read_payload(bytes, usual, frame))
        return SSP21_FRAME_GOOD;
    *size = other;
    if (read_other_form(bytes, other, frame))
        return SSP21_FRAME_GOOD;

    /* A damaged frame is not held back for the longer form if it ends where one should. */
    bool ends_well = usual && usual <= bytes.size && find_start(bytes, usual) == usual;
    bool other_may_fit = other > bytes.size && !ends_well;
    if (usual > bytes.size || other_may_fit) {
        *size = usual > bytes.size && (!other_may_fit || usual < other) ? usual : other;
        return SSP21_FRAME_SHORT;
    }
    if (!usual) {
        *size = find_start(bytes, SSP21_HEADER_SIZE);
        return SSP21_FRAME_BAD_LENGTH;
    }
    /* If bytes were lost on the line, the next frame starts inside this one. */
    Span inside = span_from(span_head(bytes, usual + SSP21_HEADER_SIZE - 1), SSP21_HEADER_SIZE);
    *size = MIN(usual, SSP21_HEADER_SIZE + ssp21_frame_find(inside));
    if (*size < usual) {
        frame->payload = span_head(inside, *size - SSP21_HEADER_SIZE);
        frame->payload_crc = (Number){0};
    }
    return SSP21_FRAME_BAD_PAYLOAD;
}

Ssp21FrameResult ssp21_frame_read(Span bytes, Ssp21Frame *frame, size_t *size)
{
    *frame = (Ssp21Frame){0};
    *size = find_start(bytes, 0);
    if (*size)
        return SSP21_FRAME_NOISE;
    if (bytes.size < SSP21_HEADER_SIZE) {
        *size = bytes.size < 2 ? 2 : SSP21_HEADER_SIZE;
        return SSP21_FRAME_SHORT;
    }
    if (!read_header(bytes, frame)) {
        *size = find_start(bytes, frame->start.size);
        return SSP21_FRAME_BAD_HEADER;
    }
    return read_body(bytes, frame, size);
}

Ssp21Frame ssp21_frame_read_again(Span bytes, Ssp21LinkForm form)
{
    Ssp21Frame frame = {.form = form};
    read_header_fields(bytes, &frame);
    read_payload_fields(bytes, bytes.size, &frame);
    return frame;
}

size_t ssp21_frame_find(Span bytes)
{
    for (size_t at = 0; (at = find_start(bytes, at)) + SSP21_HEADER_SIZE <= bytes.size; at++) {
        Ssp21Frame frame;
        if (read_header(span_from(bytes, at), &frame))
            return at;
    }
    return bytes.size;
}

bool ssp21_starts_with_damaged_header(Span bytes)
{
    Reader reader = reader_on(bytes);
    bool has_first = reader_byte(&reader) == SSP21_START_1;
    bool has_second = reader_byte(&reader) == SSP21_START_2;
    Ssp21Frame frame;
    if (!(has_first || has_second) || read_header(bytes, &frame))
        return false;
    for (unsigned spec_text = 0; spec_text < 2; spec_text++) {
        Reader length = reader_on(frame.length.raw);
        frame.form = (Ssp21LinkForm){spec_text, spec_text};
        frame.length = read_number(&length, frame.form, 2);
        /* If the length is what was damaged, the frame ends where the next starts. */
        if (payload_fits(bytes, frame_size(&frame, spec_text), &frame) ||
            (has_first && has_second && payload_fits(bytes, ssp21_frame_find(bytes), &frame)))
            return true;
    }
    return false;
}

bool ssp21_is_only_frames(Span bytes)
{
    Ssp21FrameResult result = SSP21_FRAME_GOOD;
    for (size_t size = 0; bytes.size && result == SSP21_FRAME_GOOD;
         bytes = span_from(bytes, size)) {
        Ssp21Frame frame;
        result = ssp21_frame_read(bytes, &frame, &size);
    }
    return result == SSP21_FRAME_GOOD || result == SSP21_FRAME_SHORT;
}

Span ssp21_frame_partial_header(Span bytes)
{
    Span tail = span_tail(bytes, SSP21_HEADER_SIZE - 1);
    return span_from(tail, find_start(tail, 0));
}

Span ssp21_frame_write(Arena *arena, Ssp21LinkForm form, uint16_t destination, uint16_t source,
                       Span payload)
{
    void (*put)(Writer *, uint64_t, size_t) = form.little_endian ? writer_number_le : writer_number;
    Writer out = writer_on(arena);
    writer_reserve(&out, payload.size + SSP21_FRAME_OVERHEAD);
    writer_byte(&out, SSP21_START_1);
    writer_byte(&out, SSP21_START_2);
    put(&out, destination, 2);
    put(&out, source, 2);
    put(&out, payload.size + (form.length_counts_frame ? SSP21_FRAME_OVERHEAD : 0), 2);
    put(&out, crc_of(CRC_32_SSP21, writer_span(&out)), SSP21_CRC_SIZE);
    writer_put(&out, payload);
    put(&out, crc_of(CRC_32_SSP21, payload), SSP21_CRC_SIZE);
    return writer_span(&out);
}
