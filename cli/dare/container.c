/* sealshark dare: create, pack and append.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <glib/gstdio.h>
#include <inttypes.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/file.h"
#include "cli/dare/extend.h"
#include "cli/dare/folder.h"
#include "cli/dare/source.h"
#include "cli/dare/writing.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/lock.h"
#include "cli/system/files.h"

/* Enough of a container's end to tell it from any other. */
#define TELLING_END (64 * KIB)

/* A container that is being written. */
typedef struct {
    Command *command;
    const DareWriting *settings;
    DareAppender appender;
    Result *result;
} Container;

static bool add_named_frame(Container *container, Arena *scratch, const char *path,
                            const char *name, Span payload)
{
    DareInput input = dare_input_of(scratch, container->settings, payload);
    input.file_name = name;
    Span frame = SPAN_NONE;
    const char *fault = dare_container_append(&container->appender, scratch, &input, &frame);
    if (fault)
        return command_fail(container->command, "%s: %s", input_name(path), fault);
    result_add(container->result, frame);
    return true;
}

static bool add_frame(Container *container, Arena *scratch, const char *path, Span payload)
{
    g_autofree char *name = is_standard_stream(path) ? NULL : g_filename_display_basename(path);
    return add_named_frame(container, scratch, path, name, payload);
}

static bool add_stream(Container *container, const char *path, FILE *stream)
{
    g_autoptr(Arena) scratch = arena_new();
    size_t frame_size = (size_t)container->settings->frame_size;
    for (; !feof(stream) && !container->result->output.error; arena_clear(scratch)) {
        uint8_t *payload = arena_bytes(scratch, frame_size);
        size_t size = fread(payload, 1, frame_size, stream);
        if (ferror(stream))
            return command_fail(container->command, "cannot read %s: %s", input_name(path),
                                g_strerror(errno));
        if (size && !add_frame(container, scratch, path, span(payload, size)))
            return false;
    }
    return true;
}

static bool add_file(Container *container, const char *path)
{
    Command *command = container->command;
    if (container->settings->frame_size == UNSET) {
        Span payload = read_payload(command, path);
        return payload.data && add_frame(container, command->arena, path, payload);
    }
    if (command->hex_input)
        return command_misuse(command, "--hex-input does not go with --frame-size");
    if (is_standard_stream(path))
        return add_stream(container, path, stdin);
    FILE *stream = g_fopen(path, "rb");
    if (!stream)
        return command_fail(command, "cannot read %s: %s", path, g_strerror(errno));
    bool done = add_stream(container, path, stream);
    fclose(stream);
    return done;
}

static bool input_is_redirected(void)
{
    FileStatus input = descriptor_status(STDIN_FILENO);
    return input.kind == FILE_KIND_PIPE || (input.kind == FILE_KIND_REGULAR && input.size);
}

/* Adds the operands from `first` on, or else standard input if `needs_input`. */
static bool add_operands(Container *container, size_t first, bool needs_input)
{
    Command *command = container->command;
    if (!needs_input && command->operands.count == first && input_is_redirected())
        fputs("sealshark: no FILE is named, so no data is added; name - to add standard input\n",
              stderr);
    for (size_t i = first; i < MAX(command->operands.count, first + needs_input); i++)
        if (!add_file(container, command_operand(command, i)))
            return false;
    return true;
}

static bool plan_signature(Container *container)
{
    if (!container->settings->sign_all)
        return true;
    if (!container->settings->signers.count)
        return command_misuse(container->command, "--sign-all needs --signer");
    container->appender.signs_at_end = true;
    const char *fault = dare_container_closing_fault(&container->appender);
    return !fault || command_fail(container->command, "--sign-all: %s", fault);
}

/* Adds the meta frame with the index, the signature or both. */
static bool add_ending(Container *container)
{
    const DareWriting *settings = container->settings;
    Arena *arena = container->command->arena;
    Span frame = SPAN_NONE;
    const char *fault = NULL;
    if (settings->sign_all)
        fault = dare_container_close(&container->appender, arena, settings->index, &frame);
    else if (settings->index)
        fault = dare_container_append_index(&container->appender, arena, &frame);
    if (fault)
        return command_fail(container->command, "%s: %s",
                            settings->sign_all ? "--sign-all" : "--index", fault);
    result_add(container->result, frame);
    return true;
}

static bool begin(Container *container)
{
    Command *command = container->command;
    const DareWriting *settings = container->settings;
    DareOptions options;
    if (!dare_read_options(command, settings, &options))
        return false;
    Span first = SPAN_NONE;
    const char *fault = dare_container_begin(&container->appender, command->arena, &options,
                                             (DareContainerType)settings->style.container,
                                             !settings->style.unlinked, &first);
    if (fault)
        return command_fail(command, "%s", fault);
    container->appender.forgets_frames = !settings->index;
    container->appender.exchanges_each_frame = settings->style.exchange_each_frame;
    if (!plan_signature(container) ||
        !result_open(container->result, command, command->output, OUTPUT_NEW))
        return false;
    result_add(container->result, first);
    return true;
}

bool dare_run_create(Command *command, const void *data)
{
    const DareWriting *settings = data;
    g_auto(Result) result = {0};
    Container container = {.command = command, .settings = settings, .result = &result};
    return begin(&container) && add_operands(&container, 0, settings->frame_size != UNSET) &&
           add_ending(&container) && result_commit(&result);
}

static bool add_member(Container *container, const char *folder, const char *name)
{
    g_autoptr(Arena) scratch = arena_new();
    g_autofree char *path = g_build_filename(folder, name, NULL);
    const char *error = NULL;
    Span payload = file_read_path(scratch, path, LIMIT_DARE_WRITTEN_SIZE, &error);
    return payload.data ? add_named_frame(container, scratch, path, name, payload)
                        : command_fail(container->command, "cannot read %s: %s", path, error);
}

bool dare_run_pack(Command *command, const void *data)
{
    const char *folder = command_operand(command, 0);
    g_auto(Result) result = {0};
    Container container = {.command = command, .settings = data, .result = &result};
    TextList names = {0};
    if (!folder_list(command, folder, &names) || !begin(&container))
        return false;
    for (size_t i = 0; i < names.count; i++)
        if (!add_member(&container, folder, names.items[i]))
            return false;
    return add_ending(&container) && result_commit(&result);
}

/* Continues the container in `*bytes`, and takes a torn end off them if that was asked for. */
static bool resume(Container *container, const DareOptions *options, const char *path, Span *bytes)
{
    Command *command = container->command;
    DareAppender *appender = &container->appender;
    const char *fault =
        (container->settings->quick ? dare_container_resume_quickly : dare_container_resume)(
            appender, command->arena, options, command->keys, *bytes);
    if (appender->torn_size && !container->settings->drop_torn_end)
        return command_fail(command,
                            "%s has a torn end: its last %zu bytes are a truncated frame, as an "
                            "interrupted append leaves one; remove them with --drop-torn-end",
                            path, appender->torn_size);
    if (appender->torn_size) {
        *bytes = span_drop_tail(*bytes, appender->torn_size);
        fault = dare_container_resume(appender, command->arena, options, command->keys, *bytes);
    }
    return !fault || command_fail(command, "%s: %s", path, fault);
}

static void mention(const char *path, uint64_t unchecked_frames, size_t torn_size)
{
    if (unchecked_frames)
        fprintf(stderr,
                "sealshark: %s: frames 1 to %" PRIu64 " were not checked, because of --quick\n",
                path, unchecked_frames);
    if (torn_size)
        fprintf(stderr, "sealshark: %s: removed a torn end of %zu bytes\n", path, torn_size);
}

bool dare_run_append(Command *command, const void *data)
{
    const DareWriting *settings = data;
    const char *path = command_operand(command, 0);
    g_auto(FileLock) lock = {0};
    g_auto(DareBytes) old = {0};
    g_auto(Result) result = {0};
    Container container = {.command = command, .settings = settings, .result = &result};
    DareOptions options;
    if (settings->quick && settings->index)
        return command_misuse(command, "--index needs every frame, so it does not go with --quick");
    if (!load_key_option(command) || !dare_read_options(command, settings, &options) ||
        !file_lock(&lock, command, path, false) || !dare_bytes_read(&old, command, path))
        return false;
    if (settings->master)
        key_store_add(command->keys,
                      read_key(command, KEY_DARE_MASTER, "master", settings->master));
    Span kept = old.bytes;
    if (!resume(&container, &options, path, &kept) || !plan_signature(&container))
        return false;
    command_vary_seed(command, settings->quick ? span_tail(kept, TELLING_END) : kept);

    /* Hex is written anew. Otherwise the frames wait in a file without a name until all are made.
     */
    command->hex = old.was_hex;
    if (!result_open(&result, command, old.was_hex ? path : NULL,
                     old.was_hex ? OUTPUT_UPDATE : OUTPUT_PUBLIC))
        return false;
    if (old.was_hex)
        result_add(&result, kept);
    Span torn = arena_copy(command->arena, span_from(old.bytes, kept.size));
    bool needs_input = !settings->index && !settings->sign_all && !settings->drop_torn_end;
    if (!add_operands(&container, 1, needs_input) || !add_ending(&container))
        return false;
    /* Windows shortens no file that is mapped. */
    dare_bytes_clear(&old);
    if (!(old.was_hex ? result_commit(&result) : extend_file(path, torn, &result)))
        return false;
    mention(path, container.appender.unchecked_frames, torn.size);
    return true;
}
