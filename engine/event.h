/* What comes out of the engine. A sink gets each event once, and must copy what it keeps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"
#include "base/verdict.h"

typedef struct Layer Layer;
typedef struct Protocol Protocol;

typedef struct {
    const uint32_t *numbers;
    size_t count;
} FrameList;

/* Bytes that a layer has read, and what a display needs to know of them. The events up to the next
 * at the same depth are its own. */
typedef struct {
    const Layer *layer;
    unsigned kind; /* in that layer's numbers */
    /* SPAN_NONE if they are plaintext, which is never kept: the display decrypts them again. */
    Span bytes;
    size_t cut;
    const char *title; /* a constant that names the bytes, if they are not the frame's own */
    FrameList frames;  /* from which they were joined */
    Span record;       /* a struct of the layer's, whose pointers last as long as the engine */
    /* Work that the display would otherwise repeat. It points into `bytes` and the scratch arena.
     */
    void *parsed;
} UnitEvent;

typedef struct {
    CheckKind kind;
    bool is_empty; /* its plaintext has no bytes */
    uint64_t target;
    Verdict verdict;
    const char *sender; /* printable */
} CheckEvent;

/* As a finding's place: all the bytes of the unit, or of that part of it. */
#define WHOLE_PLACE ((Place){0, UINT32_MAX})

typedef struct {
    unsigned kind; /* an index into the protocol's types */
    unsigned part; /* of the unit, in its layer's numbers */
    Place place;
    const Reason *detail; /* or NULL */
} FindingEvent;

/* A unit that is not checked, and whose absence from the checks is no fault. */
typedef struct {
    const char *name;
    const Reason *detail;
} MentionEvent;

typedef enum {
    EVENT_UNIT,
    EVENT_CHECK,
    EVENT_FINDING,
    EVENT_MENTION,
} EventKind;

typedef struct {
    EventKind kind;
    uint32_t frame;   /* an earlier one, for what is known only when a flow or the capture ends */
    unsigned depth;   /* how many units it lies in */
    bool is_reversed; /* its bytes came from this frame's receiver, and waited for this frame */
    const Protocol *protocol; /* NULL for bytes that might have held any */
    union {
        UnitEvent unit;
        CheckEvent check;
        FindingEvent finding;
        MentionEvent mention;
    };
} Event;

typedef struct {
    void (*take)(void *context, const Event *event);
    void *context;
    bool wants_units;
} Sink;

/* The type of a finding; with no protocol, that of one of the COMMON_FINDINGS. */
const FindingType *event_finding_type(const Protocol *protocol, unsigned kind);
