/* Each DARE vector breaks its own rule and no other, whatever the seed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/vectors/recipe.h"
#include "test/unit/dare_kit.h"

static void note_rule(Writer *out, const Reason *reason, const Rule *implied)
{
    const Rule *rule = reason && reason->rule ? reason->rule : implied;
    if (rule && !span_is(writer_span(out), rule->id))
        writer_text(out, rule->id);
}

/* The ids of the rules that the verifier names, one after another. */
static const char *broken_rules(const Outcome *outcome)
{
    Writer out = writer_on(scratch());
    for (const DareItem *item = outcome->items; item < outcome->items + outcome->count; item++) {
        const DareResult *result = item->result;
        for (const Finding *finding = result->findings; finding; finding = finding->next)
            note_rule(
                &out, finding->detail,
                rule_implied_by_finding(&dare_rule_table, dare_finding_types[finding->kind].tag));
        for (const DareCheck *check = result->checks; check < result->checks + result->check_count;
             check++)
            note_rule(&out, check->verdict.reason,
                      check->verdict.status == STATUS_FAILED
                          ? rule_implied_by_check(&dare_rule_table, check_names[check->kind])
                          : NULL);
    }
    return writer_string(&out);
}

static void refuse_key(void *id, const char *problem)
{
    fail_msg("%s: %s", (const char *)id, problem);
}

static KeyStore *receivers_keys(const Vector *vector)
{
    Writer file = writer_on(scratch());
    for (size_t i = 0; i < vector->keys[SERVER].count; i++)
        writer_printf(&file, "%s\n", vector->keys[SERVER].items[i]);
    KeyStore *store = NO_KEYS;
    key_file_parse("keys", writer_span(&file), store, refuse_key, unconst(vector->id));
    return store;
}

static void check_vector(const Vector *vector)
{
    Outcome outcome = outcome_of(receivers_keys(vector), vector->input);
    bool breaks_its_rule = vector->result != VECTOR_VALID && vector->visibility == VISIBLE_TO_BOTH;
    const char *broken = broken_rules(&outcome);
    if (strcmp(broken, breaks_its_rule ? vector->rule->id : "") != 0)
        fail_msg("%s breaks '%s'", vector->id, broken);
    if (breaks_its_rule)
        return;
    Writer payload = writer_on(scratch());
    for (size_t i = 0; i < outcome.count; i++)
        writer_put(&payload, dare_clear_payload(&outcome.items[i].content));
    if (!span_equal(writer_span(&payload), vector->payload))
        fail_msg("%s gives another payload", vector->id);
}

static VectorSet vectors_of(uint64_t seed)
{
    VectorSet set = {.arena = scratch(), .seed = seed};
    dare_add_conforming_vectors(&set);
    dare_add_breaching_vectors(&set);
    return set;
}

TEST(each_vector_breaks_its_own_rule_and_no_other)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        VectorSet set = vectors_of(seed);
        assert_true(set.count > 100);
        for (size_t i = 0; i < set.count; i++)
            check_vector(set.vectors[i]);
    }
}

TEST(at_least_35_rules_have_an_invalid_vector)
{
    VectorSet set = vectors_of(1);
    g_autoptr(GHashTable) rules = g_hash_table_new(NULL, NULL);
    for (size_t i = 0; i < set.count; i++)
        if (set.vectors[i]->result == VECTOR_INVALID)
            g_hash_table_add(rules, unconst(set.vectors[i]->rule));
    assert_true(g_hash_table_size(rules) >= 35);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_vector_breaks_its_own_rule_and_no_other),
        cmocka_unit_test(at_least_35_rules_have_an_invalid_vector),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
