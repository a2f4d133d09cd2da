/* Tells what a file is from its content.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/file_sort.h"

#include "base/bounds.h"
#include "base/file.h"
#include "base/guess.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/guard.h"
#include "cli/input.h"
#include "keyfile/icf.h"
#include "keyfile/words.h"
#include "plugins/bpsec/core/wire/bundle.h"
#include "plugins/bpsec/core/wire/pasted.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/text_log.h"

#define TELLING_SIZE (64 * KIB)

static const struct {
    const char *name;
    const char *verb; /* that reads it */
} sorts[FILE_SORTS] = {
    [SORT_CAPTURE] = {"a capture", "verify"},
    [SORT_COMPRESSED] = {"a compressed file, perhaps a capture", "verify"},
    [SORT_BUNDLE] = {"a BPv7 bundle", "verify"},
    [SORT_DARE_CONTAINER] = {"a DARE container", "dare verify"},
    [SORT_DARE_MESSAGE] = {"a DARE message", "dare verify"},
    [SORT_DARE_AFTER_TEXT] = {"a DARE message with text before it", "dare verify"},
    [SORT_SSP21_FRAMES] = {"a series of SSP21 link frames", "verify"},
    [SORT_SERIAL_LOG] = {"a text log of SSP21 on a serial line", "verify"},
    [SORT_SCENARIO] = {"a scenario", "generate -o scenario.pcapng"},
    [SORT_KEYS] = {"a key file", "keys check"},
};

static const struct {
    const char *start;
    FileSort sort;
} magic_numbers[] = {
    {"\n\r\r\n", SORT_CAPTURE},
    /* pcap, in both byte orders, with microseconds or nanoseconds */
    {"\xa1\xb2\xc3\xd4", SORT_CAPTURE},
    {"\xd4\xc3\xb2\xa1", SORT_CAPTURE},
    {"\xa1\xb2\x3c\x4d", SORT_CAPTURE},
    {"\x4d\x3c\xb2\xa1", SORT_CAPTURE},
    /* gzip, Zstandard and LZ4, which tshark reads */
    {"\x1f\x8b\x08", SORT_COMPRESSED},
    {"\x28\xb5\x2f\xfd", SORT_COMPRESSED},
    {"\x04\x22\x4d\x18", SORT_COMPRESSED},
};

static bool has_line_starting(Span text, const char *start)
{
    for (Reader reader = reader_on(text); reader_left(&reader);)
        if (span_starts(text_trim(words_next_line(&reader)), start))
            return true;
    return false;
}

static bool is_json_key(Arena *arena, Span text)
{
    const JsonValue *json = json_parse(arena, text);
    return json && (json_member(json, "kty") || json_member(json, "keys"));
}

/* The text before the message has no control character, or it might be a damaged frame. */
static bool has_text_before_message(Arena *arena, Span bytes)
{
    size_t start = MIN(span_find(bytes, 0, '['), span_find(bytes, 0, '{'));
    Span before = text_trim(span_head(bytes, start));
    for (Reader reader = reader_on(before); reader_left(&reader);) {
        char c = (char)reader_byte(&reader);
        if (g_ascii_iscntrl(c) && !g_ascii_isspace(c))
            return false;
    }
    return before.size && g_utf8_validate_len((const char *)before.data, before.size, NULL) &&
           dare_recognise(arena, span_from(bytes, start)) == DARE_YES;
}

static FileSort text_sort(Arena *arena, Span head)
{
    Span text = guess_text(arena, head);
    if (span_find(text, 0, 0) < text.size)
        return SORT_UNKNOWN;
    if (pasted_starts_bundle(arena, text))
        return SORT_BUNDLE;
    if (has_line_starting(text, "[scenario]") || has_line_starting(text, "[ssp21") ||
        has_line_starting(text, "[bpsec") || has_line_starting(text, "[dare"))
        return SORT_SCENARIO;
    if (resembles_key_lines(text) || has_line_starting(text, "-----BEGIN") ||
        is_json_key(arena, text))
        return SORT_KEYS;
    return text_log_recognise(head) ? SORT_SERIAL_LOG : SORT_UNKNOWN;
}

FileSort file_sort_by_magic_number(Span start)
{
    for (size_t i = 0; i < G_N_ELEMENTS(magic_numbers); i++)
        if (span_starts(start, magic_numbers[i].start))
            return magic_numbers[i].sort;
    return SORT_UNKNOWN;
}

FileSort file_sort(Span bytes)
{
    FileSort sort = file_sort_by_magic_number(bytes);
    if (sort != SORT_UNKNOWN)
        return sort;

    g_autoptr(Arena) arena = arena_new();
    if (dare_recognise(arena, bytes) == DARE_YES)
        return dare_starts_frame(bytes) ? SORT_DARE_CONTAINER : SORT_DARE_MESSAGE;
    if (dare_is_nest(arena, bytes))
        return SORT_DARE_MESSAGE;
    Span head = span_head(bytes, TELLING_SIZE);
    Bundle bundle;
    if (bundle_read(arena, head, &bundle))
        return SORT_BUNDLE;
    Ssp21Frame frame;
    size_t size = 0;
    if (ssp21_frame_read(head, &frame, &size) == SSP21_FRAME_GOOD)
        return SORT_SSP21_FRAMES;
    IcfFileType type = ICF_FILE_TYPES;
    Span payload = SPAN_NONE;
    if (icf_file_read(head, &type, &payload))
        return SORT_KEYS;
    return has_text_before_message(arena, bytes) ? SORT_DARE_AFTER_TEXT : text_sort(arena, head);
}

/* As a word of a shell command. */
static const char *shell_word(Arena *arena, const char *path)
{
    if (is_standard_stream(path))
        return "-";
    const char *word = path[0] == '-' ? arena_printf(arena, "./%s", path) : path;
    if (g_regex_match_simple("^[\\w./:+,=@-]+$", word, G_REGEX_DOLLAR_ENDONLY | G_REGEX_RAW, 0))
        return word;
    g_autofree char *in_quotes = g_shell_quote(word);
    return arena_string(arena, span_text(in_quotes));
}

const char *file_sort_mismatch(Arena *arena, const char *path, FileSort sort, const char *wanted)
{
    if (sort == SORT_DARE_AFTER_TEXT)
        return arena_printf(arena, "%s is %s; remove that text, and run: sealshark %s %s",
                            input_name(path), sorts[sort].name, sorts[sort].verb,
                            shell_word(arena, path));
    return arena_printf(arena, "%s is %s, not %s; to read it, run: sealshark %s %s",
                        input_name(path), sorts[sort].name, wanted, sorts[sort].verb,
                        shell_word(arena, path));
}

const char *file_sort_for_tshark(Arena *arena, const char *path)
{
    const char *error = NULL;
    Span bytes = g_file_test(path, G_FILE_TEST_IS_REGULAR)
                     ? file_read_path(arena, path, LIMIT_KEY_FILE_SIZE, &error)
                     : SPAN_NONE;
    FileSort sort = bytes.data ? file_sort(bytes) : SORT_UNKNOWN;
    if (sort != SORT_KEYS && sort != SORT_SCENARIO && sort != SORT_DARE_AFTER_TEXT)
        return NULL;
    return text_printable(arena, span_text(file_sort_mismatch(arena, path, sort, "a capture")),
                          SIZE_MAX);
}

bool check_file_sort(Command *command, const char *path, Span bytes, unsigned taken,
                     const char *wanted)
{
    FileSort sort = file_sort(bytes);
    return sort == SORT_UNKNOWN || taken & SORT(sort) ||
           command_fail(command, "%s", file_sort_mismatch(command->arena, path, sort, wanted));
}
