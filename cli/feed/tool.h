/* One run of capinfos, editcap or dumpcap, which come with tshark, in the thread of a feed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/feed/blocks.h"
#include "cli/verify/tshark.h"

#define READ_SIZE ((size_t)65536)

typedef struct {
    Arena *arena;
    const char *name;
    const char *fault;         /* why it could not start; or NULL */
    bool fails_by_complaining; /* may be set: a complaint counts even if it then succeeds */
    Child child;
    GString *said;
} Tool;

/* `words` are its name and its arguments. With `tshark`, it runs as the same user and has the same
 * plugins; with NULL, it runs as we do. If it `is_fed`, the caller writes to `child.input`, and
 * closes that. */
Tool tool_start(Arena *arena, const Tshark *tshark, const TextList *words, bool is_fed);
/* Waits for a moment for output, of which `*bytes` may have none. False once it has ended. */
bool tool_read(Tool *tool, uint8_t buffer[READ_SIZE], Span *bytes, int wait_ms);
/* Gives its output to `blocks` until that ends. If the feed stops, the tool is asked to end. */
void tool_pass_output(Tool *tool, Blocks *blocks);
/* Waits for its end. NULL if it succeeded, or else what it complained of. */
const char *tool_finish(Tool *tool);
