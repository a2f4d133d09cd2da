/* A verb's input, keys and result.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/io.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/file.h"
#include "base/text.h"
#include "keyfile/keyfile.h"

const char *input_name(const char *path)
{
    return is_standard_stream(path) ? "standard input" : path;
}

Span read_file(Command *command, const char *path, size_t limit)
{
    const char *error = NULL;
    Span content = is_standard_stream(path) ? file_read_stream(command->arena, stdin, limit, &error)
                                            : file_read_path(command->arena, path, limit, &error);
    if (!content.data)
        command_fail(command, "cannot read %s: %s", input_name(path), error);
    return content;
}

static Span from_hex(Arena *arena, Span content)
{
    Span text = text_trim(text_to_utf8(arena, content));
    return text.size ? hex_decode(arena, text) : SPAN_EMPTY;
}

Span read_payload(Command *command, const char *path)
{
    Span content = read_file(command, path, LIMIT_RECORD_SIZE);
    if (!content.data || !command->hex_input)
        return content;
    Span bytes = from_hex(command->arena, content);
    if (!bytes.data)
        command_fail(command, "%s is not an even number of hex digits, as --hex-input expects",
                     input_name(path));
    return bytes;
}

Span read_encoded(Command *command, const char *path)
{
    Span content = read_file(command, path, LIMIT_RECORD_SIZE);
    Span bytes = content.data ? from_hex(command->arena, content) : SPAN_NONE;
    return bytes.data ? bytes : content;
}

bool write_file(Command *command, const char *path, Span bytes, unsigned flags)
{
    g_auto(Output) output = {0};
    if (!output_open(&output, command, path, flags))
        return false;
    output_write(&output, bytes);
    return output_commit(&output);
}

static bool is_printable(Span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (!g_ascii_isprint(bytes.data[i]) && bytes.data[i] != '\n' && bytes.data[i] != '\t')
            return false;
    return true;
}

static void write_as(Output *output, Span bytes, bool as_hex)
{
    if (!as_hex) {
        output_write(output, bytes);
        return;
    }
    g_autoptr(Arena) arena = arena_new();
    output_write(output, span_text(hex_encode(arena, bytes)));
}

/* Raw bytes could send a terminal commands. */
static bool shows_as_hex(const Command *command, bool printable)
{
    return command->hex || (!printable && isatty(STDOUT_FILENO));
}

static bool commit_as(Output *output, bool as_hex)
{
    output_write(output, span_text(as_hex ? "\n" : ""));
    return output_commit(output);
}

bool result_open(Result *result, Command *command, const char *path, unsigned flags)
{
    *result = (Result){.is_spooled = is_standard_stream(path), .is_printable = true};
    if (!result->is_spooled)
        return output_open(&result->output, command, path, flags);
    result->output = (Output){.command = command, .name = "a temporary file", .stream = tmpfile()};
    return result->output.stream ||
           command_fail(command, "cannot make a temporary file: %s", g_strerror(errno));
}

void result_add(Result *result, Span bytes)
{
    result->is_printable = result->is_printable && is_printable(bytes);
    write_as(&result->output, bytes, !result->is_spooled && result->output.command->hex);
}

bool result_commit(Result *result)
{
    Command *command = result->output.command;
    if (!result->is_spooled)
        return commit_as(&result->output, command->hex);
    FILE *spool = result->output.stream;
    g_auto(Output) output = {0};
    if (!output_flush(&result->output) || !output_open(&output, command, NULL, OUTPUT_PUBLIC))
        return false;
    const char *error = fseek(spool, 0, SEEK_SET) == 0 ? NULL : g_strerror(errno);
    if (!error && command->report.as_json)
        command->report.result = file_read_stream(command->arena, spool, LIMIT_RECORD_SIZE, &error);
    bool as_hex = !command->report.as_json && shows_as_hex(command, result->is_printable);
    while (!error && !feof(spool)) {
        uint8_t part[16 * KIB];
        size_t size = fread(part, 1, sizeof part, spool);
        error = ferror(spool) ? g_strerror(errno) : NULL;
        write_as(&output, span(part, size), as_hex);
    }
    return error ? command_fail(command, "cannot read the result back: %s", error)
                 : commit_as(&output, as_hex);
}

void result_discard(Result *result)
{
    output_discard(&result->output);
}

bool write_result(Command *command, Span bytes, unsigned flags)
{
    bool to_stream = is_standard_stream(command->output);
    if (to_stream && command->report.as_json) {
        command->report.result = bytes;
        return true;
    }
    g_auto(Output) output = {0};
    if (!output_open(&output, command, command->output, flags))
        return false;
    bool as_hex = shows_as_hex(command, !to_stream || is_printable(bytes));
    write_as(&output, bytes, as_hex);
    return commit_as(&output, as_hex);
}

bool file_lock(FileLock *lock, Command *command, const char *path, bool create)
{
    /* Whoever held the lock before may have renamed a new version into place. */
    struct stat held;
    struct stat named;
    do {
        file_unlock(lock);
        int file = open(path, O_RDWR | (create ? O_CREAT : 0), 0600);
        lock->stream = file < 0 ? NULL : fdopen(file, "rb");
        if (!lock->stream || flock(file, LOCK_EX) != 0 || fstat(file, &held) != 0 ||
            stat(path, &named) != 0)
            return command_fail(command, "cannot update %s: %s", path, g_strerror(errno));
    } while (held.st_ino != named.st_ino);
    return S_ISREG(held.st_mode) ||
           command_fail(command, "cannot update %s: it is not a regular file", path);
}

void file_unlock(FileLock *lock)
{
    if (lock->stream)
        fclose(lock->stream);
    lock->stream = NULL;
}

static void print_problem(void *command, const char *problem)
{
    command_fail(command, "%s", problem);
}

bool load_keys(Command *command, const char *path)
{
    text_list_add(command->arena, &command->key_paths, path);
    key_file_free(key_file_open(path, command->keys, print_problem, command));
    return command->status == EXIT_OK;
}

bool load_key_option(Command *command)
{
    const char *path = command->key_file ? command->key_file : g_getenv("SEALSHARK_KEYFILE");
    return !path || !*path || key_store_count(command->keys) || load_keys(command, path);
}

static const Key *find_labelled(Command *command, KeyKind kind, const char *option,
                                const char *label)
{
    if (!load_key_option(command))
        return NULL;
    for (size_t i = 0; i < key_store_count(command->keys); i++) {
        const Key *key = key_store_at(command->keys, i);
        bool fits = key->kind == kind ||
                    (key->kind == KEY_BPSEC_ANY && key_kinds_of("bpsec") & KIND(kind)) ||
                    (key->kind == KEY_DARE_PRIVATE && kind == KEY_DARE_PUBLIC);
        if (fits && g_strcmp0(key->label, label) == 0)
            return key;
    }
    command_fail(command, "--%s: no %s %s has the label %s; give its key file with --keys", option,
                 key_protocol_name(kind), key_kind_name(kind), quoted(command->arena, label));
    return NULL;
}

static const char *take_algorithm(Key *key, const char *value)
{
    for (KeyAlgorithm algorithm = KEY_ALG_UNSTATED + 1; algorithm < KEY_ALGS; algorithm++) {
        size_t size = strlen(key_algorithm_names[algorithm]);
        if (g_ascii_strncasecmp(value, key_algorithm_names[algorithm], size) == 0 &&
            value[size] == ':') {
            key->algorithm = algorithm;
            return value + size + 1;
        }
    }
    return value;
}

bool read_optional_key(Command *command, KeyKind kind, const char *option, const char *value,
                       Span *bytes)
{
    const Key *key = value ? read_key(command, kind, option, value) : NULL;
    if (key)
        *bytes = key->value;
    return key || !value;
}

const Key *read_key(Command *command, KeyKind kind, const char *option, const char *value)
{
    if (g_str_has_prefix(value, "label:"))
        return find_labelled(command, kind, option, value + strlen("label:"));

    Key *key = ARENA_NEW(command->arena, Key);
    key->kind = kind;
    if (kind == KEY_DARE_PUBLIC || kind == KEY_DARE_PRIVATE)
        value = take_algorithm(key, value);
    if (g_str_has_prefix(value, "file:"))
        text_list_add(command->arena, &command->key_paths, value + strlen("file:"));
    key->place = key->name = arena_printf(command->arena, "--%s", option);
    const char *fault = key_read_value(command->arena, key, value, ".");
    if (!fault)
        fault = key_fault(command->arena, key);
    if (!fault)
        return key;
    command_fail(command, "--%s: %s", option, fault);
    return NULL;
}
