/* What comes out of the engine. A sink gets each event once, and must copy what it keeps.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"
#include "base/verdict.h"
#include "engine/input.h"

typedef struct Layer Layer;
typedef struct Protocol Protocol;

typedef struct {
    const uint32_t *numbers;
    size_t count;
} FrameList;

/* Where and when something was sent. Keep one to tell of it later. */
typedef struct {
    uint32_t frame;
    bool has_time;
    int64_t time_ns; /* Unix time */
    Endpoint source; /* zeros where they are not known */
    Endpoint destination;
} Origin;

/* Who sent something, as its protocol names them. */
typedef struct {
    const char *name; /* printable; or NULL */
    uint64_t link;    /* the `id` of the link that it was sent on; or 0 */
} EventSender;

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

/* The name of the mention that something is forgotten at a limit, as it must be on a long run. */
#define MENTION_FORGOTTEN "forgotten"

/* A unit that is not checked, and whose absence from the checks is no fault. */
typedef struct {
    const char *name;
    const Reason *detail;
} MentionEvent;

typedef enum {
    LINK_UNKNOWN,  /* the capture cannot tell, as with one direction only */
    LINK_NEVER_UP, /* no handshake was confirmed, and no session's traffic was seen */
    LINK_SILENT,   /* it was up, and one end has stopped answering the other */
    LINK_UP,       /* the last handshake was confirmed, and both ends still talk */
    LINK_STATES,
} LinkState;

extern const char *const link_state_names[LINK_STATES];

enum {
    LINK_INITIATOR,
    LINK_RESPONDER,
    LINK_ENDS,
};

/* A quantity that the capture may not show. */
typedef struct {
    bool is_known;
    int64_t value;
} Measure;

/* All that is known of a link so far, so each event replaces the last with that `id`. One is told
 * when the state changes, when a session begins, when the link is forgotten, and at the end of the
 * capture. Texts are printable. */
typedef struct {
    uint64_t id; /* from 1, and never used again in the capture */
    const char *ends[LINK_ENDS];
    LinkState state;
    bool is_changed;      /* the state is another than in its last event, or this is its first */
    bool is_new_session;  /* one has been confirmed in the event's frame */
    uint32_t since_frame; /* in which the state began, which may be well before it shows */
    Measure since_ns;     /* Unix time */
    const char *cause;    /* why it is not up; or NULL */
    const char *mode;     /* of the handshake; or NULL */
    const char *cipher;   /* or NULL */
    uint64_t sessions;
    uint64_t messages[LINK_ENDS]; /* that each end has sent */
    Measure handshake_ns;         /* how long the last confirmed one took */
    Measure least_margin_ms;      /* the least time to live that a message had left */
    Measure drift_ppm;            /* by which the responder's clock outruns the initiator's */
    Measure expiry_s[LINK_ENDS];  /* Unix time at which each end's certificates stop being valid */
} LinkEvent;

typedef enum {
    EVENT_UNIT,
    EVENT_CHECK,
    EVENT_FINDING,
    EVENT_MENTION,
    EVENT_LINK,
} EventKind;

typedef struct {
    EventKind kind;
    uint32_t frame; /* an earlier one, for what is known only when a flow or the capture ends */
    bool has_time;
    int64_t time_ns; /* Unix time of that frame, or of a silence that is noticed without one */
    Endpoint source; /* zeros where they are not known */
    Endpoint destination;
    EventSender sender;
    unsigned depth;   /* how many units it lies in */
    bool is_reversed; /* its bytes came from this frame's receiver, and waited for this frame */
    const Protocol *protocol; /* NULL for bytes that might have held any */
    union {
        UnitEvent unit;
        CheckEvent check;
        FindingEvent finding;
        MentionEvent mention;
        LinkEvent link;
    };
} Event;

typedef struct {
    void (*take)(void *context, const Event *event);
    void *context;
    bool wants_units;
} Sink;

/* The type of a finding; with no protocol, that of one of the COMMON_FINDINGS. */
const FindingType *event_finding_type(const Protocol *protocol, unsigned kind);

/* The rule that is broken; or NULL. `protocol` may be NULL. */
const Rule *rule_of_finding(const Protocol *protocol, const FindingEvent *finding);
const Rule *rule_of_check(const Protocol *protocol, const CheckEvent *check);

/* "192.0.2.1:20000" or "[2001:db8::1]:4556"; empty if it has no address. */
const char *endpoint_text(Arena *arena, const Endpoint *end);
