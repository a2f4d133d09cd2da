/* The keys and key files that a command line names.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/key_argument.h"

#include "cli/input.h"
#include "cli/process.h"
#include "keyfile/keyfile.h"
#include "keyfile/value.h"

static void print_problem(void *command, const char *problem)
{
    command_fail(command, "%s", problem);
}

static bool load_key_file(Command *command, const char *path)
{
    g_autoptr(KeyFile) file = key_file_open(path, command->keys, print_problem, command);
    g_autoptr(GList) paths = key_file_paths(file);
    for (const GList *named = paths; named; named = named->next)
        note_input(command, arena_string(command->arena, span_text(named->data)));
    return command->status == EXIT_OK;
}

bool load_keys(Command *command, const char *path)
{
    note_input(command, path);
    return load_key_file(command, is_standard_stream(path) ? NULL : path);
}

const char *key_option_path(const Command *command)
{
    const char *path = command->key_file ? command->key_file : g_getenv("SEALSHARK_KEYFILE");
    return command->verb->shared & TAKES_KEYS && path && *path ? path : NULL;
}

const char *key_option_for_child(const Command *command)
{
    const char *path = key_option_path(command);
    return path && is_standard_stream(path) ? system_path_of_input(command->arena) : path;
}

bool can_be_read_once_only(const char *path)
{
    FileKind kind = file_status(path).kind;
    return (kind == FILE_KIND_PIPE || kind == FILE_KIND_OTHER) && strcmp(path, null_device) != 0;
}

bool load_key_option(Command *command)
{
    const char *path = key_option_path(command);
    return !path || key_store_count(command->keys) || load_key_file(command, path);
}

static bool is_symmetric_for_bundles(KeyKind kind)
{
    return key_kinds_of("bpsec") & KIND(kind) && key_kind_role(kind) == KEY_ROLE_SYMMETRIC;
}

static const Key *find_labelled(Command *command, KeyKind kind, const char *option,
                                const char *label)
{
    if (!load_key_option(command))
        return NULL;
    for (size_t i = 0; i < key_store_count(command->keys); i++) {
        const Key *key = key_store_at(command->keys, i);
        bool fits = key->kind == kind ||
                    (key->kind == KEY_BPSEC_ANY && is_symmetric_for_bundles(kind)) ||
                    (kind == KEY_BPSEC_ANY && is_symmetric_for_bundles(key->kind)) ||
                    (key->kind == KEY_BPSEC_PRIVATE && kind == KEY_BPSEC_PUBLIC) ||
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
        if (key_kind_takes(key->kind, algorithm) &&
            g_ascii_strncasecmp(value, key_algorithm_names[algorithm], size) == 0 &&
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
    if (key_kind_has_choice(kind))
        value = take_algorithm(key, value);
    if (g_ascii_strncasecmp(value, "file:", strlen("file:")) == 0) {
        const char *path = value + strlen("file:");
        note_input(command, path + strspn(path, " "));
    }
    key->place = key->name = arena_printf(command->arena, "--%s", option);
    const char *fault = key_read_value(command->arena, key, value, ".");
    if (!fault)
        fault = key_fault(command->arena, key);
    if (!fault)
        return key;
    command_fail(command, "--%s: %s", option, fault);
    return NULL;
}
