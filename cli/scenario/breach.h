/* A scenario that breaks a rule, by playing a vector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"
#include "cli/key_log.h"

/* `id` is a rule's or a vector's. Sets `*suite` and returns NULL, or says why it cannot be played.
 */
const char *breach_find(Arena *arena, const char *id, const Suite **suite);
/* Of an id that was found. `seed` may be UNSET. */
void breach_play(const Suite *suite, const char *id, uint64_t seed, Capture *capture, KeyLog *keys);
