/* A file that is written whole or not at all.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/output.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/guard.h"
#include "cli/process.h"

#define OPEN_OUTPUTS 4

static const char *volatile unfinished[OPEN_OUTPUTS];

static void remove_unfinished(void)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i])
            g_unlink(unfinished[i]);
}

static void replace_unfinished(const char *old, const char *new)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i] == old) {
            unfinished[i] = new;
            return;
        }
}

static bool cannot_write(Output *output, int error)
{
    return command_fail(output->command, "cannot write %s: %s", output->name, g_strerror(error));
}

static bool refuse_to_replace(Output *output, const char *why)
{
    return command_fail(output->command, "%s %s; name another file, or replace it with --force",
                        output->name, why);
}

static Span old_content(const Output *output)
{
    return span(g_mapped_file_get_contents(output->old), g_mapped_file_get_length(output->old));
}

static bool may_replace(Output *output, unsigned flags)
{
    if (g_access(output->path, W_OK) != 0)
        return cannot_write(output, errno);
    if (output->command->force || flags & OUTPUT_UPDATE)
        return true;
    if (flags & OUTPUT_NEW)
        return refuse_to_replace(output, "exists");
    output->old = g_mapped_file_new(output->path, FALSE, NULL);
    if (guard_is_input(output->command, output->path, flags & OUTPUT_IN_PLACE))
        output->objection = "is an input of this command";
    else if (output->old && !(flags & OUTPUT_OWN))
        output->objection = guard_objection(output->command, output->path, old_content(output));
    if (!output->objection)
        g_clear_pointer(&output->old, g_mapped_file_unref);
    return !output->objection || output->old || refuse_to_replace(output, output->objection);
}

static bool open_descriptor(Output *output, int file)
{
    output->stream = file < 0 ? NULL : fdopen(file, "wb");
    if (output->stream)
        return true;
    cannot_write(output, errno);
    descriptor_close(&file);
    return false;
}

static char *unique_path_in(const char *folder)
{
    g_autofree char *unique = g_uuid_string_random();
    g_autofree char *name = g_strdup_printf(".sealshark-%.13s", unique);
    return g_build_filename(folder, name, NULL);
}

FILE *open_nameless_file(void)
{
    g_autofree char *path = unique_path_in(g_get_tmp_dir());
    int file = file_create(path, true, NULL);
    FILE *stream = file != NO_FILE && g_unlink(path) == 0 ? fdopen(file, "w+b") : NULL;
    if (!stream)
        descriptor_close(&file);
    return stream;
}

static bool open_temporary(Output *output, bool replaces, unsigned flags)
{
    g_autofree char *folder = g_path_get_dirname(output->path);
    g_autofree char *name = unique_path_in(folder);
    signals_end_after(remove_unfinished);
    int file = file_create(name, flags & OUTPUT_SECRET, replaces ? output->path : NULL);
    if (file == NO_FILE)
        return cannot_write(output, errno);
    output->temporary = arena_string(output->command->arena, span_text(name));
    replace_unfinished(NULL, output->temporary);
    return open_descriptor(output, file);
}

static bool claim_path(Command *command, const char *path)
{
    g_autofree char *absolute = path_for_comparing(path);
    bool is_device = g_str_has_prefix(absolute, "/dev/") || strcmp(path, null_device) == 0;
    TextList *claimed = &command->output_paths;
    for (size_t i = 0; i < claimed->count; i++)
        if (strcmp(claimed->items[i], absolute) == 0 && !is_device)
            return command_misuse(command, "%s is named for two outputs", path);
    text_list_add(command->arena, claimed, arena_string(command->arena, span_text(absolute)));
    return true;
}

bool is_standard_output(const char *path)
{
    return is_standard_stream(path) || (is_open_as(path, STDOUT_FILENO) && !isatty(STDOUT_FILENO) &&
                                        !same_file(path, null_device));
}

/* Another descriptor that the shell opened for `path`, perhaps to append; or else -1. */
static int inherited_descriptor(const char *path)
{
    uint64_t number = STDERR_FILENO;
    if (g_str_has_prefix(path, "/dev/fd/") || g_str_has_prefix(path, "/proc/self/fd/"))
        text_to_number(strrchr(path, '/') + 1, &number);
    return is_open_as(path, (int)number) ? (int)number : -1;
}

bool output_open(Output *output, Command *command, const char *path, unsigned flags)
{
    *output = (Output){.command = command, .name = path, .path = path};
    if (!(flags & OUTPUT_UPDATE) && is_standard_output(path)) {
        output->name = "to standard output";
        output->stream = stdout;
        return true;
    }
    if (!claim_path(command, path))
        return false;
    FileKind kind = file_status(path).kind;
    if (kind == FILE_KIND_NONE) {
        output->must_be_new = flags & OUTPUT_NEW && !command->force;
        if (output->must_be_new && link_status(path).kind != FILE_KIND_NONE)
            return refuse_to_replace(output, "exists");
        return open_temporary(output, false, flags);
    }
    if (kind != FILE_KIND_REGULAR) {
        output->stream = g_fopen(path, "wb");
        return output->stream || cannot_write(output, errno);
    }
    int inherited = flags & OUTPUT_UPDATE ? -1 : inherited_descriptor(path);
    if (inherited >= 0)
        return open_descriptor(output, dup(inherited));
    g_autofree char *resolved = path_resolve(path);
    if (resolved)
        output->path = arena_string(command->arena, span_text(resolved));
    return may_replace(output, flags) && open_temporary(output, true, flags);
}

void output_write(Output *output, Span bytes)
{
    if (output->old && !output->error && bytes.size &&
        !span_equal(bytes,
                    span_head(span_from(old_content(output), (size_t)output->size), bytes.size)))
        output->error = EEXIST;
    if (output->stream && !output->error && bytes.size &&
        fwrite(bytes.data, 1, bytes.size, output->stream) != bytes.size)
        output->error = errno;
    if (output->checksum)
        g_checksum_update(output->checksum, bytes.data, (gssize)bytes.size);
    output->size += bytes.size;
}

bool output_flush(Output *output)
{
    if (output->old &&
        (output->error ? output->error == EEXIST : output->size != old_content(output).size))
        return refuse_to_replace(output, output->objection);
    if (output->stream && !output->error &&
        (fflush(output->stream) != 0 ||
         (output->temporary && g_fsync(fileno(output->stream)) != 0)))
        output->error = errno;
    return !output->error || cannot_write(output, output->error);
}

static bool put_in_place(Output *output)
{
    /* Windows replaces no file that is mapped. */
    g_clear_pointer(&output->old, g_mapped_file_unref);
    if (file_rename(output->temporary, output->path, !output->must_be_new))
        return true;
    /* It may have appeared meanwhile. */
    return errno == EEXIST ? refuse_to_replace(output, "exists") : cannot_write(output, errno);
}

bool output_commit(Output *output)
{
    bool done = output_flush(output) && (!output->temporary || put_in_place(output));
    output_discard(output);
    return done;
}

void output_discard(Output *output)
{
    if (output->stream && output->stream != stdout)
        fclose(output->stream);
    if (output->temporary) {
        g_unlink(output->temporary);
        replace_unfinished(output->temporary, NULL);
    }
    g_clear_pointer(&output->old, g_mapped_file_unref);
    output->stream = NULL;
    output->temporary = NULL;
}
