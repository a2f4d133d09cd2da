/* Puts one vector to the implementation under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"

typedef struct {
    const Suite *suite;
    PeerSetup peer;
    KeyStore *device_keys; /* with an address; otherwise NULL */
} Bench;

typedef struct {
    Outcome outcome; /* its detail is a whole sentence, without the full stop; or NULL */
    bool was_reached;
    uint64_t time_ms;
    /* For the capture of a failure. */
    Conversation conversation;
    TextList keys;
} TrialRecord;

TrialRecord trial_run(Arena *arena, const Bench *bench, const Vector *vector);
/* Writes FOLDER/ID.pcapng and FOLDER/ID.keys. Returns the first, or NULL after reporting why not.
 */
const char *trial_save(Command *command, const Suite *suite, const Vector *vector,
                       const TrialRecord *record, const char *folder);
