/* Tells text, in any character set, from bytes that may be compressed or masked. One in ten of
 * those is a control character.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

/* Starts zeroed. */
typedef struct {
    unsigned score;
} TextTest;

/* How the bytes are split among calls makes no difference. */
void text_test_add(TextTest *test, Span bytes);
/* Whether control characters have come close together. A stray one, or the header of a WebSocket
 * frame, is not enough. */
bool text_test_has_failed(TextTest test);
