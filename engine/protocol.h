/* What a protocol gives the engine: its layers, its findings, and how to find its units among bytes
 * that no layer reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/event.h"
#include "keyfile/store.h"

typedef struct Engine Engine;
typedef struct Flow Flow;

/* Weakest first. */
typedef enum {
    EVIDENCE_NONE,
    EVIDENCE_WEAK, /* it counts only on a port where the protocol has been read */
    EVIDENCE_PART, /* a later part of a unit, which may have begun before the capture did */
    EVIDENCE_UNIT,
} Evidence;

/* Three bytes in a row, each between two values. */
#define MARK_SIZE 3
typedef struct {
    uint8_t lowest[MARK_SIZE];
    uint8_t highest[MARK_SIZE];
} Mark;

/* Bytes to search. They may begin and end anywhere in a unit. */
typedef struct {
    Span bytes;
    size_t from;      /* earlier evidence has been seen to */
    bool goes_on;     /* the bytes that follow will be searched together with the last of these */
    bool is_datagram; /* they are all of one */
    bool ends_packet;
    bool has_mark; /* one of the protocol's lies whole in them */
    /* No unit has begun yet. If one begins in them, that is at least EVIDENCE_WEAK, and its later
     * parts are EVIDENCE_UNIT. */
    bool is_lead_in;
    uint64_t *memory; /* of this flow's earlier searches; starts as 0 */
    const KeyStore *keys;
    Arena *scratch;
} Haystack;

typedef struct {
    Evidence evidence;
    size_t offset;
} Find;

struct Protocol {
    const char *name; /* "SSP21" */
    const char *unit; /* "SSP21 frame" */
    const FindingType *findings;
    size_t finding_count;
    const RuleTable *rules;
    const Layer *const *layers; /* that are probed, likeliest first; ends with NULL */

    /* The first evidence. Random bytes and other protocols must give none above EVIDENCE_WEAK. */
    Find (*search)(const Haystack *haystack);
    /* The engine looks for the marks of all protocols in one pass, so that `search` need not look
     * for evidence that always contains one. The fewer values they have, the more that saves. */
    const Mark *marks;
    size_t mark_count;

    /* These may be NULL. The first gets the payload of TCP, in order, or of a UDP datagram, that no
     * layer reads; `flow` is NULL for a datagram. The second is for a TCP segment with SYN. */
    void (*note_unread)(Engine *engine, Origin origin, Flow *flow, unsigned side, Span bytes);
    void (*note_syn)(Flow *flow, unsigned side, bool is_accepted);

    /* Its state for one capture starts as this many zeros. */
    size_t state_size;
    /* These may be NULL. The first is called after each frame and each engine_tick(), for
     * whatever follows from the time alone. The second reports what would be incomplete if the
     * capture ended here, and changes nothing. */
    void (*expire)(Engine *engine, void *state);
    void (*report_unfinished)(Engine *engine, void *state);
    void (*free_state)(Engine *engine, void *state);
};
