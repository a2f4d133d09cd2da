/* What the comment of an SSP21 packet teaches, in scenarios and vectors alike.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/capture/annotation.h"
#include "plugins/ssp21/core/verify/protect.h"

/* The specification's name for a message, as in "SessionAuthRequest". `nonce` is that of
 * SessionData. */
const char *message_name(Ssp21Function function, Ssp21Role from, uint16_t nonce);
/* What the message is for, and the section that says so. */
Lesson message_lesson(Ssp21Function function, Ssp21Role from, uint16_t nonce);

/* As in "KEY_NOT_FOUND". NULL for a code that the specification does not define. */
const char *error_name(uint64_t code);

#define DUTY_TO_DROP "must drop it, and keep the session"
