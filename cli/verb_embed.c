/* sealshark keys embed: copies a capture, with the keys that open it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <glib/gstdio.h>

#include "base/bounds.h"
#include "base/writer.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/output.h"
#include "cli/process.h"
#include "cli/verify/tshark.h"
#include "keyfile/embedded.h"
#include "keyfile/words.h"

#define WORD_SIZE ((size_t)4)
#define COPY_STEP (64 * KIB)
#define VERSION_SIZE 4 /* between a section header's head and the section's length */

typedef struct {
    bool long_term;
} EmbedSettings;

typedef struct {
    Command *command;
    const char *capture;
    Tshark tshark;
    Writer lines;
    size_t derived;
    size_t long_term; /* that fitted, whether or not they are among the lines */
} Embedding;

static bool fail_for_tshark(const Embedding *embedding, const char *messages)
{
    Command *command = embedding->command;
    const char *mistake = file_sort_for_tshark(command->arena, embedding->capture);
    if (mistake)
        return command_fail(command, "%s", mistake);
    const char *cause = tshark_last_complaint(command->arena, "tshark", messages);
    if (tshark_lacked_plugins(messages))
        cause = "tshark did not load the plugins of this version; see tshark -G plugins";
    return command_fail(command, "cannot find the keys of %s: %s", embedding->capture,
                        cause ? cause : "tshark gave an error");
}

/* The output of `-z seal,fitted`; SPAN_NONE on failure. */
static Span list_fitting_keys(const Embedding *embedding)
{
    Command *command = embedding->command;
    const Tshark *tshark = &embedding->tshark;
    if (tshark->fault) {
        command_fail(command, "%s. %s", tshark->fault, tshark->advice);
        return SPAN_NONE;
    }
    const char *option = arena_printf(command->arena, "seal,fitted,%s", embedding->capture);
    g_autofree char *listed = NULL;
    g_autofree char *said = NULL;
    int status = -1;
    g_spawn_sync(
        NULL, unconst(tshark_arguments(tshark, command->arena, embedding->capture, "-z", option)),
        tshark->environment,
        G_SPAWN_SEARCH_PATH | G_SPAWN_LEAVE_DESCRIPTORS_OPEN | G_SPAWN_CHILD_INHERITS_STDIN, NULL,
        NULL, &listed, &said, &status, NULL);
    if (status != 0) {
        fail_for_tshark(embedding, said ? said : "");
        return SPAN_NONE;
    }
    Span kept = arena_copy(command->arena, span_text(listed));
    wipe(listed, kept.size);
    return kept;
}

static bool choose_keys(Embedding *embedding, const EmbedSettings *settings)
{
    Command *command = embedding->command;
    Span listed = list_fitting_keys(embedding);
    if (!listed.data)
        return false;
    for (Reader reader = reader_on(listed); reader_left(&reader);) {
        Span line = words_next_line(&reader);
        bool is_derived = span_starts(line, "derived ");
        bool is_long_term = span_starts(line, "long-term ");
        embedding->derived += is_derived;
        embedding->long_term += is_long_term;
        if (is_derived || (is_long_term && settings->long_term)) {
            writer_put(&embedding->lines, span_from(line, span_find(line, 0, ' ') + 1));
            writer_byte(&embedding->lines, '\n');
        }
    }
    if (embedding->lines.size > LIMIT_KEY_FILE_SIZE)
        return command_fail(command, "the keys of %s pass the limit of %zu MiB; split the capture",
                            embedding->capture, LIMIT_KEY_FILE_SIZE / MIB);
    if (embedding->lines.size)
        return true;
    if (embedding->long_term)
        return command_fail(command,
                            "only long-term keys open %s, and whoever has those can read and forge "
                            "other traffic too; --long-term embeds them all the same",
                            embedding->capture);
    return command_fail(command,
                        "no symmetric key of yours fits %s, so there is none to embed; sealshark "
                        "verify says what its checks lack",
                        embedding->capture);
}

static void write_word(Writer *block, size_t value, bool is_big_endian)
{
    if (is_big_endian)
        writer_number(block, value, WORD_SIZE);
    else
        writer_number_le(block, value, WORD_SIZE);
}

static Span secrets_block(Arena *arena, Span lines, bool is_big_endian)
{
    size_t padding = -lines.size % WORD_SIZE;
    size_t size = 5 * WORD_SIZE + lines.size + padding;
    Writer block = writer_on(arena);
    write_word(&block, PCAPNG_SECRETS_BLOCK, is_big_endian);
    write_word(&block, size, is_big_endian);
    write_word(&block, EMBEDDED_SECRETS_TYPE, is_big_endian);
    write_word(&block, lines.size, is_big_endian);
    writer_put(&block, lines);
    writer_zeros(&block, padding);
    write_word(&block, size, is_big_endian);
    return writer_span(&block);
}

typedef struct {
    FILE *capture;
    Output *output;
    uint8_t *buffer; /* of COPY_STEP bytes */
} Copying;

/* With no output, the bytes are passed over. */
static bool copy_bytes(const Copying *copying, Output *output, size_t size)
{
    for (size_t step; (step = MIN(size, COPY_STEP)); size -= step) {
        if (fread(copying->buffer, step, 1, copying->capture) != 1)
            return false;
        if (output)
            output_write(output, span(copying->buffer, step));
    }
    return true;
}

/* The length of the section changes, so it is made unknown. */
static bool copy_section_header(const Copying *copying, size_t left)
{
    static const uint8_t unknown[] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    if (left < VERSION_SIZE + sizeof unknown || !copy_bytes(copying, copying->output, VERSION_SIZE))
        return false;
    output_write(copying->output, SPAN_OF(unknown));
    return copy_bytes(copying, NULL, sizeof unknown) &&
           copy_bytes(copying, copying->output, left - VERSION_SIZE - sizeof unknown);
}

static bool copy_block(const Copying *copying, Span head, const PcapngHead *block)
{
    if (block->has_keys)
        return copy_bytes(copying, NULL, block->left);
    output_write(copying->output, head);
    return block->starts_section ? copy_section_header(copying, block->left)
                                 : copy_bytes(copying, copying->output, block->left);
}

typedef enum {
    COPY_DONE,
    COPY_NOT_PCAPNG, /* and nothing was written */
    COPY_FAILED,
} Copy;

/* The keys go before the first packet, in place of any that were there. All else stays as it is. */
static Copy copy_with_keys(const Embedding *embedding, FILE *capture, Output *output)
{
    Arena *arena = embedding->command->arena;
    Copying copying = {capture, output, arena_bytes(arena, COPY_STEP)};
    PcapngHead block = {0};
    uint8_t buffer[PCAPNG_HEAD_SIZE];
    for (bool is_first = true;; is_first = false) {
        Span head = span(buffer, fread(buffer, 1, sizeof buffer, capture));
        bool is_read = pcapng_read_head(head, &block);
        if (is_first && !(is_read && block.starts_section))
            return COPY_NOT_PCAPNG;
        if (!head.size && !ferror(capture))
            return COPY_DONE;
        if (!is_read || !copy_block(&copying, head, &block))
            return COPY_FAILED;
        if (is_first)
            output_write(output,
                         secrets_block(arena, writer_span(&embedding->lines), block.is_big_endian));
    }
}

/* For any other format that tshark reads, compressed ones among them. */
static bool copy_converted(Embedding *embedding, Output *output)
{
    Command *command = embedding->command;
    Tshark converter = embedding->tshark;
    const char *options[] = {"-F", "pcapng"};
    converter.options = (TextList){options, G_N_ELEMENTS(options)};
    GPid child = 0;
    int descriptor = -1;
    Copy copy = COPY_FAILED;
    if (g_spawn_async_with_pipes(
            NULL,
            unconst(tshark_arguments(&converter, command->arena, embedding->capture, "-w", "-")),
            converter.environment, G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL,
            &child, NULL, &descriptor, NULL, NULL)) {
        FILE *converted = fdopen(descriptor, "rb");
        if (converted) {
            copy = copy_with_keys(embedding, converted, output);
            fclose(converted);
        }
        bool was_killed = false;
        if (process_wait(command->arena, child, &was_killed))
            copy = COPY_FAILED;
    }
    return copy == COPY_DONE ||
           command_fail(command, "tshark cannot save %s as pcapng, the one format that holds keys",
                        embedding->capture);
}

static bool copy_capture(Embedding *embedding, Output *output)
{
    FILE *capture = g_fopen(embedding->capture, "rb");
    Copy copy = capture ? copy_with_keys(embedding, capture, output) : COPY_FAILED;
    const char *error = capture && !ferror(capture) ? "it is damaged" : g_strerror(errno);
    if (capture)
        fclose(capture);
    if (copy == COPY_NOT_PCAPNG)
        return copy_converted(embedding, output);
    return copy == COPY_DONE ||
           command_fail(embedding->command, "cannot read %s: %s", embedding->capture, error);
}

static void tell_what_was_embedded(const Embedding *embedding, const EmbedSettings *settings)
{
    size_t long_term = embedding->long_term;
    fprintf(stderr, "sealshark: embedded %zu derived key%s", embedding->derived,
            embedding->derived == 1 ? "" : "s");
    if (long_term)
        fprintf(stderr,
                settings->long_term ? " and %zu long-term key%s"
                                    : ", and left out %zu long-term key%s (see --long-term)",
                long_term, long_term == 1 ? "" : "s");
    fputc('\n', stderr);
}

static bool run_embed(Command *command, const void *settings)
{
    const char *capture = command_operand(command, 0);
    const char *key_file = key_option_for_child(command);
    if (!command->output)
        return command_misuse(command, "--output is needed");
    if (!g_file_test(capture, G_FILE_TEST_IS_REGULAR))
        return command_fail(command, "cannot read %s: %s", capture,
                            g_file_test(capture, G_FILE_TEST_EXISTS)
                                ? "it is read twice, so it must be a regular file"
                                : g_strerror(ENOENT));
    note_input(command, capture);
    /* What is in a pipe is left for tshark. */
    if (key_file && !can_be_read_once_only(key_file) && !load_keys(command, key_file))
        return false;

    g_auto(Tshark) tshark = tshark_find(command->arena, key_file, &command->passed_on);
    Embedding embedding = {command, capture, tshark, writer_on(command->arena), 0, 0};
    g_auto(Output) output = {0};
    if (!choose_keys(&embedding, settings) ||
        !output_open(&output, command, command->output, OUTPUT_SECRET) ||
        !copy_capture(&embedding, &output) || !output_commit(&output))
        return false;
    tell_what_was_embedded(&embedding, settings);
    return true;
}

static const Option embed_options[] = {
    {OPTION(FLAG, EmbedSettings, long_term, "long-term"),
     .help = "Also embed the long-term symmetric keys that fitted, which open other traffic too"},
    {0},
};

const Verb keys_embed_verbs[] = {
    {"keys embed",
     "CAPTURE",
     "Copy a capture, with the keys that open it",
     "The copy is pcapng, and has the session, content and master keys that were derived. They "
     "open this traffic, and any other under the same keys. Arguments after -- go to tshark.",
     "sealshark keys embed captures/ssp21-gcm.pcapng -k captures/ssp21-gcm.keys -o shared.pcapng",
     TAKES_OUTPUT | TAKES_KEYS | TAKES_PASSED_ON,
     {embed_options},
     sizeof(EmbedSettings),
     run_embed},
    {0},
};
