/* Runs one of Wireshark's small programs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/tool.h"

#include "base/text.h"

/* While bytes wait for tshark, they are offered this often. */
#define OFFER_INTERVAL_MS 1

Tool tool_start(Arena *arena, const Tshark *tshark, const TextList *words, int input)
{
    Tool tool = {arena, words->items[0], .said = g_string_new(NULL)};
    TextList arguments = {0};
    if (tshark)
        text_list_add_all(arena, &arguments, &tshark->as_user);
    text_list_add_all(arena, &arguments, words);
    text_list_add(arena, &arguments, NULL);

    g_autoptr(GError) error = NULL;
    Pipe output = {NO_FILE, NO_FILE};
    Pipe messages = {NO_FILE, NO_FILE};
    if (pipe_open(&output, &error) && pipe_open(&messages, &error) &&
        process_start(arguments.items, tshark ? tshark->environment : NULL,
                      (ChildSetup){input, output.writing, messages.writing, .may_capture = !tshark,
                                   .kept = {NO_FILE, NO_FILE}},
                      &tool.child, &error)) {
        tool.output = output.reading;
        tool.messages = messages.reading;
        output.reading = messages.reading = NO_FILE;
    } else {
        tool.fault = arena_string(arena, span_text(error->message));
    }
    pipe_close(&output);
    pipe_close(&messages);
    return tool;
}

/* Keeps the last of them, among which is its last complaint. */
static void read_messages(Tool *tool, int wait_ms)
{
    uint8_t buffer[4096];
    size_t size = sizeof buffer;
    if (tool->messages == NO_FILE)
        return;
    if (descriptor_read(tool->messages, buffer, &size, wait_ms) != TRANSFER_OK)
        descriptor_close(&tool->messages);
    g_string_append_len(tool->said, (const char *)buffer, (gssize)size);
    if (tool->said->len > READ_SIZE)
        g_string_erase(tool->said, 0, READ_SIZE / 2);
}

bool tool_read(Tool *tool, uint8_t buffer[READ_SIZE], Span *bytes, int wait_ms)
{
    if (tool->fault)
        return false;
    size_t size = READ_SIZE;
    Transfer transfer = descriptor_read(tool->output, buffer, &size, wait_ms);
    *bytes = span(buffer, size);
    if (!size)
        read_messages(tool, 0);
    return transfer == TRANSFER_OK;
}

void tool_pass_output(Tool *tool, Blocks *blocks)
{
    uint8_t *buffer = arena_bytes(tool->arena, READ_SIZE);
    bool is_asked = false;
    Span bytes;
    while (tool_read(tool, buffer, &bytes,
                     feed_queued_size(blocks->feed) ? OFFER_INTERVAL_MS : WAKE_INTERVAL_MS)) {
        blocks_take(blocks, bytes);
        if (feed_should_stop(blocks->feed) && !is_asked) {
            process_ask_to_end(tool->child);
            is_asked = true;
        }
    }
}

const char *tool_finish(Tool *tool)
{
    const char *fault = tool->fault;
    if (!fault) {
        descriptor_close(&tool->output);
        while (tool->messages != NO_FILE)
            read_messages(tool, WAKE_INTERVAL_MS);
        bool was_killed = false;
        const char *end = process_wait(tool->arena, tool->child, &was_killed);
        if (end || tool->fails_by_complaining)
            fault = tshark_last_complaint(tool->arena, tool->name, tool->said->str);
        if (end && !fault)
            fault = arena_printf(tool->arena, "%s %s", tool->name, end);
    }
    g_string_free(tool->said, true);
    return fault;
}
