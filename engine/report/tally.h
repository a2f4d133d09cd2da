/* The sum of a capture's checks and findings, and the result that follows from it. The plugins fill
 * one in, and `sealshark verify` reads it back, so this knows nothing of Wireshark.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/bounds.h"
#include "engine/report/link_list.h"
#include "engine/report/timeline.h"

#define TALLY_FIRST_FRAMES 5
#define TALLY_FIRST_SENDERS 8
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
    const char *rule; /* the id of the rule that is broken, with its section and level; or empty */
    const char *section;
    const char *level;
    uint64_t count;
    uint32_t frames[TALLY_FIRST_FRAMES];
    size_t frame_count;
    Period period;
    const char *senders[TALLY_FIRST_SENDERS]; /* by their names, or else by their hosts */
    size_t sender_count;
    bool has_more_senders;
    bool is_allowed;
} TallyEntry;

typedef struct {
    const char *protocol;
    const char *name;
    uint64_t checks[STATUSES];
} TallySender;

/* A key that fitted. The keys that were derived through it count as it. */
typedef struct {
    const char *name; /* its label, or else its place */
    const char *kind; /* "ssp21 shared-secret" */
    uint64_t checks;
} TallyKey;

/* One file of a series. */
typedef struct {
    const char *name;
    uint32_t first_frame; /* as the whole series counts */
    const char *sha256;   /* in hex; NULL if it is not known */
} TallyFile;

typedef struct {
    uint64_t frames;
    Period period;
    const char *sha256; /* in hex; NULL if it is not known, or if there are `files` */
    GArray *files;      /* of TallyFile; empty unless the capture is a series */
    bool is_strict;
    uint64_t checks[STATUSES];
    GPtrArray *senders;     /* of TallySender */
    GPtrArray *entries;     /* of TallyEntry */
    GPtrArray *keys;        /* of TallyKey */
    GPtrArray *key_sources; /* of their names */
    LinkList *links;
    Timeline *timeline;

    /* If set, it is called each time that an entry is counted, with the reason of that time. */
    void (*observe)(void *observer, const TallyEntry *sum, const Reason *reason);
    void *observer;

    /* Private. */
    uint64_t verified_certificates;
    Arena *arena;
    Arena *scratch;
    GHashTable *sender_index;
    GHashTable *index; /* of the entries and keys */
    GString *name;     /* being looked up in it */
    const Key *last_key;
    TallyKey *last_key_sum;
} Tally;

Tally *tally_new(void);
void tally_free(Tally *tally);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Tally, tally_free)

/* `is_empty` says that the check's plaintext has no bytes. */
TallyWeight tally_check_weight(Status status, bool is_empty);
TallyWeight tally_finding_weight(const FindingType *type);

/* These copy their texts. */
void tally_frame(Tally *tally, const Frame *frame);
void tally_check(Tally *tally, const Event *event);
void tally_finding(Tally *tally, const Event *event);
void tally_mention(Tally *tally, const Event *event);
/* A `frame` of 0 stands for none. Entries are one only if their causes are the same text. */
void tally_entry(Tally *tally, uint32_t frame, const TallyEntry *entry);
/* Something that kept the capture from being judged whole. */
void tally_obstacle(Tally *tally, const char *name, const char *cause, const char *advice);
void tally_sender(Tally *tally, const TallySender *sender);
void tally_key(Tally *tally, const TallyKey *key);
/* A place from which keys or demands were loaded, whether or not any fitted. */
void tally_key_source(Tally *tally, const char *name);
/* `sha256` may be NULL. */
void tally_set_sha256(Tally *tally, const char *sha256);
/* The next file of a series. */
void tally_add_file(Tally *tally, const char *name, uint32_t first_frame, const char *sha256);
/* Call once, after the capture's last event. */
void tally_finish(Tally *tally);

/* Accepts a finding, or a status other than `failed`. */
void tally_allow(Tally *tally, const char *name);
/* Makes each warning and each broken MUST fail that is not allowed. Call it after the last entry
 * and tally_allow(). */
void tally_strict(Tally *tally);
/* The same two for one entry. */
void tally_entry_allow(TallyEntry *entry, const char *name);
void tally_entry_strict(TallyEntry *entry);
/* `level` is that of the rule that is broken; or NULL. */
bool tally_fails_if_strict(TallyWeight weight, const char *level);
/* What the entry does to the result. */
TallyWeight tally_entry_effect(const TallyEntry *entry);

/* The file of a series that has the frame, which is then renumbered for that file; or NULL. */
const TallyFile *tally_locate(const Tally *tally, uint32_t *frame);

uint64_t tally_check_count(const Tally *tally);
TallyResult tally_result(const Tally *tally);
/* Puts the senders in order of protocol and name, and the worst entries and links first. */
void tally_sort(Tally *tally);
