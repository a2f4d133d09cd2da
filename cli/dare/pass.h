/* A pass over the messages or frames of a file, for the verbs that read one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/result.h"
#include "engine/event.h"
#include "plugins/dare/core/verify/file.h"

/* The settings of every such verb start with these. */
typedef struct {
    bool unknown_signers;
    bool must_be_signed;
} DareJudging;

extern const Option dare_judging_options[];

typedef struct {
    Command *command;
    DareJudging judging;
    void *context;        /* the verb's own */
    bool judges_payloads; /* for the protected units in them */
    bool wants_one;       /* faults outside the frame `wanted` do not count */
    bool is_quick;        /* so the others need not be read */
    uint64_t wanted;

    Arena *scratch;
    DareItem item;
    const char *unit; /* "frame" or "message" */
    uint64_t number;  /* its index, or its place in the file if it has none */
    bool is_stray;    /* the item is a message that follows a container's frames */
    uint64_t faulty;

    /* Private. */
    Writer events;            /* of the record that is being read */
    const Event *first_event; /* of the item */
    const Event *events_end;
    Writer awaiting; /* the frames that were judged, and that a later signature may cover */
} DarePass;

/* Visits each item of the verb's first operand, until that gives false. Reports a failure, and
 * fails if an item was judged to have a fault. */
bool dare_visit_each(DarePass *pass, bool (*visit)(DarePass *pass));
/* Prints each finding and each check that is at best `shown`, and the problems inside the payload.
 * False if the item has a fault. */
bool dare_judge(DarePass *pass, FILE *to, Status shown);
/* Makes --signed apply to an item that carries no data. */
void dare_want_signature(DarePass *pass, FILE *to);
/* Fails, with a report, if any item had one. */
bool dare_conclude(const DarePass *pass);
bool dare_carries_data(const DareItem *item);
/* The payload of an item that is sound and can be decrypted; otherwise SPAN_NONE, with a report. */
Span dare_trusted_payload(DarePass *pass, Status shown);
