/* A score that each control character raises, and each other byte lowers by one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/text_test.h"

#include <glib.h>

#define CONTROL_SCORE 32

/* UTF-16 and padding have zeros. */
static bool is_control(uint8_t byte)
{
    return byte && g_ascii_iscntrl(byte) && !g_ascii_isspace(byte);
}

bool text_test_has_failed(TextTest test)
{
    return test.score > 2 * CONTROL_SCORE;
}

void text_test_add(TextTest *test, Span bytes)
{
    for (size_t i = 0; i < bytes.size && !text_test_has_failed(*test); i++) {
        if (is_control(bytes.data[i]))
            test->score += CONTROL_SCORE;
        else if (test->score)
            test->score--;
    }
}
