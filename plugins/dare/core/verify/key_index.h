/* Finds the key file's keys by the identifier that a recipient or a signature gives.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "keyfile/search.h"

typedef struct DareKeyIndex DareKeyIndex;

DareKeyIndex *dare_key_index_new(const KeyStore *store);
void dare_key_index_free(DareKeyIndex *index);

/* A `kid` member as a key selector; NULL if it is absent or is no identifier. */
const char *dare_kid_selector(Arena *arena, const JsonValue *kid);

/* The keys of `kind` that have `selector` as their option, or, if they have no option, as their
 * UDF for `algorithm`. The array ends with NULL. */
const Key **dare_keys_named(DareKeyIndex *index, Arena *arena, KeyKind kind, KeyAlgorithm algorithm,
                            const char *selector);

/* Some generations' identifiers cannot be computed. Once a trial shows the key, it is looked up.
 * Anyone can write any identifier, so such a key is a hint, and claims nothing. */
void dare_key_index_learn(DareKeyIndex *index, const char *selector, const Key *key);
/* Forgets all that it has learned. */
void dare_key_index_forget(DareKeyIndex *index);
const Key **dare_keys_learned(const DareKeyIndex *index, Arena *arena, KeyKind kind,
                              const char *selector);

/* False if no master key's `kid=` accepts `selector`. */
bool dare_may_name_master(DareKeyIndex *index, const char *selector);

/* The query for keys that may be tried for `*selector`, which is NULL if the wire names no key. */
KeyQuery dare_kid_query(unsigned kinds, const char *const *selector);

bool dare_key_is_among(const Key *const *keys, const Key *key);
