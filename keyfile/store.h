/* The keys in use, indexed by kind and option. Keys are only ever added, and live as long as the
 * store, so a verdict can point to one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/demand.h"
#include "keyfile/key.h"

typedef struct KeyStore KeyStore;

KeyStore *key_store_new(void);
/* Wipes every key. */
void key_store_free(KeyStore *store);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(KeyStore, key_store_free)

/* Copies the key. If one with the same kind, value and options is there, returns that one. */
const Key *key_store_add(KeyStore *store, const Key *key);

/* A session, content or master key that was derived through `parent`, whose name it takes. It
 * copies nothing. `selector` may be NULL. */
Key key_derived(KeyKind kind, Span value, const Key *parent, const char *selector);
/* Copies such a key. No search finds it. Equal keys are kept once. */
const Key *key_store_keep_derived(KeyStore *store, const Key *key);

/* Every key in the order of adding, without the derived ones. The count tells a cache or an
 * index of its owner that keys have been added since it last looked. */
size_t key_store_count(const KeyStore *store);
const Key *key_store_at(const KeyStore *store, size_t index);

/* The keys of one kind whose first option is `selector`; "name=" stands for any value of that
 * option, "" for keys without options, and NULL for all. NULL if there are none. */
const GPtrArray *key_store_find(const KeyStore *store, KeyKind kind, const char *selector);
/* The user's BPSec keys that were given with that label, even if they had come under another one
 * before. NULL if there are none. */
const GPtrArray *key_store_labelled(const KeyStore *store, const char *label);
/* The set of kinds of which the capture has brought a key. */
unsigned key_store_capture_kinds(const KeyStore *store);
/* Whether some key's first option ends in `*` after that many characters. */
bool key_store_has_pattern(const KeyStore *store, size_t prefix_length);

/* Copies the demand, unless an equal one is there. False if there are LIMIT_DEMANDS already. */
bool key_store_add_demand(KeyStore *store, const Demand *demand);
/* The first demand, from which `next` leads to the others; NULL if there is none. */
const Demand *key_store_demands(const KeyStore *store);
