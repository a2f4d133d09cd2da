/* Which keys are tried, in what order, and for how long.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include "base/bounds.h"
#include "base/writer.h"
#include "keyfile/search.h"

/* Key i has the value 'a' + i. */
static KeyStore *store_of(const char *const *selectors, size_t count)
{
    KeyStore *store = key_store_new();
    for (size_t i = 0; i < count; i++)
        key_store_add(store, &(Key){.kind = KEY_BPSEC_HMAC,
                                    .value = repeated((uint8_t)('a' + i), 1),
                                    .selectors = {selectors ? selectors[i] : NULL}});
    return store;
}

/* The keys tried until `wanted` is found, with "!" if the budget ran out. */
static const char *tried(KeyTrials *trials, KeyMemory *memory, const char *selector, char wanted)
{
    Writer order = writer_on(scratch());
    KeyQuery query = {.kinds = KIND(KEY_BPSEC_HMAC), .selectors = &selector, .selector_count = 1};
    key_trials_begin_check(trials);
    KeySearch search = key_search(trials, &query, memory);
    for (const Key *key; (key = key_search_next(&search)) && key_search_spend(&search, 10);) {
        writer_put(&order, key->value);
        if (key->value.data[0] == (uint8_t)wanted && key_search_found(&search, key))
            break;
    }
    writer_text(&order, search.ran_out ? "!" : "");
    return writer_string(&order);
}

TEST(options_narrow_the_keys_and_the_most_specific_go_first)
{
    static const char *const selectors[] = {NULL, "source=ipn:2.*", "source=ipn:2.1",
                                            "source=ipn:21.1", "source=*"};
    g_autoptr(KeyStore) store = store_of(selectors, G_N_ELEMENTS(selectors));
    KeyTrials trials = key_trials(store, LIMIT_TRIALS);
    assert_string_equal(tried(&trials, NULL, "source=ipn:2.1", 0), "ceba");
    assert_string_equal(tried(&trials, NULL, "source=ipn:21.1", 0), "dea");
    assert_string_equal(tried(&trials, NULL, "source=", 0), "bcdea");
    assert_string_equal(tried(&trials, NULL, NULL, 0), "a");
}

TEST(the_last_key_that_fitted_and_its_successor_go_first)
{
    g_autoptr(KeyStore) store = store_of(NULL, 5);
    KeyTrials trials = key_trials(store, LIMIT_TRIALS);
    KeyMemory sender = {0};
    assert_string_equal(tried(&trials, &sender, NULL, 'c'), "abc");
    assert_string_equal(tried(&trials, NULL, NULL, 'a'), "cda");
    assert_string_equal(tried(&trials, &sender, NULL, 0), "cabde");
}

TEST(a_sender_that_no_key_fits_cannot_starve_the_others)
{
    g_autoptr(KeyStore) store = store_of(NULL, LIMIT_FREE_TRIALS + 4);
    KeyTrials trials = key_trials(store, 100);
    KeyMemory stranger = {0};
    assert_string_equal(tried(&trials, &stranger, NULL, 0), "abcdefghijkl");
    assert_string_equal(tried(&trials, &stranger, NULL, 0), "abcdefghi!");
    assert_string_equal(tried(&trials, &stranger, NULL, 0), "abcdefgh!");
    assert_string_equal(tried(&trials, NULL, NULL, 'l'), "abcdefghijkl");
}

TEST(a_pattern_of_any_length_finds_its_key)
{
    const char *name = arena_printf(scratch(), "source=dtn:%02000d", 0);
    g_autoptr(KeyStore) store =
        store_of((const char *[]){arena_printf(scratch(), "%.1500s*", name)}, 1);
    KeyTrials trials = key_trials(store, LIMIT_TRIALS);
    assert_string_equal(tried(&trials, NULL, name, 0), "a");
}

TEST(each_budget_is_spent_to_its_last_unit)
{
    static const uint64_t budgets[] = {LIMIT_TRIALS, LIMIT_DIAGNOSIS_TRIALS};
    g_autoptr(KeyStore) store = store_of(NULL, 1);
    FOR_EACH_ROW(i, budgets)
    {
        KeyTrials trials = key_trials(store, budgets[i]);
        KeyQuery every_key = {.kinds = ALL_KINDS};
        KeySearch search = key_search(&trials, &every_key, NULL);
        assert_non_null(key_search_next(&search));
        assert_true(key_search_spend(&search, budgets[i]));
        assert_false(key_search_spend(&search, 1));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_narrow_the_keys_and_the_most_specific_go_first),
        cmocka_unit_test(the_last_key_that_fitted_and_its_successor_go_first),
        cmocka_unit_test(a_sender_that_no_key_fits_cannot_starve_the_others),
        cmocka_unit_test(a_pattern_of_any_length_finds_its_key),
        cmocka_unit_test(each_budget_is_spent_to_its_last_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
