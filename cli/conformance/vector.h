/* Test vectors: inputs with their keys, and what a receiver must make of them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/conversation.h"
#include "crypto/random.h"

/* The Unix time at which each conversation begins: 2026-01-01, UTC. */
#define VECTOR_START_S 1767225600
#define CAPTURE_START_US ((uint64_t)VECTOR_START_S * G_USEC_PER_SEC)

typedef enum {
    VECTOR_VALID,      /* it keeps every rule, and a receiver must accept it */
    VECTOR_INVALID,    /* it breaks its rule and no other, and a receiver must reject it */
    VECTOR_ACCEPTABLE, /* it breaks at most its rule, and a receiver may accept or reject it */
    VECTOR_RESULTS,
} VectorResult;

/* Who can tell whether its rule is kept. */
typedef enum {
    VISIBLE_TO_BOTH,
    VISIBLE_TO_PEER,    /* `verify` does not name the rule */
    VISIBLE_TO_CAPTURE, /* `test` cannot play it, as when it takes an initiator or several nodes */
    VISIBILITIES,
} Visibility;

extern const char *const vector_result_names[VECTOR_RESULTS];
extern const char *const visibility_names[VISIBILITIES];

typedef struct {
    const char *id;
    const Rule *rule; /* that it breaks; for a valid one, that it puts to the test */
    VectorResult result;
    const char *comment;
    Visibility visibility;
    Random random; /* its own, so that no other vector changes its bytes */

    /* Key file lines, of the sender or initiator and of the receiver or responder. */
    TextList keys[SIDES];

    /* A bundle, or a DARE message or container. SPAN_NONE if it has a conversation. */
    Span input;
    Span payload;       /* what a receiver that accepts the input delivers */
    const char *change; /* as in a Lesson, if the input breaks the rule; or NULL */

    Conversation conversation;
    const void *script; /* the protocol's own, for the hooks of its Suite */
} Vector;

typedef struct {
    Arena *arena; /* for all that the vectors point to */
    uint64_t seed;
    Vector **vectors;
    size_t count;
} VectorSet;

/* Adds a vector for the caller to fill in. Its id is the rule's and `name`, as in "B47-sha384". */
Vector *vector_new(VectorSet *set, const Rule *rule, VectorResult result, const char *name,
                   const char *comment);

/* Gives one end a key, as a plain line. `option` is NULL, or such as "address=10". */
void vector_add_key(VectorSet *set, Vector *vector, Side side, const Key *key, const char *option);
/* The same for both ends. */
void vector_share_key(VectorSet *set, Vector *vector, const Key *key, const char *option);

/* The lines of both ends, each once. */
TextList vector_all_keys(Arena *arena, const Vector *vector);
/* Its conversation; or else its input, as the only message. */
Conversation vector_conversation(Arena *arena, const Vector *vector);
