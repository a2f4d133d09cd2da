/* Trying keys in turn, likeliest first, within a budget.
 *
 *     key_trials_begin_check(trials);
 *     KeySearch search = key_search(trials, &query, &sender->memory);
 *     for (const Key *key; (key = key_search_next(&search));)
 *         if (key_search_spend(&search, key_trial_cost(data.size)) && fits(key))
 *             return key_search_found(&search, key);
 *     ... search.tried, search.ran_out ...
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"
#include "keyfile/advice.h"
#include "keyfile/store.h"

/* A key applies if it is of one of the kinds and each of its options is among `selectors`. There,
 * "name=" accepts any value: it is for traffic that does not carry what the option names. */
typedef struct {
    unsigned kinds;
    const char *const *selectors;
    size_t selector_count;
    bool ignore_selectors; /* for a diagnosis */
} KeyQuery;

bool key_applies(const Key *key, const KeyQuery *query);

/* The budget of one capture. A unit is one symmetric key tried on a small message. Each check may
 * try LIMIT_FREE_TRIALS keys for nothing and earns a few units; further keys are paid for. A sender
 * whose last search found nothing gets only the upper half, so it cannot starve the others. */
typedef struct {
    const KeyStore *store;
    uint64_t capacity;
    uint64_t left;
    uint64_t left_for_capture; /* its keys are paid apart, so that they cannot starve the user's */
    unsigned free_keys;
    const Key *last_found[KEY_KINDS];
} KeyTrials;

/* `capacity` is LIMIT_TRIALS for verdicts, and LIMIT_DIAGNOSIS_TRIALS for a second, separate
 * budget from which failures are explained. */
KeyTrials key_trials(const KeyStore *store, uint64_t capacity);
/* Call once for each check, before its searches. */
void key_trials_begin_check(KeyTrials *trials);

static inline uint64_t key_trial_cost(size_t message_size)
{
    return 1 + message_size / 4096;
}
#define KEY_COST_CURVE 50  /* an operation that Nettle does on a curve */
#define KEY_COST_SLOW 1000 /* RSA, DH, or an Edwards multiplication in libgcrypt */

/* What is remembered of one sender. Starts zeroed. */
typedef struct {
    const Key *last; /* that fitted */
    bool fruitless;  /* the last search tried every key in vain */
} KeyMemory;

#define KEY_SEARCH_HINTS (1 + 2 * KEY_KINDS)

typedef struct {
    size_t tried; /* keys on which something was spent */
    bool ran_out; /* the budget ended the search before the keys did */

    /* Private. */
    KeyTrials *trials;
    const KeyQuery *query;
    KeyMemory *memory;
    const Key *senders_last;
    const Key *hints[KEY_SEARCH_HINTS];
    size_t hint_count;
    size_t hint;
    unsigned kind;
    size_t selector;
    size_t prefix;
    const GPtrArray *list;
    size_t index;
    KeyOwner round; /* whose keys are being offered */
    bool has_tried_users;
    bool has_stopped;
    bool restrained;
    bool key_is_counted;
    bool key_is_free;
} KeySearch;

/* `memory` may be NULL. `query` must outlive the search. */
KeySearch key_search(KeyTrials *trials, const KeyQuery *query, KeyMemory *memory);

/* Each key that applies, once: the sender's last, those last found for anyone and their
 * successors in the file, then the rest. But for the sender's last, those that the capture brought
 * come after all of the user's. NULL at the end, or once the budget has run out. */
const Key *key_search_next(KeySearch *search);
/* Pays for work on the current key, and may be called several times for it. False if it cannot.
 * A key that is passed over without a call does not count as tried. */
bool key_search_spend(KeySearch *search, uint64_t units);
/* Remembers the key that fitted, and returns it. */
const Key *key_search_found(KeySearch *search, const Key *key);

/* Offers every key, whatever its kind and options, to `try_key`, which pays from `search` and
 * returns a reason if the key fits. Returns the first such reason, or NULL. `memory` may be NULL.
 */
typedef const Reason *(*KeyRefiling)(void *context, KeySearch *search, const Key *key);
const Reason *key_find_misfiled(KeyTrials *diagnosis, KeyMemory *memory, KeyRefiling try_key,
                                void *context);
