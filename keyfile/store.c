/* The keys in use, indexed by kind and option.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/store.h"

#include "base/bounds.h"

#define PATTERN_LENGTHS 1024

typedef struct {
    GPtrArray *all;
    GPtrArray *unbound;
    GHashTable *by_selector; /* of GPtrArray */
} KindIndex;

struct KeyStore {
    Arena *arena;
    GPtrArray *keys;
    GHashTable *loaded;
    GHashTable *derived;
    GHashTable *by_label; /* of GPtrArray */
    KindIndex kinds[KEY_KINDS];
    unsigned capture_kinds;
    Demand *demands;
    GHashTable *demand_lines;          /* a set */
    bool has_pattern[PATTERN_LENGTHS]; /* by length; the last stands for all longer ones too */
};

static unsigned hash_key(const void *pointer)
{
    const Key *key = pointer;
    unsigned hash = key->selectors[0] ? g_str_hash(key->selectors[0]) : key->kind;
    for (size_t i = 0; i < key->value.size; i++)
        hash = (hash ^ key->value.data[i]) * 16777619U;
    return hash;
}

static gboolean same_key(const void *first, const void *second)
{
    const Key *a = first;
    const Key *b = second;
    for (size_t i = 0; i < KEY_SELECTORS; i++)
        if (g_strcmp0(a->selectors[i], b->selectors[i]) != 0)
            return false;
    return a->kind == b->kind && a->algorithm == b->algorithm && a->parent == b->parent &&
           a->is_pinned == b->is_pinned && a->dialect == b->dialect && a->owner == b->owner &&
           span_equal(a->value, b->value) && span_equal(a->certificate, b->certificate) &&
           span_equal(a->kid, b->kid) && span_equal(a->base_iv, b->base_iv) &&
           a->cose_algorithm == b->cose_algorithm;
}

static void free_list(void *list)
{
    g_ptr_array_unref(list);
}

KeyStore *key_store_new(void)
{
    KeyStore *store = g_new0(KeyStore, 1);
    store->arena = arena_new();
    store->keys = g_ptr_array_new();
    store->loaded = g_hash_table_new(hash_key, same_key);
    store->derived = g_hash_table_new(hash_key, same_key);
    store->by_label = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_list);
    store->demand_lines = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (size_t i = 0; i < KEY_KINDS; i++)
        store->kinds[i] =
            (KindIndex){g_ptr_array_new(), g_ptr_array_new(),
                        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_list)};
    return store;
}

void key_store_free(KeyStore *store)
{
    for (size_t i = 0; i < KEY_KINDS; i++) {
        g_ptr_array_unref(store->kinds[i].all);
        g_ptr_array_unref(store->kinds[i].unbound);
        g_hash_table_unref(store->kinds[i].by_selector);
    }
    g_hash_table_unref(store->demand_lines);
    g_hash_table_unref(store->by_label);
    g_hash_table_unref(store->derived);
    g_hash_table_unref(store->loaded);
    g_ptr_array_unref(store->keys);
    arena_free(store->arena);
    g_free(store);
}

static Span keep_bytes(Arena *arena, Span bytes)
{
    return bytes.data ? arena_copy(arena, bytes) : SPAN_NONE;
}

static const char *keep_text(Arena *arena, const char *text)
{
    return text ? arena_string(arena, span_text(text)) : NULL;
}

static Key *keep_key(Arena *arena, const Key *key)
{
    Key *kept = ARENA_NEW(arena, Key);
    *kept = (Key){.kind = key->kind,
                  .algorithm = key->algorithm,
                  .value = keep_bytes(arena, key->value),
                  .certificate = keep_bytes(arena, key->certificate),
                  .kid = keep_bytes(arena, key->kid),
                  .base_iv = keep_bytes(arena, key->base_iv),
                  .cose_algorithm = key->cose_algorithm,
                  .is_pinned = key->is_pinned,
                  .dialect = key->dialect,
                  .owner = key->owner,
                  .label = keep_text(arena, key->label),
                  .place = keep_text(arena, key->place),
                  .parent = key->parent};
    for (size_t i = 0; i < KEY_SELECTORS; i++)
        kept->selectors[i] = keep_text(arena, key->selectors[i]);
    if (key->rsa) {
        RsaKey *rsa = ARENA_NEW(arena, RsaKey);
        *rsa = (RsaKey){keep_bytes(arena, key->rsa->n), keep_bytes(arena, key->rsa->e),
                        keep_bytes(arena, key->rsa->d), keep_bytes(arena, key->rsa->p),
                        keep_bytes(arena, key->rsa->q)};
        kept->rsa = rsa;
    }
    kept->place = kept->place ? kept->place : "(given key)";
    kept->name = kept->label ? kept->label : kept->place;
    if (kept->label && kept->owner == KEY_OF_CAPTURE)
        kept->name = arena_printf(arena, "%s (%s)", kept->place, kept->label);
    return kept;
}

/* Takes over `selector`. */
static void index_under(GHashTable *index, char *selector, Key *key)
{
    GPtrArray *list = g_hash_table_lookup(index, selector);
    if (list) {
        g_free(selector);
    } else {
        list = g_ptr_array_sized_new(1);
        g_hash_table_insert(index, selector, list);
    }
    g_ptr_array_add(list, key);
}

static void index_label(KeyStore *store, const Key *given, Key *kept)
{
    if (given->label && given->owner == KEY_OF_USER && key_kinds_of("bpsec") & KIND(given->kind))
        index_under(store->by_label, g_strdup(given->label), kept);
}

const Key *key_store_add(KeyStore *store, const Key *key)
{
    Key as_users = *key;
    as_users.owner = KEY_OF_USER;
    Key *kept = g_hash_table_lookup(store->loaded, &as_users);
    if (!kept && key->owner == KEY_OF_CAPTURE)
        kept = g_hash_table_lookup(store->loaded, key);
    if (kept) {
        /* Reading the file again must not make the list grow. */
        const GPtrArray *same = key->label ? key_store_labelled(store, key->label) : NULL;
        if (g_strcmp0(key->label, kept->label) != 0 &&
            !(same && g_ptr_array_find(unconst(same), kept, NULL)))
            index_label(store, key, kept);
        return kept;
    }
    kept = keep_key(store->arena, key);
    index_label(store, key, kept);
    store->capture_kinds |= key->owner == KEY_OF_CAPTURE ? KIND(key->kind) : 0;
    g_hash_table_add(store->loaded, kept);
    g_ptr_array_add(store->keys, kept);

    KindIndex *index = &store->kinds[kept->kind];
    if (index->all->len)
        ((Key *)index->all->pdata[index->all->len - 1])->next = kept;
    g_ptr_array_add(index->all, kept);
    const char *selector = kept->selectors[0];
    if (!selector) {
        g_ptr_array_add(index->unbound, kept);
        return kept;
    }
    index_under(index->by_selector, g_strdup(selector), kept);
    index_under(index->by_selector, g_strndup(selector, strcspn(selector, "=") + 1), kept);
    if (g_str_has_suffix(selector, "*"))
        store->has_pattern[MIN(strlen(selector), PATTERN_LENGTHS) - 1] = true;
    return kept;
}

Key key_derived(KeyKind kind, Span value, const Key *parent, const char *selector)
{
    return (Key){.kind = kind,
                 .value = value,
                 .selectors = {selector},
                 .owner = parent->owner,
                 .place = parent->place,
                 .name = parent->name,
                 .parent = parent->parent ? parent->parent : parent};
}

const Key *key_store_keep_derived(KeyStore *store, const Key *key)
{
    Key *kept = g_hash_table_lookup(store->derived, key);
    if (kept)
        return kept;
    kept = keep_key(store->arena, key);
    kept->name = key->name;
    g_hash_table_add(store->derived, kept);
    return kept;
}

size_t key_store_count(const KeyStore *store)
{
    return store->keys->len;
}

const Key *key_store_at(const KeyStore *store, size_t index)
{
    return store->keys->pdata[index];
}

const GPtrArray *key_store_find(const KeyStore *store, KeyKind kind, const char *selector)
{
    const KindIndex *index = &store->kinds[kind];
    if (index->all->len == 0)
        return NULL;
    if (!selector)
        return index->all;
    if (!*selector)
        return index->unbound->len ? index->unbound : NULL;
    return g_hash_table_lookup(index->by_selector, selector);
}

unsigned key_store_capture_kinds(const KeyStore *store)
{
    return store->capture_kinds;
}

bool key_store_has_pattern(const KeyStore *store, size_t prefix_length)
{
    return store->has_pattern[MIN(prefix_length, PATTERN_LENGTHS - 1)];
}

const GPtrArray *key_store_labelled(const KeyStore *store, const char *label)
{
    return g_hash_table_lookup(store->by_label, label);
}

bool key_store_add_demand(KeyStore *store, const Demand *demand)
{
    g_autoptr(Arena) scratch = arena_new();
    const char *line = demand_line(scratch, demand);
    if (g_hash_table_contains(store->demand_lines, line))
        return true;
    if (g_hash_table_size(store->demand_lines) == LIMIT_DEMANDS)
        return false;
    g_hash_table_add(store->demand_lines, g_strdup(line));
    Demand *kept = ARENA_NEW(store->arena, Demand);
    *kept = *demand;
    kept->hosts = keep_bytes(store->arena, demand->hosts);
    kept->next = NULL;
    const char **const texts[] = {&kept->selector, &kept->place, &kept->destination,
                                  &kept->group,    &kept->key,   &kept->security_source};
    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        *texts[i] = keep_text(store->arena, *texts[i]);
    Demand **end = &store->demands;
    while (*end)
        end = &(*end)->next;
    *end = kept;
    return true;
}

const Demand *key_store_demands(const KeyStore *store)
{
    return store->demands;
}
