/* Encrypts one envelope, and writes its header and trailer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/sealing.h"

#include "base/bounds.h"
#include "plugins/dare/core/wire/eds.h"
#include "plugins/dare/core/wire/members.h"

void dare_sealing_fail(DareSealing *sealing, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!sealing->fault)
        sealing->fault = arena_vprintf(sealing->arena, format, arguments);
    va_end(arguments);
}

const DareEncryption *dare_options_encryption(const DareOptions *options)
{
    bool is_implied = options->recipient_count || options->master.data;
    return options->encryption || !is_implied ? options->encryption
                                              : dare_encryption_named(SPAN_NONE);
}

static Span encrypt(DareSealing *sealing, const char *name, Span prefix, Span clear, Digest *mac)
{
    Explain *to = sealing->options->explain;
    g_auto(DareKeys) keys = dare_derive_keys(&sealing->cipher, prefix);
    explain(to, SPAN_OF(keys.key), "%s key", name);
    explain(to, SPAN_OF(keys.iv), "%s IV", name);
    uint8_t *bytes = arena_bytes(sealing->arena, cbc_sealed_size(clear.size));
    cbc_seal(SPAN_OF(keys.key), keys.iv, clear, bytes);
    Span ciphertext = span(bytes, cbc_sealed_size(clear.size));
    if (keys.algorithm->mac_key_size) {
        *mac = dare_mac(&keys, ciphertext);
        explain(to, span(keys.mac_key, keys.algorithm->mac_key_size), "%s MAC key", name);
        explain(to, digest_span(mac), "%s MAC", name);
    }
    return ciphertext;
}

static Span given_or_drawn(const DareSealing *sealing, Span given, size_t size)
{
    return given.data ? given : random_bytes(sealing->options->random, sealing->arena, size);
}

static void begin_encryption(DareSealing *sealing)
{
    const DareOptions *options = sealing->options;
    DareCipher *cipher = &sealing->cipher;
    if (!options->recipient_count && !options->master.data)
        dare_sealing_fail(sealing, "nobody could decrypt this: give a recipient or a master key");
    cipher->master = given_or_drawn(sealing, options->master, DARE_KEY_SIZE);
    cipher->form = options->spec_text.keys ? DARE_KEYS_SPEC_TEXT : DARE_KEYS_REFERENCE;
    cipher->salt = given_or_drawn(sealing, options->salt, DARE_SALT_SIZE);
    if (!is_aes_key_size(cipher->master.size))
        dare_sealing_fail(sealing, "the master key is %zu bytes; expected 16, 24 or 32",
                          cipher->master.size);
    if (cipher->salt.size < DARE_SALT_SIZE || span_is_zero(cipher->salt))
        dare_sealing_fail(sealing, "the salt must have 16 or more bytes, not all zero");
    explain(options->explain, cipher->master, "master key");
    explain(options->explain, cipher->salt, "salt");
}

static void check_limits(DareSealing *sealing)
{
    const struct {
        const char *name;
        size_t count;
        size_t limit;
    } sizes[] = {
        {"recipients", sealing->options->recipient_count, LIMIT_DARE_RECIPIENTS},
        {"signers", sealing->options->signer_count, LIMIT_DARE_SIGNATURES},
        {"annotations", sealing->input->annotation_count, LIMIT_DARE_ANNOTATIONS},
        {"bytes of salt", sealing->options->salt.size, LIMIT_DARE_SALT_SIZE},
        {"bytes of payload", sealing->input->payload.size, LIMIT_DARE_WRITTEN_SIZE},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++)
        if (sizes[i].count > sizes[i].limit)
            dare_sealing_fail(sealing, "there are %zu %s; the limit is %zu", sizes[i].count,
                              sizes[i].name, sizes[i].limit);
}

DareSealing dare_seal(Arena *arena, const DareOptions *options, const DareInput *input)
{
    DareSealing sealing = {.arena = arena,
                           .options = options,
                           .input = input,
                           .cipher.algorithm = dare_options_encryption(options),
                           .digest_algorithm = options->digest,
                           .payload = input->payload.data ? input->payload : SPAN_EMPTY};
    check_limits(&sealing);
    if (sealing.cipher.algorithm)
        begin_encryption(&sealing);
    else if (input->erases_salt)
        dare_sealing_fail(&sealing, "there is no salt to erase without encryption");
    if (sealing.fault)
        return sealing;
    if (sealing.cipher.algorithm)
        sealing.payload = encrypt(&sealing, "payload", SPAN_NONE, sealing.payload, &sealing.mac);
    if (!sealing.digest_algorithm && options->signer_count)
        sealing.digest_algorithm = dare_digest_named(SPAN_NONE);
    if (sealing.digest_algorithm) {
        sealing.digest = hash_of(sealing.digest_algorithm->hash, sealing.payload, SPAN_NONE);
        explain(options->explain, digest_span(&sealing.digest), "payload digest");
    }
    return sealing;
}

static void write_sequence(DareSealing *sealing, JsonWriter *out, const char *member,
                           const char *name, Span clear)
{
    bool is_draft = sealing->options->generation == DARE_DRAFT;
    unsigned number = sealing->sequences++ + is_draft;
    Writer prefix = writer_on(sealing->arena);
    writer_number(&prefix, number, number > UINT8_MAX ? 2 : 1);
    /* The reference leaves an empty third field out, but reads past one (§3.3). */
    DareEds eds = {writer_span(&prefix), clear, SPAN_EMPTY};
    Digest mac = {0};
    if (sealing->cipher.algorithm) {
        eds.body = encrypt(sealing, name, eds.prefix, clear, &mac);
        eds.tag = digest_span(&mac);
    }
    json_write_binary(out, member, dare_eds_write(sealing->arena, &eds));
}

static void write_annotations(DareSealing *sealing, JsonWriter *out)
{
    const DareInput *input = sealing->input;
    json_open(out, dare_members[DARE_ANNOTATIONS].names[sealing->options->generation], '[');
    for (size_t i = 0; i < input->annotation_count; i++)
        write_sequence(sealing, out, NULL, arena_printf(sealing->arena, "annotation %zu", i + 1),
                       input->annotations[i]);
    json_close(out, ']');
}

static void write_text(DareSealing *sealing, JsonWriter *out, DareMember member, const char *text)
{
    if (text && !g_utf8_validate(text, -1, NULL))
        dare_sealing_fail(sealing, "the value of %s is not UTF-8", dare_name(member));
    else if (text)
        json_write_string(out, dare_name(member), text);
}

static void write_metadata(DareSealing *sealing, JsonWriter *out)
{
    const DareInput *input = sealing->input;
    bool is_encoded =
        sealing->options->generation == DARE_LATER && (input->content_type || input->file_name);
    JsonWriter encoded = json_writer(sealing->arena, JSON_TEXT);
    json_open(&encoded, NULL, '{');
    write_text(sealing, is_encoded ? &encoded : out, DARE_CTY, input->content_type);
    write_text(sealing, is_encoded ? &encoded : out, DARE_FILENAME, input->file_name);
    json_close(&encoded, '}');
    if (is_encoded)
        json_write_binary(out, dare_name(DARE_CONTENT_META_DATA), writer_span(&encoded.out));
}

void dare_write_header(DareSealing *sealing, JsonWriter *out)
{
    const DareInput *input = sealing->input;
    const DareCipher *cipher = &sealing->cipher;
    if (cipher->algorithm)
        write_text(sealing, out, DARE_ENC, cipher->algorithm->name);
    if (sealing->digest_algorithm)
        write_text(sealing, out, DARE_DIG, sealing->digest_algorithm->name);
    if (input->erases_salt) {
        Digest malt = hash_of(HASH_SHA512, cipher->salt, SPAN_NONE);
        json_write_binary(out, dare_name(DARE_MALT), digest_span(&malt));
    } else if (cipher->algorithm) {
        json_write_binary(out, dare_name(DARE_SALT), cipher->salt);
    }
    write_metadata(sealing, out);
    if (input->signed_header.data)
        json_write_binary(out, dare_name(DARE_SIGNED), input->signed_header);
    if (input->cloaked.data)
        write_sequence(sealing, out, dare_name(DARE_CLOAKED), "cloaked header", input->cloaked);
    if (input->annotation_count)
        write_annotations(sealing, out);
    if (sealing->options->recipient_count)
        dare_write_recipients(sealing, out);
}

void dare_write_trailer(DareSealing *sealing, JsonWriter *out)
{
    if (sealing->options->signer_count)
        dare_write_signatures(sealing, out);
    json_write_binary(out, dare_name(DARE_PAYLOAD_DIGEST), digest_span(&sealing->digest));
}
