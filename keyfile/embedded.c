/* The keys that a capture brings (draft-ietf-opsawg-pcapng §4.7).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/embedded.h"

#include <glib/gstdio.h>

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/line.h"
#include "keyfile/value.h"

#define NAME "the capture's keys"
#define WORD_SIZE ((size_t)4)

static void complain(EmbeddedKeys *keys, Arena *arena, const char *cause)
{
    if (keys->problems < LIMIT_KEY_PROBLEMS)
        keys->report(keys->context, arena_printf(arena, NAME ":%zu: %s", keys->line, cause));
    else if (keys->problems == LIMIT_KEY_PROBLEMS)
        keys->report(keys->context, NAME ": more than " G_STRINGIFY(
                                        LIMIT_KEY_PROBLEMS) " problems; the rest are not reported");
    keys->problems++;
}

static const char *add_line(EmbeddedKeys *keys, Arena *arena, Span line)
{
    Words words = words_split(arena, line);
    if (words.count == 0)
        return words.fault;
    if (g_ascii_strcasecmp(words.word[0], "include") == 0 || key_line_is_demand(&words))
        return "include and require lines are not taken from a capture";

    Key key = {.owner = KEY_OF_CAPTURE};
    const char *value = NULL;
    const char *fault = key_line_read(arena, &words, &key, &value);
    if (fault)
        return fault;
    /* A private key would bring its public half. */
    if (key_kind_role(key.kind) != KEY_ROLE_SYMMETRIC)
        return arena_printf(arena, "a %s is not taken from a capture; only symmetric keys are",
                            key_kind_name(key.kind));
    if (key_value_names_file(value))
        return "file: is not taken from a capture";
    fault = key_value_decode(arena, value, &key.value);
    if (!fault)
        fault = key_fault(arena, &key);
    if (fault)
        return fault;
    key.place = arena_printf(arena, NAME ":%zu", keys->line);
    key_store_add(keys->store, &key);
    return NULL;
}

/* Counts a block's bytes. The first block past the limit is reported. */
static bool has_room_for(EmbeddedKeys *keys, size_t size)
{
    if (keys->size > LIMIT_KEY_FILE_SIZE)
        return false;
    keys->size += MIN(size, LIMIT_KEY_FILE_SIZE + 1);
    if (keys->size <= LIMIT_KEY_FILE_SIZE)
        return true;
    g_autofree char *problem = g_strdup_printf(
        NAME ": more than the limit of %zu MiB; the rest are not read", LIMIT_KEY_FILE_SIZE / MIB);
    keys->report(keys->context, problem);
    return false;
}

static void add_lines(EmbeddedKeys *keys, Span text)
{
    g_autoptr(Arena) scratch = arena_new();
    for (Reader reader = reader_on(text); reader_left(&reader); arena_clear(scratch)) {
        keys->line++;
        const char *fault = add_line(keys, scratch, words_next_line(&reader));
        if (fault)
            complain(keys, scratch, fault);
    }
}

void embedded_keys_add(EmbeddedKeys *keys, Span text)
{
    if (has_room_for(keys, text.size))
        add_lines(keys, text);
}

static uint32_t read_word(Reader *reader, bool is_big_endian)
{
    Number word =
        is_big_endian ? reader_number(reader, WORD_SIZE) : reader_number_le(reader, WORD_SIZE);
    return (uint32_t)word.value;
}

bool pcapng_read_head(Span head, PcapngHead *block)
{
    Span magic = span_from(head, 2 * WORD_SIZE);
    Reader start = reader_on(head);
    block->starts_section =
        read_word(&start, true) == PCAPNG_SECTION_BLOCK &&
        (span_is(magic, "\x1a\x2b\x3c\x4d") || span_is(magic, "\x4d\x3c\x2b\x1a"));
    if (block->starts_section)
        block->is_big_endian = span_starts(magic, "\x1a");
    Reader words = reader_on(head);
    uint32_t type = read_word(&words, block->is_big_endian);
    uint32_t size = read_word(&words, block->is_big_endian);
    uint32_t first = read_word(&words, block->is_big_endian);
    block->has_keys = type == PCAPNG_SECRETS_BLOCK && first == EMBEDDED_SECRETS_TYPE;
    block->has_other_secrets = type == PCAPNG_SECRETS_BLOCK && !block->has_keys;
    block->left = size - PCAPNG_HEAD_SIZE;
    return !words.failed && size >= PCAPNG_HEAD_SIZE;
}

/* A capture, in a file or else in memory. */
typedef struct {
    FILE *stream;
    Reader memory;
    bool may_have_other_secrets; /* once it has been read */
} Capture;

/* SPAN_NONE if the capture ends sooner. `buffer` has room for `size` bytes. */
static Span take(Capture *capture, uint8_t *buffer, size_t size)
{
    if (!capture->stream)
        return reader_take(&capture->memory, size);
    return fread(buffer, 1, size, capture->stream) == size ? span(buffer, size) : SPAN_NONE;
}

static bool pass_over(Capture *capture, uint32_t size)
{
    if (!capture->stream)
        return reader_take(&capture->memory, size).data;
    /* A seek costs a system call, even within the stream's buffer. */
    uint8_t passed[BUFSIZ];
    if (size <= sizeof passed)
        return fread(passed, 1, size, capture->stream) == size;
    return size <= INT32_MAX && fseek(capture->stream, (long)size, SEEK_CUR) == 0;
}

/* After the type of the secrets come their size, they, and the block's own size. */
static bool read_secrets(EmbeddedKeys *keys, Capture *capture, const PcapngHead *block)
{
    g_autoptr(Arena) arena = arena_new();
    uint32_t left = block->left;
    Reader word = reader_on(take(capture, arena_bytes(arena, WORD_SIZE), WORD_SIZE));
    uint32_t size = read_word(&word, block->is_big_endian);
    if (word.failed || (uint64_t)size + 2 * WORD_SIZE > left || !has_room_for(keys, size))
        return false;
    Span text = take(capture, arena_bytes(arena, size), size);
    add_lines(keys, text);
    return text.data && pass_over(capture, left - (uint32_t)WORD_SIZE - size);
}

static bool is_classic_pcap(Span head)
{
    return span_starts(head, "\xa1\xb2") || span_starts(span_from(head, 2), "\xb2\xa1");
}

/* A capture that is cut or damaged is left to whoever reads its packets to complain of. `keys` may
 * be NULL. */
static bool read_blocks(EmbeddedKeys *keys, Capture *capture)
{
    uint8_t buffer[PCAPNG_HEAD_SIZE];
    PcapngHead block = {0};
    Span head = take(capture, buffer, sizeof buffer);
    bool is_pcapng = pcapng_read_head(head, &block) && block.starts_section;
    capture->may_have_other_secrets = !is_pcapng && !is_classic_pcap(head);
    for (bool goes_on = is_pcapng; goes_on;) {
        capture->may_have_other_secrets |= block.has_other_secrets;
        if (keys && block.has_keys) {
            goes_on = read_secrets(keys, capture, &block);
            capture->may_have_other_secrets |= !goes_on;
        } else {
            goes_on = pass_over(capture, block.left);
        }
        goes_on = goes_on && pcapng_read_head(take(capture, buffer, sizeof buffer), &block);
    }
    return is_pcapng;
}

bool embedded_keys_read_path(EmbeddedKeys *keys, const char *path, bool *may_have_other_secrets)
{
    FILE *stream = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? g_fopen(path, "rb") : NULL;
    Capture capture = {.stream = stream, .may_have_other_secrets = true};
    bool is_pcapng = stream && read_blocks(keys, &capture);
    if (stream)
        fclose(stream);
    if (may_have_other_secrets)
        *may_have_other_secrets = capture.may_have_other_secrets;
    return is_pcapng;
}

bool embedded_keys_read_bytes(EmbeddedKeys *keys, Span capture)
{
    return read_blocks(keys, &(Capture){.memory = reader_on(capture)});
}
