/* What the protected messages carry.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "crypto/random.h"

typedef enum {
    PAYLOAD_TEXT,
    PAYLOAD_OPAQUE,
    PAYLOAD_DNP3,
    PAYLOAD_MODBUS_TCP,
    PAYLOAD_MODBUS_RTU,
    PAYLOAD_KINDS,
} PayloadKind;

/* Ends with NULL. */
extern const char *const payload_names[PAYLOAD_KINDS + 1];

#define PAYLOAD_USUAL_SIZE SIZE_MAX

typedef struct {
    PayloadKind kind;
    uint64_t number; /* of the poll, or of the message, from 0 */
    bool is_response;
    uint16_t station; /* the outstation's address */
    size_t size;      /* DNP3 and Modbus responses come as near to it as one frame of theirs can */
} PayloadRequest;

typedef struct {
    Span bytes;
    const char *what;
} Payload;

Payload payload_make(Arena *arena, Random *random, const PayloadRequest *request);
