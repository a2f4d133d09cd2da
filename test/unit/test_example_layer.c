/* A whole layer, to copy as the start of a new one. It reads a format that is made up: records with
 * the mark WRAP, a length of two bytes, and data. Other layers find whatever the data holds.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "engine/layer.h"
#include "test/unit/engine_traffic.h"

#define MARK "WRAP"
#define WRAP_SIZE 4
#define LENGTH_SIZE 2

typedef struct {
    size_t left; /* of the record's data */
    Stream *inner;
} Unwrapping;

/* GUESS_SURE is only for what no other protocol would send. GUESS_MAYBE asks for more bytes. */
static Guess probe_records(Probe *probe)
{
    if (span_starts(probe->bytes, MARK))
        return GUESS_SURE;
    bool is_start_of_mark = span_equal(probe->bytes, span_head(span_text(MARK), probe->bytes.size));
    return is_start_of_mark ? GUESS_MAYBE : GUESS_NO;
}

/* Each byte that a layer uses, other than its own headers, goes to a unit, a child stream or the
 * search. A layer does not buffer: the engine offers the bytes that it leaves again, with more, and
 * searches them if a gap or the end comes first. */
static size_t read_records(Stream *stream, const Chunk *chunk)
{
    Unwrapping *state = stream->state;
    if (!state->inner)
        state->inner = stream_open(stream, &(StreamKind){IN_STREAM, .place = "in WRAP"}, NULL);
    Reader reader = reader_on(chunk->bytes);
    while (reader_left(&reader) >= (state->left ? 1 : WRAP_SIZE + LENGTH_SIZE)) {
        if (state->left) {
            Span data = reader_take(&reader, MIN(state->left, reader_left(&reader)));
            state->left -= data.size;
            stream_write(state->inner, data, 0);
        } else if (span_starts(reader_rest(&reader), MARK)) {
            reader_take(&reader, WRAP_SIZE);
            state->left = (size_t)reader_number(&reader, LENGTH_SIZE).value;
        } else {
            stream_search(stream, reader_take(&reader, 1));
        }
    }
    return chunk->bytes.size - reader_left(&reader);
}

/* The engine reports the loss, so the layer only has to look for the next mark. */
static void resync(Stream *stream, Gap gap G_GNUC_UNUSED)
{
    Unwrapping *state = stream->state;
    state->left = 0;
    if (state->inner)
        stream_gap(state->inner, (Gap){0});
}

static const Layer wrap_layer = {.probed = IN_STREAM,
                                 .probe = probe_records,
                                 .read = read_records,
                                 .gap = resync,
                                 .state_size = sizeof(Unwrapping)};

/* The test adds the layer through a protocol that has nothing else. */

static Find find_nothing(const Haystack *haystack G_GNUC_UNUSED)
{
    return (Find){0};
}

static const Layer *const wrap_layers[] = {&wrap_layer, NULL};
static const Protocol wrap_protocol = {.name = MARK, .layers = wrap_layers, .search = find_nothing};

static void in_records(Dialogue *out, Cargo cargo)
{
    Writer records = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size;) {
        Span data = take_some(out->random, &rest, 40);
        writer_text(&records, MARK);
        writer_number(&records, data.size, LENGTH_SIZE);
        writer_put(&records, data);
    }
    pass_on(out, cargo, writer_span(&records));
}

TEST(bundles_in_records_verify_wherever_segments_end)
{
    static const Traffic traffic = {"STCP in WRAP", bundles, OVER_TCP, {stcp, in_records}};
    static const size_t largest[] = {UNCUT, 1, 7, 50};
    for (size_t i = 0; i < G_N_ELEMENTS(largest); i++) {
        Random random = random_seeded(i, "layer");
        Dialogue dialogue = carried(&traffic, units_of(&traffic, scratch(), &random));
        Capture capture = capture_of(&dialogue, OVER_TCP, largest[i]);
        assert_int_equal(outcome_of(&capture).verified, 0);

        g_autoptr(Rig) rig = rig_new(scratch());
        engine_add_protocol(rig->engine, &wrap_protocol);
        rig_play(rig, &capture, 1);
        Outcome outcome = rig_outcome(rig);
        assert_int_equal(outcome.verified, UNITS);
        assert_true(is_ok(&outcome));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bundles_in_records_verify_wherever_segments_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
