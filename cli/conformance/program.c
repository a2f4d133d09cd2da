/* One run of a program under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/program.h"

#include <glib/gstdio.h>

#include "base/text.h"

#define READ_SIZE 65536
#define LONGEST_MESSAGE 200
/* Nothing tells that a process has ended, but its pipes close just before. */
#define EXIT_POLL_MS 1

static char *write_key_file(const TextList *keys, GError **error)
{
    char *path = NULL;
    int file = g_file_open_tmp("sealshark-XXXXXX.keys", &path, error);
    if (file == NO_FILE)
        return NULL;
    descriptor_close(&file);
    g_autoptr(Arena) arena = arena_new();
    Writer text = writer_on(arena);
    for (size_t i = 0; i < keys->count; i++)
        writer_printf(&text, "%s\n", keys->items[i]);
    if (g_file_set_contents_full(path, writer_string(&text), -1, G_FILE_SET_CONTENTS_NONE, 0600,
                                 error))
        return path;
    g_unlink(path);
    g_free(path);
    return NULL;
}

static void release(Program *program)
{
    child_close_pipes(&program->child);
    if (program->key_file)
        g_unlink(program->key_file);
    g_clear_pointer(&program->key_file, g_free);
    program->child.id = 0;
}

bool program_start(Program *program, const TextList *arguments, const TextList *keys,
                   GError **error)
{
    *program = (Program){.key_file = write_key_file(keys, error), .status = -1};
    if (!program->key_file)
        return false;
    g_autofree const char **words = g_new0(const char *, arguments->count + 1);
    for (size_t i = 0; i < arguments->count; i++)
        words[i] = arguments->items[i];
    g_auto(GStrv) environment =
        g_environ_setenv(g_get_environ(), "SEALSHARK_KEYFILE", program->key_file, true);
    bool is_started = child_start(&program->child, words, environment, 0, error);
    if (!is_started)
        release(program);
    return is_started;
}

static void keep_messages(Program *program, Span more)
{
    more = span_tail(more, PROGRAM_KEPT_MESSAGES);
    size_t kept = MIN(program->last_size, PROGRAM_KEPT_MESSAGES - more.size);
    memmove(program->last_messages, program->last_messages + program->last_size - kept, kept);
    span_copy(program->last_messages + kept, more);
    program->last_size = kept + more.size;
}

bool program_exchange(Program *program, Span *unsent, Writer *received, int wait_ms)
{
    Child *child = &program->child;
    /* Asked first, so that all it wrote is in the pipes. A child of its own may hold them open. */
    bool has_ended = process_has_ended(child->id, &program->status);
    if (!has_ended)
        descriptors_wait((int[]){child->output, child->messages}, 2,
                         unsent->size ? child->input : NO_FILE,
                         child->output == NO_FILE ? MIN(wait_ms, EXIT_POLL_MS) : wait_ms);
    if (unsent->size && child->input != NO_FILE &&
        descriptor_write(child->input, unsent, 0) != TRANSFER_OK)
        descriptor_close(&child->input);
    if (child->input == NO_FILE)
        *unsent = SPAN_EMPTY;

    uint8_t buffer[READ_SIZE];
    keep_messages(program, pipe_take(&child->messages, buffer, sizeof buffer));
    Span output = pipe_take(&child->output, buffer, sizeof buffer);
    writer_put(received, output);
    return !has_ended || output.size;
}

const char *program_end(Program *program, Arena *arena)
{
    if (!program->child.id)
        return NULL;
    bool was_killed = false;
    process_kill(program->child.id);
    const char *ending = process_wait(arena, program->child.id, &was_killed);
    release(program);
    return ending;
}

const char *program_last_message(const Program *program, Arena *arena)
{
    Span text = text_trim(span(program->last_messages, program->last_size));
    for (size_t end; (end = span_find(text, 0, '\n')) < text.size;)
        text = span_from(text, end + 1);
    return text.size ? text_printable(arena, text, LONGEST_MESSAGE) : NULL;
}
