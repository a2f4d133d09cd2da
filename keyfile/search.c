/* Trying keys in turn, likeliest first, within a budget.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/search.h"

#include "base/bounds.h"

#define UNITS_EARNED_PER_CHECK 4

static bool is_open(const char *selector)
{
    return strchr(selector, '=') == selector + strlen(selector) - 1;
}

bool key_option_accepts(const char *option, const char *selector)
{
    size_t same = 0;
    while (option[same] && option[same] == selector[same])
        same++;
    return option[same] == selector[same] || strcmp(option + same, "*") == 0 ||
           (!selector[same] && is_open(selector));
}

bool key_applies(const Key *key, const KeyQuery *query)
{
    if (!(query->kinds & KIND(key->kind)))
        return false;
    for (size_t i = 0; i < KEY_SELECTORS && key->selectors[i] && !query->ignore_selectors; i++) {
        size_t s = 0;
        while (s < query->selector_count &&
               !(query->selectors[s] && key_option_accepts(key->selectors[i], query->selectors[s])))
            s++;
        if (s == query->selector_count)
            return false;
    }
    return true;
}

KeyTrials key_trials(const KeyStore *store, uint64_t capacity)
{
    return (KeyTrials){
        .store = store, .capacity = capacity, .left = capacity, .left_for_capture = capacity};
}

void key_trials_begin_check(KeyTrials *trials)
{
    trials->free_keys = LIMIT_FREE_TRIALS;
    trials->left = MIN(trials->capacity, trials->left + UNITS_EARNED_PER_CHECK);
    trials->left_for_capture =
        MIN(trials->capacity, trials->left_for_capture + UNITS_EARNED_PER_CHECK);
}

static bool is_hint(const KeySearch *search, const Key *key)
{
    for (size_t i = 0; i < search->hint_count; i++)
        if (search->hints[i] == key)
            return true;
    return false;
}

static void add_hint(KeySearch *search, const Key *key)
{
    if (key && !is_hint(search, key) && key_applies(key, search->query))
        search->hints[search->hint_count++] = key;
}

KeySearch key_search(KeyTrials *trials, const KeyQuery *query, KeyMemory *memory)
{
    KeySearch search = {.trials = trials,
                        .query = query,
                        .memory = memory,
                        .senders_last = memory ? memory->last : NULL,
                        .restrained = memory && memory->fruitless};
    add_hint(&search, search.senders_last);
    for (size_t kind = 0; kind < KEY_KINDS; kind++) {
        const Key *last = trials->last_found[kind];
        add_hint(&search, last);
        add_hint(&search, last ? last->next : NULL);
    }
    return search;
}

/* Whether another of the query's selectors already leads to the keys of this one. */
static bool is_repeated(const KeyQuery *query, size_t index)
{
    const char *selector = query->selectors[index];
    for (size_t i = 0; i < query->selector_count; i++) {
        const char *other = query->selectors[i];
        if (other &&
            (strcmp(other, selector) == 0 ? i < index
                                          : is_open(other) && g_str_has_prefix(selector, other)))
            return true;
    }
    return false;
}

/* The keys whose option is the current selector, then those whose pattern matches it. */
static const GPtrArray *next_list_for_selector(KeySearch *search)
{
    const KeyStore *store = search->trials->store;
    const char *selector = search->query->selectors[search->selector];
    if (!selector || (search->prefix == 0 && is_repeated(search->query, search->selector)))
        return NULL;
    const GPtrArray *list = NULL;
    if (search->prefix == 0) {
        search->prefix = strcspn(selector, "=") + 1;
        list = key_store_find(store, (KeyKind)search->kind, selector);
    }
    for (size_t size = is_open(selector) ? 0 : strlen(selector); !list && search->prefix <= size;
         search->prefix++) {
        if (key_store_has_pattern(store, search->prefix)) {
            g_autofree char *pattern = g_strdup_printf("%.*s*", (int)search->prefix, selector);
            list = key_store_find(store, (KeyKind)search->kind, pattern);
        }
    }
    return list;
}

static const GPtrArray *next_list(KeySearch *search)
{
    const KeyQuery *query = search->query;
    const KeyStore *store = search->trials->store;
    while (search->kind < KEY_KINDS) {
        KeyKind kind = (KeyKind)search->kind;
        bool is_wanted = (query->kinds & KIND(kind)) && key_store_find(store, kind, NULL);
        for (; is_wanted && !query->ignore_selectors && search->selector < query->selector_count;
             search->selector++) {
            const GPtrArray *list = next_list_for_selector(search);
            if (list)
                return list;
            search->prefix = 0;
        }
        search->kind++;
        search->selector = 0;
        const GPtrArray *rest =
            is_wanted ? key_store_find(store, kind, query->ignore_selectors ? NULL : "") : NULL;
        if (rest)
            return rest;
    }
    return NULL;
}

static bool pay(KeySearch *search, uint64_t units)
{
    KeyTrials *trials = search->trials;
    uint64_t reserve = search->restrained ? trials->capacity / 2 : 0;
    uint64_t *left = search->round == KEY_OF_USER ? &trials->left : &trials->left_for_capture;
    search->has_stopped |= *left < reserve + units;
    if (!search->has_stopped)
        *left -= units;
    /* However many keys the capture has, they do not excuse what the user's have refused. */
    search->ran_out = search->has_stopped && !search->has_tried_users;
    return !search->has_stopped;
}

static const Key *next_listed(KeySearch *search)
{
    for (;;) {
        if (!search->list || search->index == search->list->len) {
            search->list = next_list(search);
            search->index = 0;
        }
        if (!search->list)
            return NULL;
        /* Passing over keys is cheap but not free, or it would cost keys times packets. */
        if (++search->index % 64 == 0 && !pay(search, 1))
            return NULL;
        const Key *key = search->list->pdata[search->index - 1];
        if (key->owner == search->round && !is_hint(search, key) && key_applies(key, search->query))
            return key;
    }
}

static const Key *next_of_round(KeySearch *search)
{
    while (search->hint < search->hint_count) {
        const Key *key = search->hints[search->hint++];
        KeyOwner round = key == search->senders_last ? KEY_OF_USER : key->owner;
        if (round == search->round)
            return key;
    }
    return next_listed(search);
}

static const Key *next_key(KeySearch *search)
{
    const Key *key = next_of_round(search);
    bool has_captured = key_store_capture_kinds(search->trials->store) & search->query->kinds;
    if (key || search->has_stopped || search->round == KEY_OF_CAPTURE || !has_captured)
        return key;
    search->round = KEY_OF_CAPTURE;
    search->has_tried_users = search->tried > 0;
    search->hint = 0;
    search->kind = 0;
    return next_of_round(search);
}

const Key *key_search_next(KeySearch *search)
{
    search->key_is_counted = false;
    const Key *key = search->has_stopped ? NULL : next_key(search);
    if (!key && search->memory && search->tried)
        search->memory->fruitless = true;
    return key;
}

bool key_search_spend(KeySearch *search, uint64_t units)
{
    if (!search->key_is_counted) {
        search->key_is_free = search->trials->free_keys > 0;
        search->trials->free_keys -= search->key_is_free;
    }
    if (!search->key_is_free && !pay(search, units))
        return false;
    search->tried += !search->key_is_counted;
    search->key_is_counted = true;
    return true;
}

const Key *key_search_found(KeySearch *search, const Key *key)
{
    search->trials->last_found[key->kind] = key;
    if (search->memory)
        *search->memory = (KeyMemory){.last = key};
    return key;
}

const Reason *key_find_misfiled(KeyTrials *diagnosis, KeyMemory *memory, KeyRefiling try_key,
                                void *context)
{
    static const KeyQuery every_key = {.kinds = ALL_KINDS, .ignore_selectors = true};
    KeySearch search = key_search(diagnosis, &every_key, memory);
    for (const Key *key; (key = key_search_next(&search));) {
        const Reason *reason = try_key(context, &search, key);
        if (reason) {
            key_search_found(&search, key);
            return reason;
        }
    }
    return NULL;
}
