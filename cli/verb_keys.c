/* sealshark keys: check, new and import.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/guess.h"
#include "base/text.h"
#include "cli/guard.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/lock.h"
#include "cli/result.h"
#include "crypto/curve.h"
#include "keyfile/asymmetric.h"
#include "keyfile/keyfile.h"

#define USUAL_KEY_SIZE 32

typedef struct {
    uint64_t size;
    const char *public_file;
    bool append;
} KeysSettings;

static bool run_check(Command *command, const void *settings G_GNUC_UNUSED)
{
    const KeyStore *store = command->keys;
    const char *path = command_operand(command, 0);
    bool sound = load_keys(command, path);
    for (size_t i = 0; i < key_store_count(store); i++) {
        const Key *key = key_store_at(store, i);
        printf("%s: %s (%zu bytes)\n", key->place, key_describe(command->arena, key),
               key->value.size);
    }
    for (const Demand *demand = key_store_demands(store); demand; demand = demand->next)
        printf("%s: %s\n", demand->place, demand_line(command->arena, demand));
    if (sound && !key_store_count(store) && !key_store_demands(store))
        fprintf(stderr, "sealshark: %s holds no keys\n", input_name(path));
    return sound;
}

static void add_line(Writer *lines, const Key *key)
{
    writer_text(lines, key_line(lines->arena, key));
    writer_byte(lines, '\n');
}

static bool append_lines(Command *command, Span lines)
{
    g_auto(FileLock) lock = {0};
    if (is_standard_stream(command->output))
        return command_misuse(command, "--append needs --output");
    if (!file_lock(&lock, command, command->output, true))
        return false;
    Span old = read_file(command, command->output, LIMIT_KEY_FILE_SIZE);
    if (!old.data)
        return false;
    Span text = guess_text(command->arena, old);
    if (!g_utf8_validate_len((const char *)text.data, text.size, NULL) ||
        span_starts(text_trim(text), "{") || span_starts(text_trim(text), "-----") ||
        !(key_text_takes_lines(text) || resembles_key_lines(text)))
        return command_fail(
            command, "%s is not a file of key lines; name it in an include line of a new key file",
            command->output);
    if (text.size && !span_is(span_tail(text, 1), "\n"))
        text = span_join(command->arena, text, span_text("\n"));
    if (text.size + lines.size > LIMIT_KEY_FILE_SIZE)
        return command_fail(command, "%s would pass the limit of %zu MiB; start another key file",
                            command->output, LIMIT_KEY_FILE_SIZE / MIB);
    return write_file(command, command->output, span_join(command->arena, text, lines),
                      OUTPUT_SECRET | OUTPUT_UPDATE);
}

static bool write_lines(Command *command, const KeysSettings *settings, Span lines)
{
    return settings->append ? append_lines(command, lines)
                            : write_file(command, command->output, lines, OUTPUT_KEY);
}

/* Neither half becomes a file unless the other has been written. */
static bool write_pair(Command *command, const KeysSettings *settings, Span private_line,
                       Span public_line)
{
    g_auto(Output) public_half = {0};
    bool to_stream = is_standard_output(command->output);
    if (!output_open(&public_half, command, settings->public_file, OUTPUT_NEW) ||
        (to_stream && !write_lines(command, settings, private_line)))
        return false;
    output_write(&public_half, public_line);
    return output_flush(&public_half) &&
           (to_stream || write_lines(command, settings, private_line)) &&
           output_commit(&public_half);
}

static bool read_kind(Command *command, Key *key)
{
    const char *protocol = command_operand(command, 0);
    const char *kind = command_operand(command, 1);
    if (!key_kinds_of(protocol))
        return command_misuse(command, "%s is not one of ssp21, bpsec, dare",
                              quoted(command->arena, protocol));
    if (!key_kind_find(protocol, kind, &key->kind))
        return command_misuse(command, "%s has no key of the kind %s", protocol,
                              quoted(command->arena, kind));
    if (!key_kind_is_secret(key->kind))
        return command_misuse(command,
                              "a %s comes from a private key: make a private-key with --public, or "
                              "see 'sealshark ssp21 certificate'",
                              kind);
    return true;
}

static bool read_key_options(Command *command, Key *key)
{
    for (size_t i = 2; i < command->operands.count; i++) {
        const char *word = command_operand(command, i);
        const char *equals = strchr(word, '=');
        const char *fault =
            equals
                ? key_set_option(command->arena, key,
                                 arena_string(command->arena, span(word, (size_t)(equals - word))),
                                 equals + 1)
                : "expected NAME=VALUE";
        if (fault)
            return command_misuse(command, "%s: %s", quoted(command->arena, word), fault);
    }
    return true;
}

static bool run_new(Command *command, const void *data)
{
    const KeysSettings *settings = data;
    Arena *arena = command->arena;
    Key key = {0};
    if (!read_kind(command, &key) || !read_key_options(command, &key))
        return false;
    if (key.kind == KEY_DARE_PRIVATE && key.algorithm == KEY_ALG_UNSTATED)
        key.algorithm = KEY_ALG_ED25519;
    if (key.kind == KEY_BPSEC_PRIVATE && key.algorithm == KEY_ALG_UNSTATED)
        key.algorithm = KEY_ALG_P384;
    Curve curve = key.algorithm ? key_curve(key.algorithm) : CURVE_X25519;
    if (key.algorithm == KEY_ALG_RSA || key.algorithm == KEY_ALG_DH)
        return command_misuse(command,
                              "alg=%s: make such a key with another tool, and name it with file:",
                              key_algorithm_names[key.algorithm]);
    bool is_pair = key_kind_role(key.kind) == KEY_ROLE_PRIVATE;
    if (settings->public_file && !is_pair)
        return command_misuse(command, "--public: only a private-key has a public half");

    size_t size = is_pair                      ? curve_key_size(curve)
                  : key.kind == KEY_BPSEC_HMAC ? hash_size(HASH_SHA384)
                                               : USUAL_KEY_SIZE;
    if (key.kind == KEY_BPSEC_PRIVATE && settings->size == UNSET)
        key.value = key_generate(arena, key.algorithm, &command->random);
    else
        key.value =
            random_bytes(&command->random, arena, settings->size == UNSET ? size : settings->size);
    const char *fault = key_fault(arena, &key);
    if (fault)
        return command_misuse(command, "%s", fault);

    Writer lines = writer_on(arena);
    add_line(&lines, &key);
    if (!settings->public_file)
        return write_lines(command, settings, writer_span(&lines));
    const char *refusal = curve_public_refusal(curve, key.value.size);
    if (refusal)
        return command_fail(command, "--public: %s; leave out --size", refusal);
    key.value =
        key.algorithm ? key_public_value(arena, &key) : curve_public(arena, curve, key.value);
    key_kind_find(key_protocol_name(key.kind), "public-key", &key.kind);
    Writer public_line = writer_on(arena);
    add_line(&public_line, &key);
    return write_pair(command, settings, writer_span(&lines), writer_span(&public_line));
}

static bool run_import(Command *command, const void *settings)
{
    const KeyStore *store = command->keys;
    for (size_t i = 0; i < command->operands.count; i++)
        load_keys(command, command_operand(command, i));
    if (command->status != EXIT_OK)
        return false;
    if (!key_store_count(store) && !key_store_demands(store))
        return command_fail(command, "%s holds no keys", input_name(command_operand(command, 0)));
    if (key_store_capture_kinds(store))
        fputs("sealshark: whoever made the capture chose these keys; in a key file they count as "
              "yours\n",
              stderr);
    Writer lines = writer_on(command->arena);
    for (size_t i = 0; i < key_store_count(store); i++)
        add_line(&lines, key_store_at(store, i));
    for (const Demand *demand = key_store_demands(store); demand; demand = demand->next)
        writer_text(&lines, arena_printf(lines.arena, "%s\n", demand_line(lines.arena, demand)));
    return write_lines(command, settings, writer_span(&lines));
}

static const Option new_options[] = {
    {OPTION(NUMBER, KeysSettings, size, "size"),
     .help = "Bytes in the key, if not the usual number for its kind", .least = 1,
     .most = LIMIT_KEY_SIZE},
    {OPTION(TEXT, KeysSettings, public_file, "public"), "FILE",
     "Also write the public half of a private key"},
    {0},
};

static const Option append_options[] = {
    {OPTION(FLAG, KeysSettings, append, "append"),
     .help = "Add to the key file that --output names", .letter = 'a'},
    {0},
};

const Verb keys_verbs[] = {
    {"keys check",
     "FILE",
     "List a key file's keys without their secrets",
     "The exit status is 1 if any line is bad.",
     "sealshark keys check captures/mixed.keys",
     0,
     {NULL},
     0,
     run_check},
    {"keys new",
     "PROTOCOL KIND [NAME=VALUE]...",
     "Make a random key, as a key file line",
     "The options after KIND are those of a key file, such as label= and alg=.",
     "sealshark keys new bpsec aes source=ipn:2.1 label=lander -o new.keys",
     TAKES_OUTPUT | TAKES_SEED,
     {new_options, append_options},
     sizeof(KeysSettings),
     run_new},
    {"keys import",
     "FILE...",
     "Turn a peer's key store into key file lines",
     "It reads whatever an include line does.",
     "sealshark keys import captures/rfc9173.jwks -o imported.keys",
     TAKES_OUTPUT,
     {append_options},
     sizeof(KeysSettings),
     run_import},
    {0},
};
