/* The key file that goes with generated traffic.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/key_log.h"

#include "base/bounds.h"
#include "base/file.h"

static Span last_line(Arena *arena, GChecksum *checksum)
{
    return span_text(arena_printf(
        arena, "# Test keys; sealshark may replace this file until it is edited. %.16s\n",
        g_checksum_get_string(checksum)));
}

static bool is_unedited(const char *path)
{
    g_autoptr(Arena) arena = arena_new();
    const char *error = NULL;
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR))
        return false;
    Span content = file_read_path(arena, path, LIMIT_KEY_FILE_SIZE, &error);
    g_autoptr(GChecksum) of_nothing = g_checksum_new(G_CHECKSUM_SHA256);
    size_t size = last_line(arena, of_nothing).size;
    Span keys = span_drop_tail(content, size);
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, keys.data, (gssize)keys.size);
    return span_equal(span_tail(content, size), last_line(arena, checksum));
}

bool key_log_open(KeyLog *log, Command *command, const char *path)
{
    if (!output_open(&log->output, command, path,
                     is_unedited(path) ? OUTPUT_SECRET | OUTPUT_OWN : OUTPUT_KEY))
        return false;
    log->checksum = g_checksum_new(G_CHECKSUM_SHA256);
    return true;
}

void key_log_add_line(KeyLog *log, Arena *arena, const char *text)
{
    if (!log->checksum)
        return;
    Span line = span_text(arena_printf(arena, "%s\n", text));
    g_checksum_update(log->checksum, line.data, (gssize)line.size);
    output_write(&log->output, line);
}

void key_log_add(KeyLog *log, Arena *arena, Key key, const char *label, const char *option)
{
    if (!log->checksum)
        return;
    key.label = label;
    const char *line = key_line(arena, &key);
    key_log_add_line(log, arena, option ? arena_printf(arena, "%s %s", line, option) : line);
}

bool key_log_finish(KeyLog *log)
{
    if (!log->checksum)
        return true;
    output_write(&log->output, last_line(log->output.command->arena, log->checksum));
    return output_flush(&log->output);
}

void key_log_discard(KeyLog *log)
{
    output_discard(&log->output);
    g_clear_pointer(&log->checksum, g_checksum_free);
}
