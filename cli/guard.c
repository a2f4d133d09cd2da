/* Tells which files an output must not replace.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/guard.h"

#include <unistd.h>

#include "base/guess.h"
#include "base/text.h"
#include "cli/key_argument.h"
#include "cli/system/files.h"
#include "keyfile/icf.h"
#include "keyfile/keyfile.h"
#include "keyfile/words.h"
#include "plugins/bpsec/core/wire/bundle.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/message.h"

#define CONVINCING_HEX_DIGITS 16
#define PCAPNG_START "\n\r\r\n"

bool same_file(const char *a, const char *b)
{
    FileStatus status = file_status(a);
    if (status.inode || status.kind == FILE_KIND_NONE)
        return is_same_file(status, file_status(b));
    /* Some network drives number no files. */
    g_autofree char *first = path_for_comparing(a);
    g_autofree char *second = path_for_comparing(b);
    return strcmp(first, second) == 0;
}

bool is_open_as(const char *path, int descriptor)
{
    return is_same_file(file_status(path), descriptor_status(descriptor));
}

bool guard_is_input(const Command *command, const char *path, bool but_subject)
{
    for (size_t i = 0; i < command->input_paths.count; i++) {
        const char *input = command->input_paths.items[i];
        if (but_subject && (!input || input == command_operand(command, 0)))
            continue;
        if (input ? same_file(input, path) : is_open_as(path, STDIN_FILENO))
            return true;
    }
    return false;
}

static void ignore_problem(void *context G_GNUC_UNUSED, const char *problem G_GNUC_UNUSED)
{
}

/* A verb reads the file of --keys only if it needs a key from it. */
static bool is_named_by_key_option(const Command *command, const char *path)
{
    const char *option = key_option_path(command);
    if (!option || key_store_count(command->keys) || !g_file_test(option, G_FILE_TEST_IS_REGULAR))
        return false;
    g_autoptr(KeyStore) store = key_store_new();
    g_autoptr(KeyFile) file = key_file_open(option, store, ignore_problem, NULL);
    g_autoptr(GList) paths = key_file_paths(file);
    for (const GList *named = paths; named; named = named->next)
        if (same_file(named->data, path))
            return true;
    return false;
}

/* Short ones would otherwise pass for a bare key, which is any 16 to 128 bytes. */
static bool is_ordinary_output(Arena *arena, Span bytes)
{
    Bundle bundle;
    Ssp21Frame frame;
    Ssp21Message message;
    size_t size = 0;
    IcfFileType type = ICF_FILE_TYPES;
    Span payload = SPAN_NONE;
    return span_starts(bytes, PCAPNG_START) ||
           (bundle_read(arena, bytes, &bundle) && !bundle.fault) ||
           ssp21_frame_read(bytes, &frame, &size) == SSP21_FRAME_GOOD ||
           !ssp21_message_read(bytes, &message) || dare_recognise(arena, bytes) == DARE_YES ||
           (icf_file_read(bytes, &type, &payload) && type == ICF_FILE_CHAIN);
}

static bool resembles_value(const char *text)
{
    size_t digits = 0;
    for (const char *at = text; *at && digits < CONVINCING_HEX_DIGITS; at++)
        if (!strchr(" :", *at))
            digits = g_ascii_isxdigit(*at) ? digits + 1 : 0;
    return digits == CONVINCING_HEX_DIGITS || strstr(text, "base64:") || strstr(text, "file:");
}

/* One of the first two words may be mistyped or missing. */
static bool resembles_key_line(Arena *arena, Span line)
{
    Words words = words_split(arena, span_head(line, LIMIT_KEY_LINE_SIZE));
    if (words.fault) /* as after a quote that is not closed */
        words = words_split(
            arena, span_head(line, MIN(span_find(line, 0, '"'), span_find(line, 0, '\''))));
    if (words.count < 2)
        return false;
    bool is_named = key_kinds_of(words.word[0]);
    for (KeyKind kind = 0; kind < KEY_KINDS && !is_named; kind++)
        is_named = names_match(words.word[0], key_kind_name(kind)) ||
                   names_match(words.word[1], key_kind_name(kind));
    return is_named && resembles_value(words_join(arena, &words, 1, words.count));
}

bool resembles_key_lines(Span text)
{
    g_autoptr(Arena) scratch = arena_new();
    for (Reader reader = reader_on(text); reader_left(&reader); arena_clear(scratch))
        if (resembles_key_line(scratch, words_next_line(&reader)))
            return true;
    return false;
}

/* Key files take only the public half of an authority's key, and nothing of an encrypted PEM key.
 */
static bool is_private_key_file(Span bytes, Span text)
{
    IcfFileType type = ICF_FILE_TYPES;
    Span payload = SPAN_NONE;
    if (icf_file_read(bytes, &type, &payload))
        return type == ICF_FILE_ED25519_PRIVATE;
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        Span line = text_trim(words_next_line(&reader));
        if (span_starts(line, "-----BEGIN") &&
            span_is(span_tail(line, strlen("PRIVATE KEY-----")), "PRIVATE KEY-----"))
            return true;
    }
    return false;
}

static bool loads_secret(const char *path)
{
    g_autoptr(KeyStore) store = key_store_new();
    key_file_free(key_file_open(path, store, ignore_problem, NULL));
    for (size_t i = 0; i < key_store_count(store); i++)
        if (key_kind_is_secret(key_store_at(store, i)->kind))
            return true;
    return false;
}

const char *guard_objection(const Command *command, const char *path, Span content)
{
    if (!content.size)
        return NULL;
    if (is_named_by_key_option(command, path))
        return "holds keys";
    g_autoptr(Arena) arena = arena_new();
    Span bytes = guess_hex_start(arena, content);
    if (dare_starts_frame(bytes) && dare_recognise(arena, bytes) == DARE_YES)
        return "is a DARE container";
    if (is_ordinary_output(arena, bytes))
        return NULL;
    /* Of a file too large to load, the start tells whether it was a key file. */
    Span text = guess_text(
        arena, span_head(content, content.size > LIMIT_KEY_FILE_SIZE ? MIB : content.size));
    return g_str_has_suffix(path, ".keys") || resembles_key_lines(text) ||
                   is_private_key_file(bytes, text) || loads_secret(path)
               ? "holds keys"
               : NULL;
}
