/* sealshark dare: seal, sign, create, append and erase-salt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "cli/dare/source.h"
#include "cli/dare/style.h"
#include "cli/guard.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/lock.h"
#include "cli/result.h"

typedef struct {
    DareStyle style;
    TextList recipients;
    TextList keks;
    TextList signers;
    const char *master;
    const char *ephemeral;
    Span salt;
    const char *cloaked;
    const char *signed_header;
    bool plain;
    uint64_t chunk_size;
    uint64_t frame_size;
    bool index;
    uint64_t frame;
} Settings;

static const Option encrypting_options[] = {
    {OPTION(LIST, Settings, recipients, "recipient"), "KEY", "Encrypt to this public key",
     .letter = 'r'},
    {OPTION(LIST, Settings, keks, "kek"), "KEY", "Encrypt to this key-encryption key"},
    {OPTION(TEXT, Settings, master, "master"), "KEY",
     "Use this master key instead of a random one"},
    {OPTION(TEXT, Settings, cloaked, "cloaked"), "JSON", "A header to be encrypted"},
    {0},
};

static const Option signing_options[] = {
    {OPTION(LIST, Settings, signers, "signer"), "KEY", "Sign with this private key", .letter = 's'},
    {OPTION(TEXT, Settings, signed_header, "signed-header"), "JSON",
     "The value of the header's signed member"},
    {0},
};

static const Option seal_options[] = {
    {OPTION(FLAG, Settings, plain, "plain"), .help = "Do not encrypt"},
    {OPTION(HEX, Settings, salt, "salt"),
     .help = "Use this salt; with the same master key it repeats key and IV", .least = 1,
     .most = 64},
    {OPTION(TEXT, Settings, ephemeral, "ephemeral"), "KEY",
     "Use this private key for each key agreement"},
    {OPTION(NUMBER, Settings, chunk_size, "chunk-size"),
     .help = "Cut a binary payload into chunks of N bytes", .least = 1, .most = LIMIT_RECORD_SIZE},
    {0},
};

static const Option framing_options[] = {
    {OPTION(NUMBER, Settings, frame_size, "frame-size"),
     .help = "Cut each input into frames of N bytes", .least = 1, .most = 256 * MIB},
    {OPTION(FLAG, Settings, index, "index"),
     .help = "End with a frame that lists the position of every other"},
    {0},
};

static const Option erase_options[] = {
    {OPTION(NUMBER, Settings, frame, "frame"), .help = "The frame's index; 0 for a message",
     .required = true},
    {0},
};

static bool read_keys(Command *command, KeyKind kind, const char *option, const TextList *texts,
                      const Key **keys)
{
    for (size_t i = 0; i < texts->count; i++) {
        keys[i] = read_key(command, kind, option, texts->items[i]);
        if (!keys[i])
            return false;
    }
    return true;
}

static bool read_options(Command *command, const Settings *settings, DareOptions *options)
{
    *options = dare_style_to_options(&settings->style, &command->random);
    options->explain = report_explain(&command->report);
    options->salt = settings->salt;
    options->recipient_count = settings->recipients.count + settings->keks.count;
    options->signer_count = settings->signers.count;
    const Key **recipients = ARENA_ARRAY(command->arena, const Key *, options->recipient_count);
    const Key **signers = ARENA_ARRAY(command->arena, const Key *, options->signer_count);
    options->recipients = recipients;
    options->signers = signers;
    return read_keys(command, KEY_DARE_PUBLIC, "recipient", &settings->recipients, recipients) &&
           read_keys(command, KEY_DARE_KEK, "kek", &settings->keks,
                     recipients + settings->recipients.count) &&
           read_keys(command, KEY_DARE_PRIVATE, "signer", &settings->signers, signers) &&
           read_optional_key(command, KEY_DARE_MASTER, "master", settings->master,
                             &options->master) &&
           read_optional_key(command, KEY_DARE_PRIVATE, "ephemeral", settings->ephemeral,
                             &options->ephemeral);
}

static DareInput input_of(Arena *arena, const Settings *settings, Span payload)
{
    DareInput input = dare_style_to_input(arena, &settings->style, payload);
    input.cloaked = settings->cloaked ? span_text(settings->cloaked) : SPAN_NONE;
    input.signed_header = settings->signed_header ? span_text(settings->signed_header) : SPAN_NONE;
    return input;
}

static bool has_key_to_encrypt(const Settings *settings)
{
    return settings->recipients.count || settings->keks.count || settings->master;
}

static bool write_message(Command *command, const Settings *settings, size_t chunk_size)
{
    DareOptions options;
    Span payload = read_options(command, settings, &options)
                       ? read_payload(command, command_operand(command, 0))
                       : SPAN_NONE;
    if (!payload.data)
        return false;
    options.chunk_size = chunk_size;
    command_vary_seed(command, payload);
    DareInput input = input_of(command->arena, settings, payload);
    Span message = SPAN_NONE;
    const char *fault = dare_message_write(command->arena, &options, &input, &message);
    return fault ? command_fail(command, "%s", fault)
                 : write_result(command, message, OUTPUT_PUBLIC);
}

static bool run_seal(Command *command, const void *data)
{
    const Settings *settings = data;
    if (has_key_to_encrypt(settings) == settings->plain)
        return command_misuse(
            command,
            "give either a key to encrypt with (--recipient, --kek or --master) or --plain");
    return write_message(command, settings,
                         settings->chunk_size == UNSET ? 0 : (size_t)settings->chunk_size);
}

static bool run_sign(Command *command, const void *data)
{
    const Settings *settings = data;
    return settings->signers.count ? write_message(command, settings, 0)
                                   : command_misuse(command, "--signer is required");
}

/* A container that is being written. */
typedef struct {
    Command *command;
    const Settings *settings;
    DareAppender appender;
    Result *result;
} Container;

static bool add_frame(Container *container, Arena *scratch, const char *path, Span payload)
{
    g_autofree char *name = is_standard_stream(path) ? NULL : g_filename_display_basename(path);
    DareInput input = input_of(scratch, container->settings, payload);
    input.file_name = name;
    Span frame = SPAN_NONE;
    const char *fault = dare_container_append(&container->appender, scratch, &input, &frame);
    if (fault)
        return command_fail(container->command, "%s: %s", input_name(path), fault);
    result_add(container->result, frame);
    return true;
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
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return command_fail(command, "cannot read %s: %s", path, g_strerror(errno));
    bool done = add_stream(container, path, stream);
    fclose(stream);
    return done;
}

static bool add_index(Container *container)
{
    Span frame = SPAN_NONE;
    const char *fault =
        dare_container_append_index(&container->appender, container->command->arena, &frame);
    if (fault)
        return command_fail(container->command, "--index: %s", fault);
    result_add(container->result, frame);
    return true;
}

static bool input_is_redirected(void)
{
    struct stat input;
    return fstat(STDIN_FILENO, &input) == 0 &&
           (S_ISFIFO(input.st_mode) || (S_ISREG(input.st_mode) && input.st_size));
}

/* Adds the operands from `first` on, or else standard input if `needs_input`. */
static bool finish_container(Container *container, size_t first, bool needs_input)
{
    Command *command = container->command;
    if (!needs_input && command->operands.count == first && input_is_redirected())
        fputs("sealshark: no FILE is named, so no data is added; name - to add standard input\n",
              stderr);
    for (size_t i = first; i < MAX(command->operands.count, first + needs_input); i++)
        if (!add_file(container, command_operand(command, i)))
            return false;
    return (!container->settings->index || add_index(container)) &&
           result_commit(container->result);
}

static bool run_create(Command *command, const void *data)
{
    const Settings *settings = data;
    g_auto(Result) result = {0};
    Container container = {.command = command, .settings = settings, .result = &result};
    DareOptions options;
    if (!read_options(command, settings, &options))
        return false;
    Span first = SPAN_NONE;
    const char *fault = dare_container_begin(&container.appender, command->arena, &options,
                                             (DareContainerType)settings->style.container,
                                             !settings->style.unlinked, &first);
    if (fault)
        return command_fail(command, "%s", fault);
    container.appender.forgets_frames = !settings->index;
    container.appender.exchanges_each_frame = settings->style.exchange_each_frame;
    if (!result_open(&result, command, command->output, OUTPUT_NEW))
        return false;
    result_add(&result, first);
    return finish_container(&container, 0, settings->frame_size != UNSET);
}

static bool run_append(Command *command, const void *data)
{
    const Settings *settings = data;
    const char *path = command_operand(command, 0);
    g_auto(FileLock) lock = {0};
    g_auto(DareBytes) old = {0};
    g_auto(Result) result = {0};
    Container container = {.command = command, .settings = settings, .result = &result};
    DareOptions options;
    if (!load_key_option(command) || !read_options(command, settings, &options) ||
        !file_lock(&lock, command, path, false) || !dare_bytes_read(&old, command, path))
        return false;
    if (settings->master)
        key_store_add(command->keys,
                      read_key(command, KEY_DARE_MASTER, "master", settings->master));
    const char *fault = dare_container_resume(&container.appender, command->arena, &options,
                                              command->keys, old.bytes);
    if (fault)
        return command_fail(command, "%s: %s", path, fault);
    command_vary_seed(command, old.bytes);
    command->hex = old.was_hex;
    if (!result_open(&result, command, path, OUTPUT_UPDATE))
        return false;
    result_add(&result, old.bytes);
    return finish_container(&container, 1, !settings->index);
}

static bool run_erase_salt(Command *command, const void *data)
{
    const Settings *settings = data;
    const char *path = command_operand(command, 0);
    bool in_place = !is_standard_stream(path) &&
                    (!command->output ||
                     (!is_standard_stream(command->output) && same_file(path, command->output)));
    g_auto(FileLock) lock = {0};
    g_auto(DareBytes) old = {0};
    if ((in_place && !file_lock(&lock, command, path, false)) ||
        !dare_bytes_read(&old, command, path))
        return false;
    Span erased = SPAN_NONE;
    const char *fault = dare_erase_salt(command->arena, old.bytes, settings->frame, &erased);
    if (fault)
        return command_fail(command, "%s: %s", input_name(path), fault);
    command->hex = old.was_hex;
    if (in_place)
        command->output = path;
    return write_result(command, erased, in_place ? OUTPUT_UPDATE : OUTPUT_PUBLIC);
}

#define WRITES (TAKES_ENCODING | TAKES_HEX_INPUT | TAKES_KEYS | TAKES_SEED)
#define EXAMPLE_KEYS "-k captures/dare-signed.keys"
#define EXAMPLE_CREATE                                                                             \
    "sealshark dare create -o log.dcon " EXAMPLE_KEYS " -r label:mail-recipient LICENSE"

const Verb dare_writing_verbs[] = {
    {"dare seal",
     "[FILE]",
     "Write an encrypted message",
     NULL,
     "echo hello | sealshark dare seal " EXAMPLE_KEYS " -r label:mail-recipient",
     WRITES,
     {encrypting_options, seal_options, signing_options, dare_style_options, dare_message_options},
     sizeof(Settings),
     run_seal},
    {"dare sign",
     "[FILE]",
     "Write a signed message that is not encrypted",
     NULL,
     "echo hello | sealshark dare sign " EXAMPLE_KEYS " -s label:mail-recipient",
     WRITES,
     {signing_options, dare_style_options, dare_message_options},
     sizeof(Settings),
     run_sign},
    {"dare create",
     "[FILE]...",
     "Write a container, with a frame for each FILE",
     "It is encrypted if a key is given. Without a FILE it is empty, unless --frame-size is given, "
     "which reads standard input.",
     EXAMPLE_CREATE,
     WRITES,
     {dare_container_options, framing_options, encrypting_options, signing_options,
      dare_style_options},
     sizeof(Settings),
     run_create},
    {"dare append",
     "CONTAINER [FILE]...",
     "Add frames to a container",
     "The container is checked first, and is replaced only once the new one is whole. An encrypted "
     "one needs its key in --keys, or a recipient for the new frames.",
     EXAMPLE_CREATE " &&\n    sealshark dare append log.dcon " EXAMPLE_KEYS " README.md",
     TAKES_EXPLAIN | TAKES_HEX_INPUT | TAKES_KEYS | TAKES_SEED,
     {framing_options, encrypting_options, signing_options, dare_style_options},
     sizeof(Settings),
     run_append},
    {"dare erase-salt",
     "FILE",
     "Make one frame or message unreadable for good",
     "Digests and positions still hold. FILE is replaced unless --output is given; backups and "
     "freed disk blocks may still have the salt.",
     EXAMPLE_CREATE " &&\n    sealshark dare erase-salt log.dcon --frame 1",
     TAKES_OUTPUT,
     {erase_options},
     sizeof(Settings),
     run_erase_salt},
    {0},
};
