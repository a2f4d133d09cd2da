/* Runs one of Wireshark's small programs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/tool.h"

#include "base/text.h"

/* While bytes wait for tshark, they are offered this often. */
#define OFFER_INTERVAL_MS 1
/* Once tshark takes no more, one that was asked to end has this long. */
#define TIME_TO_END G_TIME_SPAN_SECOND

Tool tool_start(Arena *arena, const Tshark *tshark, const TextList *words, bool is_fed)
{
    Tool tool = {arena, words->items[0], .child = {0, NO_FILE, NO_FILE, NO_FILE},
                 .said = g_string_new(NULL)};
    g_autofree char *program = wireshark_find_program(tool.name);
    if (!program) {
        tool.fault = arena_printf(arena, "%s is not %s", tool.name, wireshark_places);
        return tool;
    }
    TextList arguments = {0};
    if (tshark)
        text_list_add_all(arena, &arguments, &tshark->as_user);
    text_list_add(arena, &arguments, program);
    text_list_add_all(arena, &arguments, &(TextList){words->items + 1, words->count - 1});
    text_list_add(arena, &arguments, NULL);

    unsigned flags = CHILD_WILL_BE_ASKED;
    if (!is_fed)
        flags |= CHILD_HAS_OUR_INPUT;
    if (!tshark)
        flags |= CHILD_MAY_CAPTURE;
    g_autoptr(GError) error = NULL;
    if (!child_start(&tool.child, arguments.items, tshark ? tshark->environment : NULL, flags,
                     &error))
        tool.fault = arena_string(arena, span_text(error->message));
    return tool;
}

/* Keeps the last of them, among which is its last complaint. */
static void read_messages(Tool *tool)
{
    uint8_t buffer[4096];
    Span more = pipe_take(&tool->child.messages, buffer, sizeof buffer);
    g_string_append_len(tool->said, (const char *)more.data, (gssize)more.size);
    if (tool->said->len > READ_SIZE)
        g_string_erase(tool->said, 0, READ_SIZE / 2);
}

bool tool_read(Tool *tool, uint8_t buffer[READ_SIZE], Span *bytes, int wait_ms)
{
    if (tool->fault)
        return false;
    size_t size = READ_SIZE;
    Transfer transfer = descriptor_read(tool->child.output, buffer, &size, wait_ms);
    *bytes = span(buffer, size);
    if (!size)
        read_messages(tool);
    return transfer == TRANSFER_OK;
}

void tool_pass_output(Tool *tool, Blocks *blocks)
{
    uint8_t *buffer = arena_bytes(tool->arena, READ_SIZE);
    int64_t asked_at = 0;
    Span bytes;
    while (tool_read(tool, buffer, &bytes,
                     feed_queued_size(blocks->feed) ? OFFER_INTERVAL_MS : WAKE_INTERVAL_MS)) {
        blocks_take(blocks, bytes);
        if (feed_should_stop(blocks->feed) && !asked_at) {
            process_ask_to_end(tool->child.id);
            asked_at = g_get_monotonic_time();
        }
        if (asked_at && feed_is_cut_off(blocks->feed) &&
            g_get_monotonic_time() > asked_at + TIME_TO_END)
            process_kill(tool->child.id);
    }
}

const char *tool_finish(Tool *tool)
{
    const char *fault = tool->fault;
    if (!fault) {
        descriptor_close(&tool->child.output);
        while (tool->child.messages != NO_FILE) {
            descriptors_wait(&tool->child.messages, 1, NO_FILE, WAKE_INTERVAL_MS);
            read_messages(tool);
        }
        bool was_killed = false;
        const char *end = process_wait(tool->arena, tool->child.id, &was_killed);
        if (end || tool->fails_by_complaining)
            fault = tshark_last_complaint(tool->arena, tool->name, tool->said->str);
        if (end && !fault)
            fault = arena_printf(tool->arena, "%s %s", tool->name, end);
    }
    g_string_free(tool->said, true);
    return fault;
}
