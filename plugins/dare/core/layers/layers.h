/* DARE in the engine: its layers, and the units that they give a display.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"
#include "plugins/dare/core/verify/content.h"

extern const Protocol dare_protocol;

extern const Layer dare_stream_layer;
/* A body, or a record, with messages, frames, or other JSON that has envelopes in it. */
extern const Layer dare_body_layer;
/* The records of a raw file, whose frames make one container. */
extern const Layer dare_file_layer;

/* Besides the UNIT_PIECE of a stream. */
typedef enum {
    DARE_UNIT_BODY = UNIT_PIECE + 1, /* its envelopes are found as dare_walk_begin() does */
    DARE_UNIT_NEST,                  /* a record of other JSON */
    DARE_UNIT_RECORD,                /* one with a single envelope */
    DARE_UNIT_ENVELOPE,              /* it has a DareUnitRecord, and a DareOpened as `parsed` */
} DareUnitKind;

/* The parts that findings are about. */
typedef enum {
    DARE_PART_ENVELOPE,
    DARE_PART_PAYLOAD,
    DARE_PART_REST, /* of a body or payload, after its envelopes */
} DarePart;

typedef struct {
    const DareResult *result;
    const char *sender;
} DareUnitRecord;

typedef struct {
    DareEnvelope envelope;
    DareContent content;
} DareOpened;
