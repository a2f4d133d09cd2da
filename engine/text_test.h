/* Tells text from bytes that may be compressed or masked. One in ten compressed bytes is a control
 * character. A mask may make none, but then it nearly always makes every fourth byte invalid UTF-8.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

/* Starts zeroed. */
typedef struct {
    unsigned score;
    uint8_t continuations; /* that the UTF-8 character still lacks */
    uint8_t previous;
} TextTest;

/* How the bytes are split among calls makes no difference. */
void text_test_add(TextTest *test, Span bytes);
/* Whether such bytes have come close together. A stray one, the accents of Latin-1 or the header of
 * a WebSocket frame are not enough. */
bool text_test_has_failed(TextTest test);
