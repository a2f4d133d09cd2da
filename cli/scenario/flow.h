/* One conversation in a scenario: how a file describes it, and its state while it is played.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "cli/capture/carrier.h"
#include "cli/key_log.h"
#include "cli/scenario/payload.h"

/* What the key file is given. */
typedef enum {
    KEYS_RIGHT,
    KEYS_WRONG,
    KEYS_NONE,
} KeySupply;

typedef struct {
    unsigned kind;    /* an index into the protocol's `faults` */
    uint64_t message; /* from 1 */
} Fault;

typedef struct FlowType FlowType;

typedef struct {
    const FlowType *type;
    const char *name;
    unsigned transport;
    uint64_t port;
    uint64_t count;
    uint64_t size;
    uint64_t segment;
    uint64_t interval;
    unsigned payload;
    unsigned keys;
    const char *fault_list;
    Fault faults[LIMIT_SCENARIO_FAULTS];
    size_t fault_count;
    void *settings; /* the protocol's own */
} FlowPlan;

typedef struct {
    const FlowPlan *plan;
    Arena *arena;   /* lasts as long as the flow, so nothing is put there for each message */
    Arena *scratch; /* cleared after each message */
    Random random;
    Carrier carrier;
    KeyLog *keys;
    uint8_t number;   /* from 1 */
    uint64_t message; /* the one being sent, from 1 */
    void *state;      /* the protocol's own; starts zeroed */
} Flow;

/* Why a plan cannot be played. `cause` is NULL if it can. */
typedef struct {
    const char *setting; /* that is to blame */
    const char *cause;
} Objection;

#define FLOW_TABLES 4

struct FlowType {
    const char *name;
    const Option *tables[FLOW_TABLES];
    size_t settings_size;
    size_t state_size;
    const char *const *faults;  /* ends with NULL */
    uint16_t ports[TRANSPORTS]; /* 0 for a transport that it cannot use */
    Transport usual_transport;
    PayloadKind usual_payload;

    Objection (*check)(Arena *arena, const FlowPlan *plan);
    /* Why this system cannot play a plan that passed `check`. NULL if every system can. */
    Objection (*check_system)(const FlowPlan *plan);
    /* Whether its keys or its messages name no sender, so that a verifier tries them with those of
     * other flows. NULL if they always do. */
    bool (*is_anonymous)(const FlowPlan *plan);
    /* How many relays lie between its ends. With any, its carrier leads to the first. May be NULL.
     */
    unsigned (*relay_count)(const FlowPlan *plan);
    void (*begin)(Flow *flow);
    /* Sends message number `flow->message`, with whatever has to go before it. */
    void (*step)(Flow *flow);
};

extern const FlowType ssp21_flow, bpsec_flow, cose_flow, dare_flow;

/* The kind of the fault in a message, or -1. */
int plan_fault_at(const FlowPlan *plan, uint64_t message);
/* The faults that the plan has anywhere, with a bit for each kind. */
unsigned plan_fault_kinds(const FlowPlan *plan);

static inline int flow_fault(const Flow *flow)
{
    return plan_fault_at(flow->plan, flow->message);
}

/* Microseconds since 1970. */
static inline uint64_t flow_now(const Flow *flow)
{
    return flow->carrier.capture->file.now;
}

/* Fills in the request's kind and size. */
Payload flow_payload(Flow *flow, PayloadRequest request);
/* An annotation with no expectations yet. */
Annotation flow_annotation(const Flow *flow, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Gives the key file this key, another of its size, or none, as the plan says. `option` is NULL, or
 * such as "address=10". */
void flow_supply_key(Flow *flow, Key key, const char *role, const char *option);
/* `right` if the key file has the right keys; otherwise what that makes of a check. */
Status flow_keyed_status(const Flow *flow, Status right);

/* A copy of `bytes` with the lowest bit of one byte changed. */
Span with_changed_bit(Arena *arena, Span bytes, size_t offset);
