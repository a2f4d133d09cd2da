/* The key file lines that reasons advise.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/reason.h"
#include "keyfile/key.h"

/* The line for a key like `wanted`, such as `bpsec aes <key> source=ipn:2.1`. `value` is what
 * stands for the value, or NULL for the usual. An option that could not be pasted is left out,
 * which only lets the key be tried in more places. */
const char *key_advised_line(Arena *arena, const Key *wanted, const char *value);

/* The reason for a key that fits but did not apply; `line` is the one that would. */
const Reason *key_misfiled_reason(Arena *arena, const Key *key, const char *line);

/* The reason for a search that ran out; `option` is the one that avoids it, such as "source=". */
const Reason *key_budget_reason(Arena *arena, const char *option);
