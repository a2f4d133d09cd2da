/* sealshark keys embed: copies a capture, with the keys that open it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <glib/gstdio.h>
#include <sys/wait.h>

#include "base/bounds.h"
#include "base/writer.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/output.h"
#include "cli/verify/tshark.h"
#include "keyfile/embedded.h"
#include "keyfile/keyfile.h"

#define WORD_SIZE ((size_t)4)
#define COPY_STEP (64 * KIB)
/* A section header starts with its type and size, the byte order, the version, and this. */
#define SECTION_LENGTH_AT 16
#define SECTION_LENGTH_SIZE 8
#define LARGEST_SECTION_HEADER (16 * MIB)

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

static void print_problem(void *command, const char *problem)
{
    command_fail(command, "%s", problem);
}

static bool fail_for_tshark(const Embedding *embedding, const char *said)
{
    g_auto(GStrv) lines = g_strsplit(said ? said : "", "\n", -1);
    const char *cause = "tshark gave an error";
    for (char **line = lines; *line; line++)
        if (g_str_has_prefix(*line, "tshark: "))
            cause = *line;
    if (strstr(cause, "seal,fitted") || strstr(cause, "seal.keyfile"))
        cause = "tshark did not load the plugins of this version; see tshark -G plugins";
    const char *mistake = file_sort_for_tshark(embedding->command->arena, embedding->capture);
    if (mistake)
        return command_fail(embedding->command, "%s", mistake);
    return command_fail(embedding->command, "cannot find the keys of %s: %s", embedding->capture,
                        cause);
}

static bool find_fitting_keys(const Embedding *embedding, KeyStore *fitted)
{
    Command *command = embedding->command;
    const Tshark *tshark = &embedding->tshark;
    if (tshark->fault)
        return command_fail(command, "%s. %s", tshark->fault, tshark->advice);
    g_autofree char *listed = NULL;
    g_autofree char *said = NULL;
    int status = -1;
    g_spawn_sync(
        NULL,
        unconst(tshark_arguments(tshark, command->arena, embedding->capture, "-z", "seal,fitted")),
        tshark->environment,
        G_SPAWN_SEARCH_PATH | G_SPAWN_LEAVE_DESCRIPTORS_OPEN | G_SPAWN_CHILD_INHERITS_STDIN, NULL,
        NULL, &listed, &said, &status, NULL);
    if (status != 0)
        return fail_for_tshark(embedding, said);
    key_file_parse("tshark's output", span_text(listed), fitted, print_problem, command);
    wipe(listed, strlen(listed));
    return command->status == EXIT_OK;
}

static bool choose_keys(Embedding *embedding, const EmbedSettings *settings)
{
    Command *command = embedding->command;
    g_autoptr(KeyStore) fitted = key_store_new();
    if (!find_fitting_keys(embedding, fitted))
        return false;
    for (size_t i = 0; i < key_store_count(fitted); i++) {
        const Key *key = key_store_at(fitted, i);
        bool is_long_term = key_is_long_term(key);
        embedding->long_term += is_long_term;
        embedding->derived += !is_long_term;
        if (!is_long_term || settings->long_term)
            writer_printf(&embedding->lines, "%s\n", key_line(command->arena, key));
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

/* The section header, with the section's length made unknown. SPAN_NONE if there is none. */
static Span read_section_header(Arena *arena, FILE *capture, bool *is_big_endian)
{
    uint8_t head[PCAPNG_HEAD_SIZE];
    if (fread(head, sizeof head, 1, capture) != 1 ||
        !pcapng_starts_section(SPAN_OF(head), is_big_endian))
        return SPAN_NONE;
    Reader word = reader_on(span_from(SPAN_OF(head), WORD_SIZE));
    size_t size = (size_t)(*is_big_endian ? reader_number(&word, WORD_SIZE)
                                          : reader_number_le(&word, WORD_SIZE))
                      .value;
    if (size < SECTION_LENGTH_AT + SECTION_LENGTH_SIZE + WORD_SIZE || size > LARGEST_SECTION_HEADER)
        return SPAN_NONE;
    uint8_t *header = arena_bytes(arena, size);
    memcpy(header, head, sizeof head);
    if (fread(header + sizeof head, size - sizeof head, 1, capture) != 1)
        return SPAN_NONE;
    memset(header + SECTION_LENGTH_AT, 0xff, SECTION_LENGTH_SIZE);
    return span(header, size);
}

typedef enum {
    COPY_DONE,
    COPY_NOT_PCAPNG, /* and nothing was written */
    COPY_FAILED,
} Copy;

/* The keys go before the first packet, and all else stays as it is. */
static Copy copy_with_keys(const Embedding *embedding, FILE *capture, Output *output)
{
    Arena *arena = embedding->command->arena;
    bool is_big_endian = false;
    Span header = read_section_header(arena, capture, &is_big_endian);
    if (!header.data)
        return COPY_NOT_PCAPNG;
    output_write(output, header);
    output_write(output, secrets_block(arena, writer_span(&embedding->lines), is_big_endian));
    uint8_t *buffer = arena_bytes(arena, COPY_STEP);
    while (!feof(capture) && !ferror(capture))
        output_write(output, span(buffer, fread(buffer, 1, COPY_STEP, capture)));
    return ferror(capture) ? COPY_FAILED : COPY_DONE;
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
    int status = -1;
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
        while (waitpid(child, &status, 0) < 0 && errno == EINTR)
            continue;
    }
    return (copy == COPY_DONE && status == 0) ||
           command_fail(command, "tshark cannot save %s as pcapng, the one format that holds keys",
                        embedding->capture);
}

static bool copy_capture(Embedding *embedding, Output *output)
{
    FILE *capture = g_fopen(embedding->capture, "rb");
    Copy copy = capture ? copy_with_keys(embedding, capture, output) : COPY_FAILED;
    int error = errno;
    if (capture)
        fclose(capture);
    if (copy == COPY_NOT_PCAPNG)
        return copy_converted(embedding, output);
    return copy == COPY_DONE || command_fail(embedding->command, "cannot read %s: %s",
                                             embedding->capture, g_strerror(error));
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
    const char *key_file = key_option_path(command);
    if (!command->output)
        return command_misuse(command, "--output is needed");
    if (!g_file_test(capture, G_FILE_TEST_IS_REGULAR))
        return command_fail(command, "cannot read %s: %s", capture,
                            g_file_test(capture, G_FILE_TEST_EXISTS)
                                ? "it is read twice, so it must be a regular file"
                                : g_strerror(ENOENT));
    note_input(command, capture);
    if (key_file && is_standard_stream(key_file))
        key_file = "/dev/stdin";
    /* A pipe can be read only once, and then by tshark. */
    bool is_pipe = key_file && g_file_test(key_file, G_FILE_TEST_EXISTS) &&
                   !g_file_test(key_file, G_FILE_TEST_IS_REGULAR);
    if (key_file && !is_pipe && !load_keys(command, key_file))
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
     "open this traffic and no other. Arguments after -- go to tshark.",
     "sealshark keys embed captures/ssp21-gcm.pcapng -k captures/ssp21-gcm.keys -o shared.pcapng",
     TAKES_OUTPUT | TAKES_KEYS | TAKES_PASSED_ON,
     {embed_options},
     sizeof(EmbedSettings),
     run_embed},
    {0},
};
