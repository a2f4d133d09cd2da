/* The sum of a capture's checks and findings, and the result that follows from it. The plugins fill
 * one in, and `sealshark verify` reads it back, so this knows nothing of Wireshark.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/verdict.h"

#define TALLY_FIRST_FRAMES 5
/* The name of the entry for checks that passed with a key from the capture. */
#define TALLY_EMBEDDED_KEY "embedded_key"

/* Best first. */
typedef enum {
    TALLY_OK,
    TALLY_UNDECIDED,
    TALLY_FAILED,
    TALLY_RESULTS,
} TallyResult;

/* What an entry does to the result; lightest first. */
typedef enum {
    WEIGHT_NOTE,
    WEIGHT_WARNING,
    WEIGHT_UNDECIDED,
    WEIGHT_FAILED,
    WEIGHTS,
} TallyWeight;

typedef enum {
    ENTRY_CHECK,   /* its name is a status, or TALLY_EMBEDDED_KEY */
    ENTRY_FINDING, /* its name is a tag */
    ENTRY_REMARK,  /* about the capture or the run, such as a fault in the key file */
    ENTRY_KINDS,
} TallyEntryKind;

extern const char *const tally_result_names[TALLY_RESULTS];
extern const char *const tally_weight_names[WEIGHTS];
extern const char *const tally_entry_kind_names[ENTRY_KINDS];

/* Everything that had one cause, as reason_group() tells. No text is NULL, and all are printable.
 */
typedef struct {
    TallyEntryKind kind;
    TallyWeight weight;
    const char *protocol;
    const char *check;
    const char *name;
    const char *cause; /* of the first */
    const char *advice;
    uint64_t count;
    uint32_t frames[TALLY_FIRST_FRAMES];
    size_t frame_count;
    bool is_allowed;
} TallyEntry;

typedef struct {
    const char *protocol;
    const char *name;
    uint64_t checks[STATUSES];
} TallySender;

typedef struct {
    uint64_t frames;
    uint64_t checks[STATUSES];
    GPtrArray *senders; /* of TallySender */
    GPtrArray *entries; /* of TallyEntry */

    /* Private. */
    Arena *arena;
    Arena *scratch;
    GHashTable *index; /* of both */
    GString *name;     /* being looked up in it */
} Tally;

Tally *tally_new(void);
void tally_free(Tally *tally);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Tally, tally_free)

/* `is_empty` says that the check's plaintext has no bytes. */
TallyWeight tally_check_weight(Status status, bool is_empty);
TallyWeight tally_finding_weight(const FindingType *type);

/* These copy their texts. */
void tally_check(Tally *tally, uint32_t frame, CheckKind kind, const char *sender,
                 const Verdict *verdict, bool is_empty);
void tally_finding(Tally *tally, uint32_t frame, const char *protocol, const FindingType *type,
                   const Reason *detail);
/* A `frame` of 0 stands for none. Entries are one only if their causes are the same text. */
void tally_entry(Tally *tally, uint32_t frame, const TallyEntry *entry);
/* Something that kept the capture from being judged whole. */
void tally_obstacle(Tally *tally, const char *name, const char *cause, const char *advice);
void tally_sender(Tally *tally, const TallySender *sender);

/* Accepts a finding, or a status other than `failed`. */
void tally_allow(Tally *tally, const char *name);

uint64_t tally_check_count(const Tally *tally);
TallyResult tally_result(const Tally *tally);
/* Puts the senders in order of protocol and name, and the heaviest entries first. */
void tally_sort(Tally *tally);
