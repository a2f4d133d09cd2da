/* What is wrong with a message, and what its receiver must do about it (SSP21 §6.4.3, §6.4.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/rules.h"
#include "plugins/ssp21/core/wire/message.h"

/* A set of the Ssp21HandshakeError codes up to SSP21_KEY_NOT_FOUND. */
typedef uint16_t Ssp21Errors;
#define SSP21_ERROR(code) ((Ssp21Errors)(1U << (code)))

typedef struct {
    const char *what;    /* a constant that follows "has"; NULL if nothing is wrong */
    const Rule *broken;  /* by the sender; or NULL */
    const Rule *refusal; /* by a receiver that goes on; NULL if it may */
    Ssp21Errors errors;  /* with which a responder may refuse it */
    const char *excuse;  /* a constant clause: when a receiver is right to go on; or NULL */
} Ssp21Fault;

/* Keeps the first fault, and the errors of both. */
void ssp21_fault_add(Ssp21Fault *first, Ssp21Fault second);

/* Of a request or a reply, apart from its certificates. `mode` is that of the request, or
 * SSP21_HANDSHAKE_MODES if that is not known. */
Ssp21Fault ssp21_begin_fault(const Ssp21Message *message, Ssp21HandshakeMode mode);

/* The rule that is broken by a message for which ssp21_message_read() gave `clause`. */
const Rule *ssp21_encoding_rule(const Ssp21Message *message, const char *clause);
