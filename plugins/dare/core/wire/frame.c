/* A container frame: records between a forward and a reverse length.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/frame.h"

#include "base/bounds.h"
#include "base/json_token.h"
#include "base/json_writer.h"
#include "plugins/dare/core/wire/message.h"

enum {
    CODE_RECORD = 0xf0,
    CODE_FRAME = 0xf4,
    LONGEST_LENGTH = 9,
};

static bool next_is(const Reader *reader, int family)
{
    return (reader_peek(reader) & ~3) == family;
}

/* A code and the number after it. */
static Number read_length(Reader *reader)
{
    size_t start = reader->offset;
    Number length = reader_number(reader, json_code_width(reader_byte(reader)));
    length.raw = reader_since(reader, start);
    return length;
}

/* Whether `bytes` start with the reverse length of `size` bytes of records, as wide as `forward`.
 */
static bool starts_reverse(Span bytes, Number forward, uint64_t size)
{
    Reader reader = reader_on(bytes);
    return reader_number_le(&reader, forward.raw.size - 1).value == size &&
           reader_accept(&reader, forward.raw.data[0]);
}

bool dare_starts_frame(Span bytes)
{
    Reader reader = reader_on(bytes);
    return next_is(&reader, CODE_FRAME);
}

DareGuess dare_frame_plausible(Span bytes)
{
    Reader reader = reader_on(bytes);
    if (!next_is(&reader, CODE_FRAME))
        return DARE_NO;
    Number frame = read_length(&reader);
    if (reader_left(&reader) && !next_is(&reader, CODE_RECORD))
        return DARE_NO;
    Number header = read_length(&reader);
    if (!reader_left(&reader))
        return DARE_MAYBE;
    bool fits = header.value >= 2 && header.value < frame.value;
    return fits && dare_starts_message(span_head(reader_rest(&reader), 1)) ? DARE_YES : DARE_NO;
}

/* Where the records that follow a forward length end, going by their own lengths. */
typedef struct {
    uint64_t ends[DARE_RECORDS];
    size_t count;
    bool is_cut; /* the bytes ended before the walk did */
} Walk;

static Walk walk_records(Span records)
{
    Walk walk = {0};
    Reader reader = reader_on(records);
    while (walk.count < DARE_RECORDS && next_is(&reader, CODE_RECORD)) {
        Number length = read_length(&reader);
        if (reader.failed || length.value > LIMIT_RECORD_SIZE)
            break;
        walk.ends[walk.count++] = reader.offset + length.value;
        reader_take(&reader, length.value);
    }
    walk.is_cut = !reader_left(&reader);
    return walk;
}

static uint64_t last_end(const Walk *walk)
{
    return walk->count ? walk->ends[walk->count - 1] : 0;
}

static bool ends_at(const Walk *walk, uint64_t size)
{
    for (size_t i = 0; i < walk->count; i++)
        if (walk->ends[i] == size)
            return true;
    return false;
}

/* The size of the records after which a matching reverse length stands, or 0. */
static uint64_t find_reverse(const Walk *walk, Span records, Number forward)
{
    for (size_t i = walk->count; i > 0; i--)
        if (starts_reverse(span_from(records, walk->ends[i - 1]), forward, walk->ends[i - 1]))
            return walk->ends[i - 1];
    return 0;
}

/* The F5 that ends one frame, and the F4 and length that start the next, look like the start of a
 * frame of 61 KiB. */
static bool is_end_of_previous(Span bytes)
{
    Reader reader = reader_on(bytes);
    if (!reader_accept(&reader, CODE_FRAME + 1) || reader_peek(&reader) != CODE_FRAME)
        return false;
    Number forward = read_length(&reader);
    Walk walk = walk_records(reader_rest(&reader));
    return !reader.failed && ends_at(&walk, forward.value) &&
           starts_reverse(span_from(reader_rest(&reader), forward.value), forward, forward.value);
}

size_t dare_frame_size(Span bytes, bool at_end)
{
    Reader reader = reader_on(bytes);
    Number forward = read_length(&reader);
    if (reader.failed)
        return at_end ? bytes.size : bytes.size + 1;
    Span records = reader_rest(&reader);
    size_t lengths = 2 * forward.raw.size;
    bool within_limit = forward.value <= LIMIT_RECORD_SIZE - lengths;
    size_t declared = within_limit ? (size_t)forward.value + lengths : SIZE_MAX;
    if (declared <= bytes.size &&
        starts_reverse(span_from(records, forward.value), forward, forward.value))
        return declared;

    if (is_end_of_previous(bytes))
        return 0;
    Walk walk = walk_records(records);
    if (within_limit && ends_at(&walk, forward.value))
        return at_end ? MIN(declared, bytes.size) : declared;
    size_t walked = (size_t)last_end(&walk) + lengths;
    if (!at_end && walked <= LIMIT_RECORD_SIZE && (walk.is_cut || walked > bytes.size))
        return MAX(MIN(walked, declared > bytes.size ? declared : SIZE_MAX), bytes.size + 1);
    uint64_t size = find_reverse(&walk, records, forward);
    if (size)
        return (size_t)size + lengths;
    if (declared <= bytes.size || !within_limit)
        return 0;
    if (!at_end)
        return dare_frame_plausible(bytes) == DARE_NO ? 0 : declared;
    /* A tail that was cut. Its payload is not searched: it could hold frames of another container.
     */
    return walk.is_cut && last_end(&walk) <= forward.value ? bytes.size : 0;
}

bool dare_frame_resumes(Span bytes, bool at_end)
{
    DareGuess guess = dare_frame_plausible(bytes);
    if (guess != DARE_YES || is_end_of_previous(bytes))
        return guess == DARE_MAYBE && !at_end;
    Reader reader = reader_on(bytes);
    Number forward = read_length(&reader);
    Walk walk = walk_records(reader_rest(&reader));
    reader_take(&reader, forward.value);
    if (reader_left(&reader) < forward.raw.size)
        return forward.value <= LIMIT_RECORD_SIZE;
    return ends_at(&walk, forward.value) ||
           starts_reverse(reader_rest(&reader), forward, forward.value);
}

size_t dare_frame_search(Span bytes, bool at_end)
{
    for (size_t offset = 1; offset < bytes.size; offset++)
        if (dare_frame_resumes(span_from(bytes, offset), at_end))
            return offset;
    return bytes.size;
}

Span dare_first_frame(Span bytes)
{
    if (!dare_starts_frame(bytes))
        return SPAN_NONE;
    Reader reader = reader_on(bytes);
    Number forward = read_length(&reader);
    reader_take(&reader, forward.value);
    Span reverse = reader_take(&reader, forward.raw.size);
    bool is_whole = !reader.failed && reader.offset <= LIMIT_RECORD_SIZE &&
                    starts_reverse(reverse, forward, forward.value);
    return is_whole ? reader_since(&reader, 0) : SPAN_NONE;
}

size_t dare_reverse_size(Span bytes)
{
    Reader code = reader_on(span_tail(bytes, 1));
    if (!next_is(&code, CODE_FRAME))
        return 0;
    size_t width = json_code_width(reader_byte(&code));
    Reader reverse = reader_on(span_tail(bytes, width + 1));
    uint64_t size = reader_number_le(&reverse, width).value;
    return size <= LIMIT_RECORD_SIZE ? (size_t)size + 2 * (width + 1) : 0;
}

Span dare_last_frame(Span bytes)
{
    size_t size = dare_reverse_size(bytes);
    Span frame = dare_first_frame(span_tail(bytes, size));
    return frame.size == size ? frame : SPAN_NONE;
}

/* Decides how many bytes the records take, from the two lengths and the records' own. */
static Span delimit_records(Arena *arena, DareEnvelope *frame)
{
    static const Reason inconsistent =
        REASON("The frame's lengths agree neither with each other nor with its records");
    Reader reader = reader_on(frame->bytes);
    Number forward = frame->forward_length = read_length(&reader);
    Span rest = reader.failed ? SPAN_EMPTY : reader_rest(&reader);
    Span records = span_drop_tail(rest, forward.raw.size);
    Span tail = span_from(rest, records.size);
    bool has_tail = !reader.failed && tail.size == forward.raw.size;
    bool mirrors = has_tail && starts_reverse(tail, forward, records.size);
    if (mirrors || (has_tail && forward.value == records.size)) {
        Reader reverse = reader_on(tail);
        frame->reverse_length = (Number){reader_number_le(&reverse, tail.size - 1).value, tail};
        frame->is_whole = true;
        if (!mirrors)
            dare_envelope_report(arena, frame, DARE_REVERSE_LENGTH, tail, NULL);
        else if (forward.value != records.size)
            dare_envelope_report(arena, frame, DARE_FORWARD_LENGTH, forward.raw, NULL);
        return records;
    }
    Walk walk = walk_records(rest);
    bool is_consistent =
        ends_at(&walk, forward.value) || (walk.is_cut && last_end(&walk) <= forward.value);
    if (forward.value > LIMIT_RECORD_SIZE - 2 * forward.raw.size)
        dare_envelope_report(
            arena, frame, DARE_OVER_LIMIT, forward.raw,
            reason_new(arena, "The frame claims more than %zu MiB", LIMIT_RECORD_SIZE / MIB));
    else if (reader.failed || (is_consistent && rest.size < forward.value + forward.raw.size))
        dare_envelope_report(
            arena, frame, DARE_TRUNCATED, frame->bytes,
            reason_new(arena, "The data ends %zu bytes into this frame", frame->bytes.size));
    else
        dare_envelope_report(arena, frame, DARE_MALFORMED, frame->bytes, &inconsistent);
    return span_head(rest, (size_t)forward.value);
}

static void report_broken(Arena *arena, DareEnvelope *frame, Span at, const Reason *detail)
{
    if (frame->is_whole)
        dare_envelope_report(arena, frame, DARE_MALFORMED, at, detail);
    frame->is_whole = false;
}

static const JsonValue *read_object(Arena *arena, DareEnvelope *frame, Span record,
                                    const char *part)
{
    JsonParser parser = json_parser(arena, record);
    const JsonValue *object = json_read(&parser);
    if (object && object->type != JSON_OBJECT)
        object = NULL;
    if (!object || dare_skip_blank(reader_rest(&parser.reader)).size)
        json_fail(&parser, JSON_INVALID, "it is not one object");
    if (parser.status != JSON_OK && frame->is_whole) {
        dare_envelope_report_json(frame, &parser, part, false);
        frame->is_whole = false;
    }
    return object;
}

void dare_frame_read(Arena *arena, DareEnvelope *frame)
{
    static const Reason uneven = REASON("The frame's records do not add up to its length");
    frame->unit = DARE_UNIT_FRAME;
    Span records = delimit_records(arena, frame);
    Reader reader = reader_on(records);
    for (size_t i = 0; i < DARE_RECORDS && next_is(&reader, CODE_RECORD); i++) {
        DareRecord *record = &frame->records[i];
        record->length = read_length(&reader);
        record->content = reader.failed
                              ? SPAN_NONE
                              : span_head(reader_rest(&reader), (size_t)record->length.value);
        reader_take(&reader, record->length.value);
    }
    if (reader.failed || reader_left(&reader))
        report_broken(arena, frame, records, &uneven);

    Span header = frame->records[0].content;
    Span trailer = frame->records[2].content;
    frame->layers[DARE_LAYER_HEADER] = read_object(arena, frame, header, "header");
    frame->payload_raw = frame->records[1].content;
    frame->payload = frame->payload_raw.data ? frame->payload_raw : span_tail(header, 0);
    if (trailer.size)
        frame->layers[DARE_LAYER_TRAILER] = read_object(arena, frame, trailer, "trailer");
}

Span dare_frame_write(Arena *arena, Span header, Span payload, Span trailer)
{
    const Span contents[DARE_RECORDS] = {header, payload.data ? payload : SPAN_EMPTY, trailer};
    size_t count = trailer.data ? DARE_RECORDS : DARE_RECORDS - 1;
    Writer lengths = writer_on(arena);
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        json_write_code(&lengths, CODE_RECORD, contents[i].size);
        size += contents[i].size;
    }
    size += lengths.size;

    Writer out = writer_on(arena);
    writer_reserve(&out, size + LONGEST_LENGTH + LONGEST_LENGTH);
    json_write_code(&out, CODE_FRAME, size);
    uint8_t code = out.data[0];
    for (size_t i = 0; i < count; i++)
        json_write_sized(&out, CODE_RECORD, contents[i]);
    writer_number_le(&out, size, json_code_width(code));
    writer_byte(&out, code);
    return writer_span(&out);
}
