/* What a protocol gives the verbs `rules`, `vectors` and `test`, and scenarios that break a rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json_writer.h"
#include "cli/conformance/peer.h"
#include "cli/conformance/vector.h"

/* Best last, so that an outcome nobody filled in is no pass. */
typedef enum {
    TRIAL_FAIL,
    TRIAL_SKIP,
    TRIAL_PASS,
    TRIAL_RESULTS,
} TrialResult;

typedef struct {
    TrialResult result;
    /* For all but a pass. It goes on from "The peer ", as in "echoed a message with a bad tag". */
    const char *detail;
} Outcome;

/* One vector, put to the implementation under test. */
typedef struct {
    Arena *arena;
    const Vector *vector;
    Peer *peer;         /* not open yet */
    Random random;      /* the vector's; with --connect, the system's */
    uint64_t answer_ms; /* how long an answer that is due may take */
    /* With --connect, the user's keys, which stand in for the vector's. Otherwise NULL. */
    KeyStore *device_keys;
    /* The key file that goes with the capture of a failure. It starts as vector_all_keys(), or
     * empty with --connect. */
    TextList keys;
} Trial;

typedef struct {
    const char *name; /* "bpsec" */
    const RuleTable *rules;
    Transport transport; /* of its captures */
    uint16_t port;
    void (*add_vectors)(VectorSet *set);

    /* The rest may be NULL. These add members to the JSON of a vector, and of one message of its
     * conversation. docs/vectors.schema.json must have them. */
    void (*write_vector)(JsonWriter *json, const Vector *vector);
    void (*write_message)(JsonWriter *json, const Vector *vector, size_t index);
    /* Talks to the peer. Without it, the program is run once with the vector's input, and there is
     * no --connect. */
    Outcome (*converse)(Trial *trial);
} Suite;

extern const Suite ssp21_suite, bpsec_suite, dare_suite;

/* Ends with NULL. */
extern const Suite *const suites[];

/* Ignores case. NULL if there is none. */
const Suite *suite_find(const char *name);
/* The same for a verb's operand. NULL after command_misuse(). */
const Suite *suite_named(Command *command, const char *name);
Channel suite_channel(const Suite *suite, uint8_t host);
/* Without --seed, which is then UNSET, the vectors are those of seed 1. */
VectorSet suite_vectors(Arena *arena, const Suite *suite, uint64_t seed);
