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
    KindIndex kinds[KEY_KINDS];
    unsigned capture_kinds;
    Demand *demands;
    unsigned demand_count;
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
static void index_under(KindIndex *index, char *selector, Key *key)
{
    GPtrArray *list = g_hash_table_lookup(index->by_selector, selector);
    if (list) {
        g_free(selector);
    } else {
        list = g_ptr_array_sized_new(1);
        g_hash_table_insert(index->by_selector, selector, list);
    }
    g_ptr_array_add(list, key);
}

const Key *key_store_add(KeyStore *store, const Key *key)
{
    Key as_users = *key;
    as_users.owner = KEY_OF_USER;
    Key *kept = g_hash_table_lookup(store->loaded, &as_users);
    if (!kept && key->owner == KEY_OF_CAPTURE)
        kept = g_hash_table_lookup(store->loaded, key);
    if (kept)
        return kept;
    kept = keep_key(store->arena, key);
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
    index_under(index, g_strdup(selector), kept);
    index_under(index, g_strndup(selector, strcspn(selector, "=") + 1), kept);
    if (g_str_has_suffix(selector, "*"))
        store->has_pattern[MIN(strlen(selector), PATTERN_LENGTHS) - 1] = true;
    return kept;
}

const Key *key_store_derive(KeyStore *store, KeyKind kind, Span value, const Key *parent,
                            const char *selector)
{
    Key key = {.kind = kind,
               .value = value,
               .selectors = {selector},
               .owner = parent ? parent->owner : KEY_OF_USER,
               .parent = parent && parent->parent ? parent->parent : parent};
    Key *kept = g_hash_table_lookup(store->derived, &key);
    if (kept)
        return kept;
    kept = keep_key(store->arena, &key);
    if (parent) {
        kept->place = parent->place;
        kept->name = parent->name;
    }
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

bool key_store_add_demand(KeyStore *store, const Demand *demand)
{
    Demand **end = &store->demands;
    for (; *end; end = &(*end)->next)
        if ((*end)->kind == demand->kind && (*end)->scope == demand->scope &&
            span_equal((*end)->hosts, demand->hosts) &&
            g_strcmp0((*end)->selector, demand->selector) == 0)
            return true;
    if (store->demand_count == LIMIT_DEMANDS)
        return false;
    store->demand_count++;
    *end = ARENA_NEW(store->arena, Demand);
    **end = (Demand){.kind = demand->kind,
                     .selector = keep_text(store->arena, demand->selector),
                     .scope = demand->scope,
                     .hosts = arena_copy(store->arena, demand->hosts),
                     .place = keep_text(store->arena, demand->place)};
    return true;
}

const Demand *key_store_demands(const KeyStore *store)
{
    return store->demands;
}
