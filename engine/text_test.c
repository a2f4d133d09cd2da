/* A score that each control character and each fault in UTF-8 raises, and each other byte lowers by
 * one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/text_test.h"

#include <glib.h>

#define CONTROL_SCORE 32
#define INVALID_SCORE 5
#define ESCAPE 0x1b
/* The first byte of a WebSocket message of text, which its size follows. */
#define TEXT_FRAME 0x81

/* UTF-16 and padding have zeros, and a log in colour has escapes. */
static bool is_control(uint8_t byte)
{
    return byte && byte != ESCAPE && g_ascii_iscntrl(byte) && !g_ascii_isspace(byte);
}

/* Returns whether the byte may come next in UTF-8. */
static bool take_as_utf8(TextTest *test, uint8_t byte)
{
    bool is_continuation = (byte & 0xc0) == 0x80;
    bool fits = is_continuation == (test->continuations > 0);
    if (!is_continuation)
        test->continuations = (uint8_t)(g_utf8_skip[byte] - 1);
    else if (fits)
        test->continuations--;
    return fits;
}

bool text_test_has_failed(TextTest test)
{
    return test.score > 2 * CONTROL_SCORE;
}

void text_test_add(TextTest *test, Span bytes)
{
    for (size_t i = 0; i < bytes.size && !text_test_has_failed(*test); i++) {
        uint8_t byte = bytes.data[i];
        bool is_utf8 = take_as_utf8(test, byte);
        if (is_control(byte) && test->previous != TEXT_FRAME)
            test->score += CONTROL_SCORE;
        else if (!is_utf8 && byte != TEXT_FRAME)
            test->score += INVALID_SCORE;
        else if (test->score)
            test->score--;
        test->previous = byte;
    }
}
