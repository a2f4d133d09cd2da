/* The tables of rules, the findings and the vectors agree. Each vector goes through the engine as
 * the capture that a scenario writes of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <glib/gstdio.h>
#include <stdio.h>

#include "base/bounds.h"
#include "base/file.h"
#include "cli/conformance/suite.h"
#include "engine/engine.h"
#include "engine/report/tally_format.h"
#include "engine/report/tally_sink.h"
#include "keyfile/keyfile.h"
#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/dare/core/layers/layers.h"
#include "plugins/ssp21/core/layers/layers.h"
#include "test/unit/vectors.h"

#define PACKET_BLOCK 6
#define ETHERNET_HEADER_SIZE 14
#define IP_PROTOCOL_TCP 6
#define RULES_WITH_A_VECTOR 150

typedef struct {
    const Suite *suite;
    const Protocol *protocol;
    char letter;
} Subject;

static const Subject subjects[] = {{&ssp21_suite, &ssp21_protocol, 'S'},
                                   {&bpsec_suite, &bpsec_protocol, 'B'},
                                   {&dare_suite, &dare_protocol, 'D'}};

/* A test lists all that is wrong before it fails. */
static unsigned complaints;

static void expect(bool is_right, const char *id, const char *complaint)
{
    if (!is_right)
        fprintf(stderr, "%s: %s\n", id, complaint);
    complaints += !is_right;
}

static void assert_no_complaint(void)
{
    unsigned count = complaints;
    complaints = 0;
    assert_int_equal(count, 0);
}

static Span capture_of(Arena *arena, const Suite *suite, const Vector *vector)
{
    g_autofree char *path = NULL;
    Output output = {.stream = fdopen(g_file_open_tmp(NULL, &path, NULL), "wb")};
    assert_non_null(output.stream);
    Capture capture = {.file = {.output = &output, .scratch = arena, .now = CAPTURE_START_US}};
    Conversation conversation = vector_conversation(arena, vector);
    conversation_write(&conversation, suite_channel(suite, 1), &capture);
    fclose(output.stream);
    const char *error = NULL;
    Span bytes = file_read_path(arena, path, 64 * MIB, &error);
    g_remove(path);
    assert_null(error);
    return bytes;
}

static uint64_t number_at(Span bytes, size_t offset, size_t width)
{
    Reader reader = reader_on(span_from(bytes, offset));
    return reader_number(&reader, width).value;
}

static uint32_t word_at(Span block, size_t offset)
{
    return GUINT32_SWAP_LE_BE((uint32_t)number_at(block, offset, 4));
}

static Endpoint end_at(Span ip, size_t address, size_t port)
{
    Endpoint end = {.address_size = 4, .port = (uint16_t)number_at(ip, port, 2)};
    span_copy(end.address, span_head(span_from(ip, address), 4));
    return end;
}

/* IPv4 without options. */
static void feed_packet(Engine *engine, Span ip)
{
    Span transport = span_from(ip, 20);
    Input input = {.from = end_at(ip, 12, 20),
                   .to = end_at(ip, 16, 22),
                   .bytes = span_from(transport, 8),
                   .ip_id = (uint16_t)number_at(ip, 4, 2)};
    if (number_at(ip, 9, 1) != IP_PROTOCOL_TCP) {
        engine_datagram(engine, &input);
        return;
    }
    input.bytes = span_from(transport, 4 * (number_at(transport, 12, 1) >> 4));
    TcpHeader header = {.sequence = (uint32_t)number_at(transport, 4, 4),
                        .acknowledgement = (uint32_t)number_at(transport, 8, 4),
                        .flags = (uint8_t)number_at(transport, 13, 1)};
    engine_segment(engine, &input, header, NULL);
}

static void feed_capture(Engine *engine, Tally *tally, Arena *arena, Span blocks)
{
    for (; blocks.size; blocks = span_from(blocks, word_at(blocks, 4))) {
        if (word_at(blocks, 0) != PACKET_BLOCK)
            continue;
        int64_t time_us = (int64_t)word_at(blocks, 12) << 32 | word_at(blocks, 16);
        Frame frame = {(uint32_t)tally->frames + 1, true, time_us * 1000,
                       .bytes = span_head(span_from(blocks, 28), word_at(blocks, 20))};
        tally_frame(tally, &frame);
        engine_begin_frame(engine, &frame, arena);
        feed_packet(engine, span_from(frame.bytes, ETHERNET_HEADER_SIZE));
        engine_end_frame(engine);
    }
}

static void note_key_problem(void *id, const char *problem)
{
    expect(false, id, problem);
}

/* As `verify --strict` with the keys of both ends. */
static Tally *judge(Arena *arena, const Suite *suite, const Vector *vector)
{
    g_autoptr(KeyStore) keys = key_store_new();
    TextList lines = vector_all_keys(arena, vector);
    Writer file = writer_on(arena);
    for (size_t i = 0; i < lines.count; i++)
        writer_printf(&file, "%s\n", lines.items[i]);
    key_file_parse("keys", writer_span(&file), keys, note_key_problem, unconst(vector->id));

    Tally *tally = tally_new();
    g_autoptr(Engine) engine = engine_new(&(EngineHost){.lasting = arena, .keys = keys});
    for (size_t i = 0; i < G_N_ELEMENTS(subjects); i++)
        engine_add_protocol(engine, subjects[i].protocol);
    engine_add_sink(engine, tally_sink(tally));
    feed_capture(engine, tally, arena, capture_of(arena, suite, vector));
    engine_report_unfinished(engine, tally_sink(tally));
    tally_finish(tally);
    tally_strict(tally);
    tally_sort(tally);
    return tally;
}

static bool names_rule(const Tally *tally, const Rule *rule)
{
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const TallyEntry *entry = tally->entries->pdata[i];
        bool is_as_listed = entry->kind == ENTRY_CHECK ? g_strcmp0(entry->check, rule->check) == 0
                                                       : g_strcmp0(entry->name, rule->finding) == 0;
        if (strcmp(entry->rule, rule->id) == 0 && is_as_listed)
            return rule->level == RULE_SHOULD || entry->weight == WEIGHT_FAILED;
    }
    return false;
}

/* Whether nothing can break the vector's rule without seeming to break this one. */
static bool must_follow(const Vector *vector, const char *rule)
{
    static const char *const pairs[][2] = {
        {"B14", "B5"},  /* a BCB that is encrypted does not parse */
        {"B22", "B20"}, /* a BIB that is added after the BCB is in the clear */
    };
    for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++)
        if (strcmp(pairs[i][0], vector->rule->id) == 0 && strcmp(pairs[i][1], rule) == 0)
            return true;
    return false;
}

static void check_no_other_rule(const Suite *suite, const Tally *tally, const Vector *vector)
{
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const char *id = ((const TallyEntry *)tally->entries->pdata[i])->rule;
        const Rule *rule = rule_find(suite->rules, id);
        g_autofree char *complaint = g_strconcat("it breaks ", id, " too", NULL);
        if (rule && rule != vector->rule && rule->party == RULE_SENDER)
            expect(must_follow(vector, id), vector->id, complaint);
    }
}

static void check_verdict(Arena *arena, const Suite *suite, const Vector *vector)
{
    g_autoptr(Tally) tally = judge(arena, suite, vector);
    Writer report = writer_on(arena);
    bool is_valid = vector->result == VECTOR_VALID;
    writer_text(&report, is_valid ? "it is valid, but gives " : "its rule is not named in ");
    tally_write_text(&report, tally);
    /* A conversation that tests a receiver has to break a sender's rule. */
    if (vector->rule->party == RULE_SENDER && vector->visibility != VISIBLE_TO_PEER)
        check_no_other_rule(suite, tally, vector);
    if (is_valid)
        expect(tally_result(tally) == TALLY_OK, vector->id, writer_string(&report));
    else if (vector->visibility != VISIBLE_TO_PEER)
        expect(names_rule(tally, vector->rule), vector->id, writer_string(&report));
}

static void test_valid_vectors_pass_and_the_others_are_named_with_their_rule(void **state)
{
    const Suite *suite = ((const Subject *)*state)->suite;
    for (uint64_t seed = 1; seed <= 2 && !complaints; seed++) {
        g_autoptr(Arena) arena = arena_new();
        VectorSet set = suite_vectors(arena, suite, seed);
        assert_true(set.count > 0);
        for (size_t i = 0; i < set.count; i++)
            check_verdict(arena, suite, set.vectors[i]);
    }
    assert_no_complaint();
}

static bool has_finding(const Protocol *protocol, const char *tag)
{
    for (size_t i = 0; i < protocol->finding_count; i++)
        if (strcmp(protocol->findings[i].tag, tag) == 0)
            return true;
    return false;
}

static bool has_check(const char *name)
{
    for (CheckKind kind = 0; kind < CHECK_KINDS; kind++)
        if (strcmp(check_names[kind], name) == 0)
            return true;
    return false;
}

static void check_row(const Protocol *protocol, const Rule *rule)
{
    const char *id = rule->id;
    expect(rule->section && rule->text && (rule->breach || rule->why_untested), id,
           "a text is missing");
    expect(rule->finding || rule->check || rule->why_unseen, id,
           "it does not say why it is unseen");
    expect(!rule->finding || has_finding(protocol, rule->finding), id, "no such finding");
    expect(!rule->check || has_check(rule->check), id, "no such check");
    if (rule->is_implied && rule->finding)
        expect(rule_implied_by_finding(protocol->rules, rule->finding) == rule, id,
               "its finding implies another rule too");
    if (rule->is_implied && rule->check)
        expect(rule_implied_by_check(protocol->rules, rule->check) == rule, id,
               "its check implies another rule too");
}

static void test_each_rule_has_its_id_and_a_finding_or_a_reason(void **state)
{
    const Subject *subject = *state;
    const RuleTable *table = subject->suite->rules;
    assert_ptr_equal(subject->protocol->rules, table);
    for (size_t i = 0; i < table->count; i++) {
        g_autofree char *id = g_strdup_printf("%c%zu", subject->letter, i + 1);
        assert_string_equal(table->rules[i].id, id);
        check_row(subject->protocol, &table->rules[i]);
    }
    assert_no_complaint();
}

static bool has_vector(const VectorSet *set, const Rule *rule)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->vectors[i]->rule == rule)
            return true;
    return false;
}

static void test_each_rule_has_a_vector_or_says_why_not(void **state G_GNUC_UNUSED)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(GHashTable) ids = g_hash_table_new(g_str_hash, g_str_equal);
    size_t count = 0;
    for (const Suite *const *suite = suites; *suite; suite++) {
        VectorSet set = suite_vectors(arena, *suite, UNSET);
        for (size_t i = 0; i < set.count; i++)
            expect(g_hash_table_add(ids, unconst(set.vectors[i]->id)), set.vectors[i]->id,
                   "two vectors have this id");
        for (size_t i = 0; i < (*suite)->rules->count; i++) {
            const Rule *rule = &(*suite)->rules->rules[i];
            count += has_vector(&set, rule);
            expect(has_vector(&set, rule) == !rule->why_untested, rule->id,
                   "it needs either a vector or why_untested");
        }
    }
    assert_no_complaint();
    assert_in_range(count, RULES_WITH_A_VECTOR, SIZE_MAX);
}

#define FOR_SUBJECT(test, index, name)                                                             \
    {                                                                                              \
        name ": " #test, test, NULL, NULL, unconst(&subjects[index])                               \
    }
#define FOR_EACH_SUBJECT(test)                                                                     \
    FOR_SUBJECT(test, 0, "ssp21"), FOR_SUBJECT(test, 1, "bpsec"), FOR_SUBJECT(test, 2, "dare")

int main(void)
{
    const struct CMUnitTest tests[] = {
        FOR_EACH_SUBJECT(test_each_rule_has_its_id_and_a_finding_or_a_reason),
        FOR_EACH_SUBJECT(test_valid_vectors_pass_and_the_others_are_named_with_their_rule),
        cmocka_unit_test(test_each_rule_has_a_vector_or_says_why_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
