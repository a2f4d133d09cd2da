/* Finds the key file's keys by their identifiers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/key_index.h"

#include "base/bounds.h"
#include "base/writer.h"
#include "plugins/dare/core/verify/asymmetric.h"

struct DareKeyIndex {
    const KeyStore *store;
    GTree *keys;    /* a GPtrArray for each selector */
    GTree *learned; /* likewise */
    /* Public values cost time, so keys are indexed only for the algorithms that traffic uses. */
    size_t indexed[KEY_KINDS][KEY_ALGS];

    GHashTable *master_options; /* of the first `masters_seen` master keys */
    size_t masters_seen;
    bool has_master_pattern;
};

static int compare_selectors(const void *a, const void *b, void *unused G_GNUC_UNUSED)
{
    return strcmp(a, b);
}

static void free_list(void *list)
{
    g_ptr_array_unref(list);
}

DareKeyIndex *dare_key_index_new(const KeyStore *store)
{
    DareKeyIndex *index = g_new0(DareKeyIndex, 1);
    index->store = store;
    index->keys = g_tree_new_full(compare_selectors, NULL, g_free, free_list);
    index->learned = g_tree_new_full(compare_selectors, NULL, g_free, free_list);
    index->master_options = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    return index;
}

void dare_key_index_free(DareKeyIndex *index)
{
    g_tree_unref(index->keys);
    g_tree_unref(index->learned);
    g_hash_table_unref(index->master_options);
    g_free(index);
}

const char *dare_kid_selector(Arena *arena, const JsonValue *kid)
{
    Span text = json_string(kid);
    return text.size && text.size <= LIMIT_DARE_KID_SIZE
               ? key_selector(arena, "kid", arena_string(arena, text))
               : NULL;
}

static void file_under(GTree *lists, const char *selector, const Key *key)
{
    if (!selector || key->selectors[0])
        return;
    GPtrArray *list = g_tree_lookup(lists, selector);
    if (!list) {
        list = g_ptr_array_new();
        g_tree_insert(lists, g_strdup(selector), list);
    }
    if (!g_ptr_array_find(list, key, NULL))
        g_ptr_array_add(list, unconst(key));
}

void dare_key_index_learn(DareKeyIndex *index, const char *selector, const Key *key)
{
    file_under(index->learned, selector, key);
}

void dare_key_index_forget(DareKeyIndex *index)
{
    g_tree_unref(index->learned);
    index->learned = g_tree_new_full(compare_selectors, NULL, g_free, free_list);
}

static void index_value(DareKeyIndex *index, Arena *arena, const Key *key, KeyAlgorithm algorithm,
                        Span value)
{
    for (DareIdRule rule = 0; rule < DARE_ID_RULES; rule++)
        file_under(index->keys,
                   key_selector(arena, "kid", dare_key_id(arena, rule, algorithm, value, key->rsa)),
                   key);
}

static void index_key(DareKeyIndex *index, const Key *key, KeyAlgorithm algorithm)
{
    g_autoptr(Arena) arena = arena_new();
    Span value =
        dare_key_serves(key, algorithm) ? dare_public_value(arena, key, algorithm) : SPAN_NONE;
    if (!value.data)
        return;
    index_value(index, arena, key, algorithm, value);
    if (algorithm != KEY_ALG_X25519 && algorithm != KEY_ALG_X448)
        return;
    /* The reference's identifier covers the sign of v, which Nettle does not compute. */
    static const uint8_t signs[] = {0x00, 0x80};
    for (size_t i = 0; i < sizeof signs; i++)
        index_value(index, arena, key, algorithm, span_join(arena, value, span(&signs[i], 1)));
}

static void collect(Writer *found, const GPtrArray *list, KeyKind kind)
{
    for (unsigned i = 0; list && i < list->len; i++)
        if (((const Key *)list->pdata[i])->kind == kind)
            writer_put(found, span(&list->pdata[i], sizeof(void *)));
}

const Key **dare_keys_named(DareKeyIndex *index, Arena *arena, KeyKind kind, KeyAlgorithm algorithm,
                            const char *selector)
{
    Writer found = writer_on(arena);
    if (selector) {
        const GPtrArray *unnamed = key_store_find(index->store, kind, "");
        size_t *indexed = &index->indexed[kind][algorithm];
        while (algorithm != KEY_ALG_UNSTATED && unnamed && *indexed < unnamed->len)
            index_key(index, unnamed->pdata[(*indexed)++], algorithm);
        collect(&found, key_store_find(index->store, kind, selector), kind);
        collect(&found, g_tree_lookup(index->keys, selector), kind);
    }
    writer_zeros(&found, sizeof(void *));
    return (void *)found.data;
}

const Key **dare_keys_learned(const DareKeyIndex *index, Arena *arena, KeyKind kind,
                              const char *selector)
{
    Writer found = writer_on(arena);
    if (selector)
        collect(&found, g_tree_lookup(index->learned, selector), kind);
    writer_zeros(&found, sizeof(void *));
    return (void *)found.data;
}

/* The store finds a key by one option only, and prefers `salt=`. */
bool dare_may_name_master(DareKeyIndex *index, const char *selector)
{
    const GPtrArray *masters = key_store_find(index->store, KEY_DARE_MASTER, NULL);
    while (masters && index->masters_seen < masters->len) {
        const Key *key = masters->pdata[index->masters_seen++];
        for (size_t i = 0; i < KEY_SELECTORS && key->selectors[i]; i++) {
            g_hash_table_add(index->master_options, g_strdup(key->selectors[i]));
            index->has_master_pattern |= g_str_has_suffix(key->selectors[i], "*");
        }
    }
    return index->has_master_pattern || g_hash_table_contains(index->master_options, selector);
}

KeyQuery dare_kid_query(unsigned kinds, const char *const *selector)
{
    static const char *const any = "kid=";
    return (KeyQuery){
        .kinds = kinds, .selectors = *selector ? selector : &any, .selector_count = 1};
}

bool dare_key_is_among(const Key *const *keys, const Key *key)
{
    while (*keys && *keys != key)
        keys++;
    return *keys != NULL;
}
