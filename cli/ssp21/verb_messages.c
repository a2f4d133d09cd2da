/* sealshark ssp21: exchange, seal, open, error and frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/key_log.h"
#include "cli/result.h"
#include "cli/ssp21/icf_file.h"
#include "cli/ssp21/link.h"

typedef struct {
    LinkTerms terms;
    uint64_t address[SSP21_ROLES]; /* for a single frame, its source and its destination */
    const char *secret;
    uint64_t key_id;
    const char *static_key[SSP21_ROLES];
    const char *chain[SSP21_ROLES];
    Span ephemeral[SSP21_ROLES];
    const char *key_file;
    uint64_t nonce;
    uint64_t valid_until;
    uint64_t code;
} Settings;

static const Option exchange_options[] = {
    {OPTION(NUMBER, Settings, address[SSP21_INITIATOR], "initiator-address"),
     .help = "Its link address; in ssp21-cpp's samples it is 10", .preset = "1",
     .most = UINT16_MAX},
    {OPTION(NUMBER, Settings, address[SSP21_RESPONDER], "responder-address"),
     .help = "Its link address; in ssp21-cpp's samples it is 1", .preset = "10",
     .most = UINT16_MAX},
    {OPTION(TEXT, Settings, secret, "secret"), "KEY", "The shared secret or QKD key"},
    {OPTION(NUMBER, Settings, key_id, "key-id"), .help = "The QKD key's id", .preset = "1"},
    {OPTION(TEXT, Settings, static_key[SSP21_INITIATOR], "initiator-key"), "KEY",
     "Its static X25519 private key"},
    {OPTION(TEXT, Settings, static_key[SSP21_RESPONDER], "responder-key"), "KEY",
     "Its static X25519 private key"},
    {OPTION(TEXT, Settings, chain[SSP21_INITIATOR], "initiator-chain"), "FILE",
     "Its certificate chain, as an .icf file"},
    {OPTION(TEXT, Settings, chain[SSP21_RESPONDER], "responder-chain"), "FILE",
     "Its certificate chain, as an .icf file"},
    {OPTION(HEX, Settings, ephemeral[SSP21_INITIATOR], "initiator-ephemeral"),
     .help = "Its nonce or ephemeral private key", .least = SSP21_KEY_SIZE, .most = SSP21_KEY_SIZE},
    {OPTION(HEX, Settings, ephemeral[SSP21_RESPONDER], "responder-ephemeral"),
     .help = "Its nonce or ephemeral private key", .least = SSP21_KEY_SIZE, .most = SSP21_KEY_SIZE},
    {OPTION(TEXT, Settings, key_file, "write-keys"), "FILE",
     "Write the key file that decrypts the exchange"},
    {0},
};

static const Option session_options[] = {
    {OPTION(TEXT, Settings, secret, "key"), "KEY", "The sender's session key", .required = true},
    {0},
};

static const Option seal_options[] = {
    {OPTION(CHOICE, Settings, terms.crypto_mode, "crypto"), .help = "HMAC-SHA256-16 or AES-256-GCM",
     .preset = "hmac", .choices = crypto_mode_names},
    {OPTION(NUMBER, Settings, nonce, "nonce"),
     .help = "The message's nonce, which with gcm is its IV", .most = UINT16_MAX, .required = true},
    {OPTION(NUMBER, Settings, valid_until, "valid-until"), "MS",
     "When it expires, counted from the handshake", "10000", .most = UINT32_MAX},
    {OPTION(FLAG, Settings, terms.bare, "bare"), .help = "Leave out the link frame"},
    {0},
};

static const Option error_options[] = {
    {OPTION(NUMBER, Settings, code, "code"), .help = "The HandshakeError value", .most = UINT8_MAX,
     .required = true},
    {OPTION(FLAG, Settings, terms.bare, "bare"), .help = "Leave out the link frame"},
    {0},
};

static const Option frame_options[] = {
    {OPTION(NUMBER, Settings, address[0], "source"),
     .help = "The sender's link address; ssp21-cpp's sample initiator has 10", .preset = "1",
     .most = UINT16_MAX},
    {OPTION(NUMBER, Settings, address[1], "destination"),
     .help = "The receiver's link address; ssp21-cpp's sample responder has 1", .preset = "10",
     .most = UINT16_MAX},
    {OPTION(FLAG, Settings, terms.spec_text, "spec-text"),
     .help = "Follow the specification's text where ssp21-cpp differs"},
    {0},
};

static bool check_credentials(Command *command, const Settings *settings, Ssp21Role role)
{
    unsigned mode = settings->terms.mode;
    bool is_dh = mode == SSP21_PUBLIC_KEYS || mode == SSP21_CERTIFICATES;
    const char *name = role_names[role];
    if (settings->secret && is_dh)
        return command_misuse(command, "--secret needs --mode shared-secret or qkd");
    if (settings->static_key[role] && !is_dh)
        return command_misuse(command, "--%s-key needs --mode public-keys or certificates", name);
    if (settings->chain[role] && (mode != SSP21_CERTIFICATES || !settings->static_key[role]))
        return command_misuse(command, "--%s-chain needs --mode certificates and --%s-key", name,
                              name);
    if (settings->ephemeral[role].data && mode == SSP21_QKD)
        return command_misuse(command, "--%s-ephemeral has no use with --mode qkd", name);
    return true;
}

static bool set_up_end(Command *command, const Settings *settings, Link *link, Ssp21Role role)
{
    Ssp21Endpoint *end = &link->end[role];
    link->address[role] = (uint16_t)settings->address[role];
    end->key_id = settings->key_id;
    end->next_ephemeral = settings->ephemeral[role];
    KeyKind kind = settings->terms.mode == SSP21_QKD ? KEY_SSP21_QKD : KEY_SSP21_SHARED_SECRET;
    return check_credentials(command, settings, role) &&
           read_optional_key(command, kind, "secret", settings->secret, &end->secret) &&
           read_optional_key(command, KEY_SSP21_PRIVATE,
                             arena_printf(command->arena, "%s-key", role_names[role]),
                             settings->static_key[role], &end->static_private) &&
           (!settings->chain[role] || read_icf(command, settings->chain[role], 1U << ICF_FILE_CHAIN,
                                               "a certificate chain", NULL, &end->chain));
}

static void log_key(void *context, Key key, const char *role, const char *option)
{
    g_autoptr(Arena) arena = arena_new();
    key_log_add(context, arena, key, role, option);
}

/* As hex, each message has a line of its own. */
static void add_message(Command *command, Writer *out, const Link *link, Ssp21Role from,
                        Span message)
{
    Span frame = link_frame(link, from, message);
    explain(report_explain(&command->report), frame, "sent by the %s", role_names[from]);
    if (command->hex && !command->report.as_json)
        frame = span_text(arena_printf(command->arena, "%s\n", hex_encode(command->arena, frame)));
    writer_put(out, frame);
}

static bool add_session_data(Command *command, Writer *out, Link *link)
{
    for (size_t i = 0; i < SSP21_ROLES + command->operands.count; i++) {
        Ssp21Endpoint *end = &link->end[i % SSP21_ROLES];
        const char *text = i < SSP21_ROLES ? "" : command_operand(command, i - SSP21_ROLES);
        Span data = *text ? hex_decode(command->arena, span_text(text)) : SPAN_EMPTY;
        if (!data.data)
            return command_misuse(command, "the user data %s is not hex",
                                  quoted(command->arena, text));
        if (i / SSP21_ROLES > link->terms->max_nonce)
            return command_misuse(command, "there are more messages than --max-nonce allows");
        end->explain = report_explain(&command->report);
        Span message = ssp21_endpoint_seal(end, link_valid_until(link, 0), data);
        if (!message.data)
            return command_fail(command, "%s", end->fault);
        add_message(command, out, link, end->role, message);
    }
    return true;
}

static bool run_exchange(Command *command, const void *data)
{
    const Settings *settings = data;
    Link link;
    link_init(&link, command->arena, &command->random, &settings->terms);
    if (!set_up_end(command, settings, &link, SSP21_INITIATOR) ||
        !set_up_end(command, settings, &link, SSP21_RESPONDER))
        return false;
    link_provision(&link);
    link.end[SSP21_INITIATOR].explain = report_explain(&command->report);
    Handshake handshake;
    const char *fault = link_handshake(&link, &handshake);
    if (fault)
        return command_fail(command, "the handshake failed: %s", fault);
    if (MAX(handshake.request.size, handshake.reply.size) > LIMIT_SSP21_PAYLOAD)
        return command_fail(command, "a certificate chain is too long for a link frame");

    Writer out = writer_on(command->arena);
    add_message(command, &out, &link, SSP21_INITIATOR, handshake.request);
    add_message(command, &out, &link, SSP21_RESPONDER, handshake.reply);
    g_auto(KeyLog) keys = {0};
    if (!add_session_data(command, &out, &link) ||
        (settings->key_file && !key_log_open(&keys, command, settings->key_file)))
        return false;
    link_static_keys(&link, log_key, &keys);
    link_handshake_keys(&link, log_key, &keys);
    command->hex = false;
    return key_log_finish(&keys) && write_result(command, writer_span(&out), OUTPUT_PUBLIC) &&
           output_commit(&keys.output);
}

static bool write_framed(Command *command, const Settings *settings, Span message)
{
    if (message.size > LIMIT_SSP21_PAYLOAD)
        return command_fail(command, "the payload has %zu bytes; a link frame carries at most %d",
                            message.size, LIMIT_SSP21_PAYLOAD);
    Span frame = terms_frame(command->arena, &settings->terms, (uint16_t)settings->address[1],
                             (uint16_t)settings->address[0], message);
    if (!settings->terms.bare) {
        explain(report_explain(&command->report),
                span_tail(span_head(frame, SSP21_HEADER_SIZE), SSP21_CRC_SIZE), "crc-h");
        explain(report_explain(&command->report), span_tail(frame, SSP21_CRC_SIZE), "crc-p");
    }
    return write_result(command, frame, OUTPUT_PUBLIC);
}

static bool run_frame(Command *command, const void *settings)
{
    Span payload = read_payload(command, command_operand(command, 0));
    return payload.data && write_framed(command, settings, payload);
}

static bool run_error(Command *command, const void *data)
{
    const Settings *settings = data;
    return write_framed(command, settings,
                        ssp21_error_write(command->arena, (uint8_t)settings->code));
}

static bool run_seal(Command *command, const void *data)
{
    const Settings *settings = data;
    const Key *key = read_key(command, KEY_SSP21_SESSION, "key", settings->secret);
    Span clear = key ? read_payload(command, command_operand(command, 0)) : SPAN_NONE;
    if (!clear.data)
        return false;
    if (clear.size > SSP21_MAX_USER_DATA)
        return command_fail(command, "the user data has %zu bytes; a message carries at most %d",
                            clear.size, SSP21_MAX_USER_DATA);
    Ssp21Cipher gcm = settings->terms.spec_text ? SSP21_CIPHER_GCM_NONCE_FIRST : SSP21_CIPHER_GCM;
    return write_framed(
        command, settings,
        ssp21_seal(command->arena,
                   settings->terms.crypto_mode == SSP21_AES_256_GCM ? gcm : SSP21_CIPHER_HMAC,
                   key->value, (uint16_t)settings->nonce, (uint32_t)settings->valid_until, clear,
                   report_explain(&command->report)));
}

/* Returns NULL, or the fault. */
static const char *read_session_data(Span bytes, Ssp21Message *message)
{
    if (bytes.size && bytes.data[0] == SSP21_START_1) {
        Ssp21Frame frame;
        size_t size = 0;
        if (ssp21_frame_read(bytes, &frame, &size) != SSP21_FRAME_GOOD)
            return "the link frame is cut short or has a bad CRC";
        if (size < bytes.size)
            return "more follows the first link frame; sealshark verify reads a whole exchange";
        bytes = frame.payload;
    }
    const char *fault = ssp21_message_read(bytes, message);
    return fault || message->function.value == SSP21_SESSION_DATA
               ? fault
               : "it is a handshake message, not SessionData";
}

static bool run_open(Command *command, const void *data)
{
    const Settings *settings = data;
    const char *path = command_operand(command, 0);
    const Key *key = read_key(command, KEY_SSP21_SESSION, "key", settings->secret);
    Span bytes = key ? read_encoded(command, path) : SPAN_NONE;
    if (!bytes.data)
        return false;
    Ssp21Message message;
    const char *fault = read_session_data(bytes, &message);
    if (fault)
        return check_file_sort(command, path, bytes, SORT(SORT_SSP21_FRAMES), "an SSP21 message") &&
               command_fail(command, "%s: %s", input_name(path), fault);

    uint8_t *room = arena_bytes(command->arena, message.user_data.bytes.size);
    for (Ssp21Cipher cipher = SSP21_CIPHER_HMAC; cipher < SSP21_CIPHERS; cipher++) {
        Span clear = ssp21_open(cipher, key->value, &message, room);
        if (!clear.data)
            continue;
        explain(report_explain(&command->report),
                ssp21_auth_input(command->arena, cipher, &message),
                cipher == SSP21_CIPHER_HMAC ? "MAC input" : "AAD");
        report_check(&command->report, command->arena, CHECK_AUTH, "nonce", message.nonce.value,
                     &(Verdict){.status = STATUS_VERIFIED});
        return write_result(command, clear, OUTPUT_SECRET);
    }
    static const Reason unfit = REASON("the tag fits neither crypto mode; the message was changed, "
                                       "or this is not its sender's session key");
    Verdict failed = {STATUS_FAILED, key, &unfit};
    return command_fail(command, "%s",
                        report_check(&command->report, command->arena, CHECK_AUTH, "nonce",
                                     message.nonce.value, &failed));
}

#define EXAMPLE_KEY "--key $(printf '%064d' 1)"

const Verb ssp21_verbs[] = {
    {"ssp21 exchange",
     "[HEX]...",
     "Write a handshake and a session, from both ends",
     "Each HEX is the user data of one message, from the initiator and the responder in turn. Keys "
     "that are not given are drawn. The raw output is a serial log that Wireshark opens.",
     "sealshark ssp21 exchange --mode certificates --crypto gcm --explain -x 0102 0304",
     TAKES_ENCODING | TAKES_KEYS | TAKES_SEED,
     {link_options, exchange_options},
     sizeof(Settings),
     run_exchange},
    {"ssp21 seal",
     "[FILE]",
     "Protect user data as one SessionData message",
     NULL,
     "echo hello | sealshark ssp21 seal " EXAMPLE_KEY " --nonce 1 -x",
     TAKES_ENCODING | TAKES_HEX_INPUT | TAKES_KEYS,
     {session_options, seal_options, frame_options},
     sizeof(Settings),
     run_seal},
    {"ssp21 open",
     "[FILE]",
     "Check one SessionData message and give its user data",
     "The message may be in a link frame, and in either crypto mode.",
     "echo hello | sealshark ssp21 seal " EXAMPLE_KEY
     " --nonce 1 |\n    sealshark ssp21 open " EXAMPLE_KEY,
     TAKES_ENCODING | TAKES_KEYS,
     {session_options},
     sizeof(Settings),
     run_open},
    {"ssp21 error",
     "",
     "Write a ReplyHandshakeError",
     NULL,
     "sealshark ssp21 error --code 11 --source 10 --destination 1 -x",
     TAKES_ENCODING,
     {error_options, frame_options},
     sizeof(Settings),
     run_error},
    {"ssp21 frame",
     "[FILE]",
     "Put any bytes in a link frame",
     NULL,
     "echo 0200000001ff | sealshark ssp21 frame --hex-input -x",
     TAKES_ENCODING | TAKES_HEX_INPUT,
     {frame_options},
     sizeof(Settings),
     run_frame},
    {0},
};
