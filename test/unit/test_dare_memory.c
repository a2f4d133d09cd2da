/* In a capture without end, the verifier forgets what is old, and judges as if it had not.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/dare_kit.h"

#include "engine/engine.h"
#include "plugins/dare/core/layers/layers.h"
#include "plugins/dare/core/verify/checking.h"

#define REMEMBERED 4
#define FRAMES 70

static void *refuse_to_allocate(void *pool G_GNUC_UNUSED, size_t size)
{
    fail_msg("%zu bytes would last as long as the capture", size);
    return NULL;
}

static Arena no_lasting = {refuse_to_allocate, NULL};

static void tell_unsigned(void *out, const DareEntry *frame, unsigned finding,
                          const Reason *detail G_GNUC_UNUSED)
{
    writer_printf(out, "frame %u: %s\n", (unsigned)frame->index, dare_finding_types[finding].tag);
}

/* A line for each envelope, and for each frame that lacks a signature. */
static const char *verdicts(KeyStore *keys, Span bytes, bool forgets)
{
    g_autoptr(DareVerifier) verifier = dare_verifier_new(forgets ? &no_lasting : scratch(), keys);
    g_autoptr(Arena) arena = arena_new();
    if (forgets)
        dare_limit_memory(verifier, REMEMBERED);
    DareFile file = dare_file(verifier, bytes);
    Writer out = writer_on(scratch());
    for (DareItem item; dare_file_next(&file, arena, &item); arena_clear(arena)) {
        const DareEntry *broken = item.result->first_break;
        writer_printf(&out, "%s%d\n", told(&item), broken ? (int)broken->index : -1);
        dare_forget(verifier, arena, tell_unsigned, &out);
        /* One more list for frame 0 and for each subtree. */
        assert_true(!forgets || g_tree_nnodes(verifier->unwrappings) <= 2 * REMEMBERED + 8);
    }
    dare_each_unsigned(verifier, arena, tell_unsigned, &out);
    return writer_string(&out);
}

static const char *same_verdicts(KeyStore *keys, Span bytes)
{
    const char *expected = verdicts(keys, bytes, false);
    assert_string_equal(verdicts(keys, bytes, true), expected);
    return expected;
}

static KeyStore *requiring_signatures(KeyStore *keys)
{
    key_store_add_demand(keys, &(Demand){.kind = DEMAND_SIGNATURE, .place = "keys:1"});
    return keys;
}

/* With an index after every 25 frames, and a signature after every `signed_every`. */
static Span *log_of(DareOptions options, DareContainerType type, bool exchanges_each_frame,
                    size_t signed_every)
{
    Span *frames = ARENA_ARRAY(scratch(), Span, FRAMES + 1);
    DareAppender appender;
    options.random = dice();
    assert_null(dare_container_begin(&appender, scratch(), &options, type, true, frames));
    appender.exchanges_each_frame = exchanges_each_frame;
    appender.signs_at_end = true;
    for (size_t i = 1; i < FRAMES; i++) {
        DareInput input = {.payload = repeated((uint8_t)i, 20)};
        if (signed_every && i % signed_every == 0)
            assert_null(dare_container_close(&appender, scratch(), false, &frames[i]));
        else if (i % 25 == 0)
            assert_null(dare_container_append_index(&appender, scratch(), &frames[i]));
        else
            assert_null(dare_container_append(&appender, scratch(), &input, &frames[i]));
    }
    return frames;
}

TEST(a_long_container_gets_the_same_verdicts)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    for (unsigned variant = 0; variant < 8; variant++) {
        DareOptions options = {.generation = variant & 1 ? DARE_LATER : DARE_DRAFT,
                               .recipients = &kek,
                               .recipient_count = 1};
        Span *frames = log_of(options, variant & 2 ? DARE_MERKLE : DARE_CHAIN, variant & 4, 0);
        const char *sound = same_verdicts(KEYS(kek), joined(frames));
        assert_contains(sound, "decrypt=unauthenticated");
        assert_lacks(sound, "failed");
        assert_lacks(sound, "no_key");
        assert_contains(same_verdicts(NO_KEYS, joined(frames)), "decrypt=no_key");

        frames[33] = with_payload_changed(frames[33]);
        frames[60] = SPAN_EMPTY;
        const char *broken = same_verdicts(KEYS(kek), joined(frames));
        assert_contains(broken, "payload_digest=failed");
        assert_contains(broken, "!index_gap");
    }
}

TEST(many_messages_and_containers_get_the_same_verdicts)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.recipients = &kek, .recipient_count = 1};
    Writer out = writer_on(scratch());
    for (size_t i = 0; i < FRAMES; i++)
        writer_put(&out, i % 3 ? message_of(options, (DareInput){0})
                               : joined(frames_of(options, DARE_CHAIN, true, 3, 20)));
    assert_lacks(same_verdicts(KEYS(kek), writer_span(&out)), "no_key");
}

TEST(a_forgotten_key_exchange_gives_no_key_and_blames_nobody)
{
    const Key *kek = random_key(KEY_DARE_KEK, KEY_ALG_UNSTATED, 32);
    DareOptions options = {.recipients = &kek, .recipient_count = 1};
    Span *frames = log_of(options, DARE_LIST, false, 0);
    frames[1] = log_of(options, DARE_LIST, true, 0)[1];
    Span *last = &frames[FRAMES - 1];
    *last = edited(*last, "\"Index\":",
                   arena_printf(scratch(), "\"ExchangePosition\":%zu,\"Index\":", frames[0].size));
    const char *lines = verdicts(KEYS(kek), joined(frames), true);
    assert_true(g_str_has_suffix(lines, "\ndecrypt=no_key -1\n"));
}

TEST(a_frame_waits_for_its_signature_only_while_it_is_remembered)
{
    const Key *signer = random_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519, 32);
    KeyStore *keys = requiring_signatures(KEYS(public_half(signer)));
    DareOptions options = {.signers = &signer, .signer_count = 1};
    for (DareContainerType type = DARE_CHAIN; type <= DARE_MERKLE; type += 2) {
        assert_lacks(same_verdicts(keys, joined(log_of(options, type, false, 3))), "frame ");
        Span seldom = joined(log_of(options, type, false, FRAMES - 1));
        assert_lacks(verdicts(keys, seldom, false), "frame ");
        assert_contains(verdicts(keys, seldom, true), "frame 1: unchecked\n");
    }
    /* No later frame can sign a container that has ended. */
    Span ended = joined(frames_of((DareOptions){0}, DARE_CHAIN, true, 2, 20));
    Span both = span_join(scratch(), ended, joined(log_of(options, DARE_CHAIN, false, 3)));
    assert_contains(verdicts(keys, both, true), "frame 1: required_missing\n");
}

static void count_unchecked(void *count, const Event *event)
{
    *(size_t *)count += event->kind == EVENT_FINDING && event->finding.kind == FINDING_UNCHECKED;
}

TEST(an_endless_engine_forgets_at_its_limit)
{
    size_t unchecked = 0;
    g_autoptr(Engine) engine = engine_new(&(EngineHost){
        .lasting = &no_lasting, .keys = requiring_signatures(NO_KEYS), .is_endless = true});
    engine_add_protocol(engine, &dare_protocol);
    engine_add_sink(engine, (Sink){.take = count_unchecked, .context = &unchecked});
    const uint32_t count = 2 * LIMIT_DARE_WATCHED_ENVELOPES;
    Span *frames = frames_of((DareOptions){0}, DARE_CHAIN, true, count, 1);
    g_autoptr(Arena) arena = arena_new();
    for (uint32_t i = 0; i < count; i++, arena_clear(arena)) {
        assert_int_equal(unchecked, 0);
        engine_begin_frame(engine, &(Frame){.number = i + 1, .bytes = frames[i]}, arena);
        engine_record(engine, &(Input){.bytes = frames[i]}, &dare_file_layer);
        engine_end_frame(engine);
    }
    /* Frame 0 has nothing to sign. */
    assert_int_equal(unchecked, LIMIT_DARE_WATCHED_ENVELOPES - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_container_gets_the_same_verdicts),
        cmocka_unit_test(many_messages_and_containers_get_the_same_verdicts),
        cmocka_unit_test(a_forgotten_key_exchange_gives_no_key_and_blames_nobody),
        cmocka_unit_test(a_frame_waits_for_its_signature_only_while_it_is_remembered),
        cmocka_unit_test(an_endless_engine_forgets_at_its_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
