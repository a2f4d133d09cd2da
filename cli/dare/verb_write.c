/* sealshark dare: seal, sign and erase-salt, and the options of every verb that writes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "cli/dare/source.h"
#include "cli/dare/writing.h"
#include "cli/guard.h"
#include "cli/input.h"
#include "cli/lock.h"
#include "cli/result.h"

static const Option encrypting_options[] = {
    {OPTION(LIST, DareWriting, recipients, "recipient"), "KEY", "Encrypt to this public key",
     .letter = 'r'},
    {OPTION(LIST, DareWriting, keks, "kek"), "KEY", "Encrypt to this key-encryption key"},
    {OPTION(TEXT, DareWriting, master, "master"), "KEY",
     "Use this master key instead of a random one"},
    {OPTION(TEXT, DareWriting, cloaked, "cloaked"), "JSON", "A header to be encrypted"},
    {0},
};

static const Option signing_options[] = {
    {OPTION(LIST, DareWriting, signers, "signer"), "KEY", "Sign with this private key",
     .letter = 's'},
    {OPTION(TEXT, DareWriting, signed_header, "signed-header"), "JSON",
     "The value of the header's signed member"},
    {0},
};

static const Option seal_options[] = {
    {OPTION(FLAG, DareWriting, plain, "plain"), .help = "Do not encrypt"},
    {OPTION(HEX, DareWriting, salt, "salt"),
     .help = "Use this salt; with the same master key it repeats key and IV", .least = 1,
     .most = 64},
    {OPTION(TEXT, DareWriting, ephemeral, "ephemeral"), "KEY",
     "Use this private key for each key agreement"},
    {OPTION(NUMBER, DareWriting, chunk_size, "chunk-size"),
     .help = "Cut a binary payload into chunks of N bytes", .least = 1, .most = LIMIT_RECORD_SIZE},
    {0},
};

static const Option framing_options[] = {
    {OPTION(NUMBER, DareWriting, frame_size, "frame-size"),
     .help = "Cut each input into frames of N bytes", .least = 1, .most = 256 * MIB},
    {0},
};

static const Option ending_options[] = {
    {OPTION(FLAG, DareWriting, index, "index"),
     .help = "End with a frame that lists the position of every other"},
    {OPTION(FLAG, DareWriting, sign_all, "sign-all"),
     .help = "Sign once, in a last frame, the digest that covers every frame"},
    {0},
};

static const Option append_options[] = {
    {OPTION(FLAG, DareWriting, quick, "quick"), .help = "Check only the first frame and the last"},
    {OPTION(FLAG, DareWriting, drop_torn_end, "drop-torn-end"),
     .help = "First remove a last frame that was cut short"},
    {0},
};

static const Option erase_options[] = {
    {OPTION(NUMBER, DareWriting, frame, "frame"), .help = "The frame's index; 0 for a message",
     .required = true},
    {0},
};

static bool has_key_to_encrypt(const DareWriting *settings)
{
    return settings->recipients.count || settings->keks.count || settings->master;
}

static bool write_message(Command *command, const DareWriting *settings, size_t chunk_size)
{
    DareOptions options;
    Span payload = dare_read_options(command, settings, &options)
                       ? read_payload(command, command_operand(command, 0))
                       : SPAN_NONE;
    if (!payload.data)
        return false;
    options.chunk_size = chunk_size;
    command_vary_seed(command, payload);
    DareInput input = dare_input_of(command->arena, settings, payload);
    Span message = SPAN_NONE;
    const char *fault = dare_message_write(command->arena, &options, &input, &message);
    return fault ? command_fail(command, "%s", fault)
                 : write_result(command, message, OUTPUT_PUBLIC);
}

static bool run_seal(Command *command, const void *data)
{
    const DareWriting *settings = data;
    if (has_key_to_encrypt(settings) == settings->plain)
        return command_misuse(
            command,
            "give either a key to encrypt with (--recipient, --kek or --master) or --plain");
    return write_message(command, settings,
                         settings->chunk_size == UNSET ? 0 : (size_t)settings->chunk_size);
}

static bool run_sign(Command *command, const void *data)
{
    const DareWriting *settings = data;
    return settings->signers.count ? write_message(command, settings, 0)
                                   : command_misuse(command, "--signer is required");
}

static bool run_erase_salt(Command *command, const void *data)
{
    const DareWriting *settings = data;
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
    /* Windows replaces no file that is mapped. */
    dare_bytes_clear(&old);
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
     sizeof(DareWriting),
     run_seal},
    {"dare sign",
     "[FILE]",
     "Write a signed message that is not encrypted",
     NULL,
     "echo hello | sealshark dare sign " EXAMPLE_KEYS " -s label:mail-recipient",
     WRITES,
     {signing_options, dare_style_options, dare_message_options},
     sizeof(DareWriting),
     run_sign},
    {"dare create",
     "[FILE]...",
     "Write a container, with a frame for each FILE",
     "It is encrypted if a key is given. Without a FILE it is empty, unless --frame-size is given, "
     "which reads standard input.",
     EXAMPLE_CREATE,
     WRITES,
     {dare_container_options, framing_options, ending_options, encrypting_options, signing_options,
      dare_style_options},
     sizeof(DareWriting),
     dare_run_create},
    {"dare pack",
     "FOLDER",
     "Write an archive: a container with a frame for each file under FOLDER",
     "It is encrypted if a key is given, but the files' names are not. Links and empty folders are "
     "left out.",
     "sealshark dare pack captures --type merkle | sealshark dare list",
     TAKES_ENCODING | TAKES_KEYS | TAKES_SEED,
     {dare_container_options, ending_options, encrypting_options, signing_options,
      dare_style_options},
     sizeof(DareWriting),
     dare_run_pack},
    {"dare append",
     "CONTAINER [FILE]...",
     "Add frames to a container",
     "The container is checked first, and then extended in place. An encrypted "
     "one needs its key in --keys, or a recipient for the new frames.",
     EXAMPLE_CREATE " &&\n    sealshark dare append log.dcon " EXAMPLE_KEYS " README.md",
     TAKES_EXPLAIN | TAKES_HEX_INPUT | TAKES_KEYS | TAKES_SEED,
     {append_options, framing_options, ending_options, encrypting_options, signing_options,
      dare_style_options},
     sizeof(DareWriting),
     dare_run_append},
    {"dare erase-salt",
     "FILE",
     "Make one frame or message unreadable for good",
     "Digests and positions still hold. FILE is replaced unless --output is given; backups and "
     "freed disk blocks may still have the salt.",
     EXAMPLE_CREATE " &&\n    sealshark dare erase-salt log.dcon --frame 1",
     TAKES_OUTPUT,
     {erase_options},
     sizeof(DareWriting),
     run_erase_salt},
    {0},
};
