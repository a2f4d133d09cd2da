/* A file that is written whole or not at all.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "keyfile/keyfile.h"

#define OPEN_OUTPUTS 4
#define LONGEST_KEY_FILE_SNIFFED 65536

static const char *volatile unfinished[OPEN_OUTPUTS];

static void remove_unfinished(int signal_number)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i])
            unlink(unfinished[i]);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static void replace_unfinished(const char *old, const char *new)
{
    for (size_t i = 0; i < OPEN_OUTPUTS; i++)
        if (unfinished[i] == old) {
            unfinished[i] = new;
            return;
        }
}

static void catch_signals(void)
{
    static const int fatal[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE};
    for (size_t i = 0; i < G_N_ELEMENTS(fatal); i++)
        if (signal(fatal[i], remove_unfinished) == SIG_IGN)
            signal(fatal[i], SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* the write fails instead, and is reported */
}

bool same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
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

static void ignore_problem(void *context G_GNUC_UNUSED, const char *problem G_GNUC_UNUSED)
{
}

static bool holds_keys(const Output *output, const struct stat *old)
{
    const TextList *used = &output->command->key_paths;
    for (size_t i = 0; i < used->count; i++)
        if (same_file(used->items[i], output->path))
            return true;
    if (old->st_size > LONGEST_KEY_FILE_SNIFFED)
        return g_str_has_suffix(output->path, ".keys");
    g_autoptr(KeyStore) store = key_store_new();
    key_file_free(key_file_open(output->path, store, ignore_problem, NULL));
    for (size_t i = 0; i < key_store_count(store); i++)
        if (key_kind_is_secret(key_store_at(store, i)->kind))
            return true;
    return false;
}

static bool may_replace(Output *output, const struct stat *old, unsigned flags)
{
    if (access(output->path, W_OK) != 0)
        return cannot_write(output, errno);
    if (output->command->force || flags & OUTPUT_UPDATE)
        return true;
    if (flags & OUTPUT_NEW)
        return refuse_to_replace(output, "exists");
    return !holds_keys(output, old) || refuse_to_replace(output, "holds keys");
}

static bool open_temporary(Output *output, const struct stat *old, unsigned flags)
{
    Arena *arena = output->command->arena;
    g_autofree char *folder = g_path_get_dirname(output->path);
    char *name = arena_printf(arena, "%s/.sealshark-XXXXXX", folder);
    catch_signals();
    int file = g_mkstemp_full(name, O_WRONLY, old || flags & OUTPUT_SECRET ? 0600 : 0666);
    if (file < 0)
        return cannot_write(output, errno);
    output->temporary = name;
    replace_unfinished(NULL, name);
    output->stream = fdopen(file, "wb");
    if (!output->stream) {
        close(file);
        return cannot_write(output, errno);
    }
    if (!old)
        return true;
    /* Where the owner cannot be kept, the old group's rights must not pass to another group. */
    bool same_owner = fchown(file, old->st_uid, old->st_gid) == 0;
    mode_t mode = old->st_mode & (same_owner ? 0777 : 0707);
    return flags & OUTPUT_SECRET || fchmod(file, mode) == 0 || cannot_write(output, errno);
}

static bool claim_path(Command *command, const char *path)
{
    g_autofree char *absolute = g_canonicalize_filename(path, NULL);
    TextList *claimed = &command->output_paths;
    for (size_t i = 0; i < claimed->count; i++)
        if (strcmp(claimed->items[i], absolute) == 0 && !g_str_has_prefix(absolute, "/dev/"))
            return command_misuse(command, "%s is named for two outputs", path);
    text_list_add(command->arena, claimed, arena_string(command->arena, span_text(absolute)));
    return true;
}

bool output_open(Output *output, Command *command, const char *path, unsigned flags)
{
    *output = (Output){.command = command, .name = path, .path = path};
    if (is_standard_stream(path)) {
        output->name = "to standard output";
        output->stream = stdout;
        return true;
    }
    if (!claim_path(command, path))
        return false;
    struct stat old;
    if (stat(path, &old) != 0) {
        output->must_be_new = flags & OUTPUT_NEW && !command->force;
        return open_temporary(output, NULL, flags);
    }
    if (!S_ISREG(old.st_mode)) {
        output->stream = fopen(path, "wb");
        return output->stream || cannot_write(output, errno);
    }
    char *resolved = realpath(path, NULL);
    if (resolved)
        output->path = arena_string(command->arena, span_text(resolved));
    free(resolved);
    return may_replace(output, &old, flags) && open_temporary(output, &old, flags);
}

void output_write(Output *output, Span bytes)
{
    if (output->stream && !output->error && bytes.size &&
        fwrite(bytes.data, 1, bytes.size, output->stream) != bytes.size)
        output->error = errno;
    output->size += bytes.size;
}

bool output_flush(Output *output)
{
    if (output->stream && !output->error &&
        (fflush(output->stream) != 0 || (output->temporary && fsync(fileno(output->stream)) != 0)))
        output->error = errno;
    return !output->error || cannot_write(output, output->error);
}

static bool put_in_place(Output *output)
{
    /* link() refuses a file that has appeared meanwhile. Some file systems have only rename(). */
    if (output->must_be_new) {
        if (link(output->temporary, output->path) == 0)
            return true;
        if (errno == EEXIST)
            return refuse_to_replace(output, "exists");
    }
    return rename(output->temporary, output->path) == 0 || cannot_write(output, errno);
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
        unlink(output->temporary);
        replace_unfinished(output->temporary, NULL);
    }
    output->stream = NULL;
    output->temporary = NULL;
}
