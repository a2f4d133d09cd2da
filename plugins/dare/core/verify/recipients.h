/* Recovers a master key from a list of recipients (draft-00 §3.4.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/checking.h"

typedef struct {
    const char *selector;   /* of its `kid`, or NULL */
    KeyAlgorithm algorithm; /* KEY_ALG_UNSTATED if it is symmetric or unknown */
    bool is_symmetric;      /* there is no ephemeral key, and `wrapped` is too short for RSA */
    bool is_unknown;        /* its curve or group is */
    bool is_invalid;        /* its ephemeral key is */
    bool has_unknown_kwd;
    Span peer;
    Span wrapped;
} DareRecipient;

typedef struct {
    Span master;
    bool has_form; /* the key that wrapped it was derived, and not given or RSA's */
    DareKekForm form;
} DareUnwrapped;

/* One list of recipients and what came of it. Envelopes with the same list share one. */
typedef struct {
    Arena *arena;        /* that holds it and all that it has; see memory.c */
    uint64_t generation; /* in which it was last needed */
    Digest name;         /* of the list */
    DareRecipient *recipients;
    size_t count;
    size_t keys_tried; /* how many the store had at the last attempt */
    bool was_tried;

    Span master_kids; /* an array of those selectors that matter to a search for master keys */
    size_t keys_at_selection; /* how many the store had when they were chosen */

    DareUnwrapped found;
    Verdict verdict;   /* the key that gave it, or why there is none */
    bool is_explained; /* the reason names a key that fits, or the budget */

    const char *curve_refusal; /* why a key that may fit could not be tried; outranks `verdict` */
} DareUnwrapping;

/* NULL if the list is absent or empty. Reports recipients that cannot be used. */
DareUnwrapping *dare_read_recipients(DareChecking *checking, const JsonValue *list);

/* Whether the master key is found. Works only if there are keys that have not been tried. */
bool dare_unwrap(DareChecking *checking, DareUnwrapping *unwrapping);
