/* sealshark ssp21: keys and certificate chains as the .icf files of ssp21-cpp.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/result.h"
#include "cli/ssp21/icf_file.h"
#include "crypto/curve.h"
#include "plugins/ssp21/core/wire/certificate.h"

#define DAY_MS ((uint64_t)24 * 60 * 60 * 1000)

enum {
    SHARED_SECRET,
    X25519,
    ED25519,
};

typedef struct {
    unsigned type;
    const char *public_file;
    const char *issuer_key;
    const char *issuer_chain;
    const char *subject;
    const char *valid_after;
    uint64_t days;
    uint64_t signing_level;
    uint64_t serial_number;
    TextList extensions;
    bool spec_text;
} Settings;

static const Option keygen_options[] = {
    {OPTION(CHOICE, Settings, type, "type"),
     .help = "An endpoint has an x25519 key, an authority an ed25519 key",
     .choices = CHOICES("shared-secret", "x25519", "ed25519"), .required = true},
    {OPTION(TEXT, Settings, public_file, "public"), "FILE", "Also write the public key"},
    {0},
};

static const Option certificate_options[] = {
    {OPTION(TEXT, Settings, issuer_key, "issuer-key"), "FILE", "The Ed25519 private key that signs",
     .required = true},
    {OPTION(TEXT, Settings, subject, "subject"), "FILE",
     "The key to certify; without it, the issuer's own, as a trust anchor"},
    {OPTION(TEXT, Settings, issuer_chain, "issuer-chain"), "FILE",
     "The chain of an issuer that is not the root, to be extended"},
    {OPTION(TEXT, Settings, valid_after, "valid-after"), "DATE",
     "As 2026-01-31 or 2026-01-31T12:00:00Z; the start of today (UTC) if not given"},
    {OPTION(NUMBER, Settings, days, "days"),
     .help = "How long it is valid, which must end before its issuer's does", .preset = "365",
     .most = 1000000},
    {OPTION(NUMBER, Settings, signing_level, "signing-level"),
     .help =
         "Below its issuer's; if not given, 0 for an endpoint, 1 for an authority and 6 for a root",
     .most = UINT8_MAX},
    {OPTION(LIST, Settings, extensions, "extension"), "ID:HEX", "Add an extension"},
    {OPTION(FLAG, Settings, spec_text, "spec-text"),
     .help = "Write the issuer id and serial number, which ssp21-cpp leaves out"},
    {OPTION(NUMBER, Settings, serial_number, "serial"),
     .help = "The serial number, with --spec-text", .preset = "1", .most = UINT32_MAX},
    {0},
};

bool read_icf(Command *command, const char *path, unsigned types, const char *wanted,
              IcfFileType *type, Span *payload)
{
    Span content = read_encoded(command, path);
    if (!content.data)
        return false;
    IcfFileType found = ICF_FILE_TYPES;
    if (!icf_file_read(content, &found, payload) || !(types & 1U << found))
        return check_file_sort(command, path, content, SORT(SORT_KEYS), "an .icf file") &&
               command_fail(command, "%s is not an .icf file with %s", input_name(path), wanted);
    if (type)
        *type = found;
    return true;
}

static bool run_keygen(Command *command, const void *data)
{
    static const IcfFileType private_types[] = {ICF_FILE_SHARED_SECRET, ICF_FILE_X25519_PRIVATE,
                                                ICF_FILE_ED25519_PRIVATE};
    const Settings *settings = data;
    Arena *arena = command->arena;
    if (settings->public_file && settings->type == SHARED_SECRET)
        return command_misuse(command, "--public: a shared secret has no public half");
    bool signs = settings->type == ED25519;
    Span secret = random_bytes(&command->random, arena, CURVE25519_KEY_SIZE);
    Span public_key = curve_public(arena, signs ? CURVE_ED25519 : CURVE_X25519, secret);

    g_auto(Output) public_half = {0};
    if (settings->public_file &&
        !output_open(&public_half, command, settings->public_file, OUTPUT_NEW))
        return false;
    output_write(&public_half,
                 icf_file_write(arena, signs ? ICF_FILE_ED25519_PUBLIC : ICF_FILE_X25519_PUBLIC,
                                public_key));
    Span payload = signs ? span_join(arena, secret, public_key) : secret;
    return output_flush(&public_half) &&
           write_result(command, icf_file_write(arena, private_types[settings->type], payload),
                        OUTPUT_KEY) &&
           output_commit(&public_half);
}

static bool read_validity(Command *command, const Settings *settings, Ssp21CertificateTerms *terms)
{
    terms->valid_after = (uint64_t)g_get_real_time() / 1000 / DAY_MS * DAY_MS;
    const char *text = settings->valid_after;
    if (text) {
        g_autoptr(GTimeZone) utc = g_time_zone_new_utc();
        g_autoptr(GDateTime) time = g_date_time_new_from_iso8601(
            strchr(text, ':') ? text : arena_printf(command->arena, "%sT00:00:00", text), utc);
        if (!time || g_date_time_to_unix(time) < 0)
            return command_misuse(command,
                                  "--valid-after: %s is not a date since 1970, such as 2026-01-31",
                                  quoted(command->arena, text));
        terms->valid_after = (uint64_t)g_date_time_to_unix(time) * 1000;
    }
    terms->valid_before = terms->valid_after + settings->days * DAY_MS;
    return true;
}

static bool read_extensions(Command *command, const TextList *texts, Ssp21CertificateTerms *terms)
{
    if (texts->count > LIMIT_SSP21_EXTENSIONS)
        return command_misuse(command, "--extension: a certificate has at most %d",
                              LIMIT_SSP21_EXTENSIONS);
    IcfExtension *extensions = ARENA_ARRAY(command->arena, IcfExtension, texts->count);
    for (size_t i = 0; i < texts->count; i++) {
        g_auto(GStrv) parts = g_strsplit(texts->items[i], ":", 2);
        IcfExtension *extension = &extensions[i];
        if (g_strv_length(parts) == 2 && text_to_number(parts[0], &extension->identifier.value))
            extension->body.bytes = hex_decode(command->arena, span_text(parts[1]));
        if (!extension->body.bytes.data || extension->identifier.value > UINT32_MAX)
            return command_misuse(command, "--extension: %s is not a 32-bit id, a colon and hex",
                                  quoted(command->arena, texts->items[i]));
    }
    terms->extensions = extensions;
    terms->extension_count = texts->count;
    return true;
}

static bool read_subject(Command *command, const char *path, Ssp21CertificateTerms *terms)
{
    const unsigned any_half = 1U << ICF_FILE_X25519_PUBLIC | 1U << ICF_FILE_X25519_PRIVATE |
                              1U << ICF_FILE_ED25519_PUBLIC | 1U << ICF_FILE_ED25519_PRIVATE;
    IcfFileType type = ICF_FILE_TYPES;
    Span key = SPAN_NONE;
    if (!read_icf(command, path, any_half, "an X25519 or Ed25519 key", &type, &key))
        return false;
    terms->key_type = type >= ICF_FILE_ED25519_PUBLIC ? ICF_KEY_ED25519 : ICF_KEY_X25519;
    terms->public_key = type == ICF_FILE_X25519_PRIVATE
                            ? curve_public(command->arena, CURVE_X25519, key)
                            : span_tail(key, CURVE25519_KEY_SIZE);
    return true;
}

/* Gives the number of envelopes, which leaves room for one more. */
static bool read_issuer_chain(Command *command, const char *path, Span *envelopes, size_t *count)
{
    Span bytes = SPAN_NONE;
    IcfChain chain;
    if (!read_icf(command, path, 1U << ICF_FILE_CHAIN, "a certificate chain", NULL, &bytes))
        return false;
    const char *fault = icf_chain_read(bytes, &chain);
    if (fault || chain.size == LIMIT_SSP21_CERTIFICATES)
        return command_fail(command, "%s: %s", path, fault ? fault : "the chain is full");
    for (*count = 0; *count < chain.size; ++*count)
        envelopes[*count] = chain.certificates[*count].raw;
    return true;
}

static bool run_certificate(Command *command, const void *data)
{
    const Settings *settings = data;
    Ssp21CertificateTerms terms = {.spec_text = settings->spec_text,
                                   .serial_number = (uint32_t)settings->serial_number};
    Span issuer = SPAN_NONE;
    Span envelopes[LIMIT_SSP21_CERTIFICATES];
    size_t count = 0;
    if (!read_validity(command, settings, &terms) ||
        !read_extensions(command, &settings->extensions, &terms) ||
        !read_icf(command, settings->issuer_key, 1U << ICF_FILE_ED25519_PRIVATE,
                  "an Ed25519 private key", NULL, &issuer) ||
        !read_subject(command, settings->subject ? settings->subject : settings->issuer_key,
                      &terms) ||
        (settings->issuer_chain &&
         !read_issuer_chain(command, settings->issuer_chain, envelopes, &count)))
        return false;
    uint8_t usual_level =
        settings->subject ? terms.key_type == ICF_KEY_ED25519 : ICF_MAX_SIGNING_LEVEL;
    terms.signing_level =
        settings->signing_level == UNSET ? usual_level : (uint8_t)settings->signing_level;
    envelopes[count] =
        ssp21_certificate_write(command->arena, &terms, span_head(issuer, CURVE25519_KEY_SIZE),
                                report_explain(&command->report));
    return write_result(command,
                        icf_file_write(command->arena, ICF_FILE_CHAIN,
                                       ssp21_chain_write(command->arena, envelopes, count + 1)),
                        OUTPUT_PUBLIC);
}

const Verb ssp21_key_verbs[] = {
    {"ssp21 keygen",
     "",
     "Make a secret or a key pair as .icf files",
     NULL,
     "sealshark ssp21 keygen --type x25519 -o master.icf --public master.pub.icf",
     TAKES_OUTPUT | TAKES_HEX | TAKES_SEED,
     {keygen_options},
     sizeof(Settings),
     run_keygen},
    {"ssp21 certificate",
     "",
     "Issue a certificate, as an .icf chain",
     "Its terms are written as given, so that wrong chains can be made too.",
     "sealshark ssp21 keygen --type ed25519 -o root.icf &&\n    sealshark ssp21 certificate "
     "--issuer-key root.icf -o anchor.icf",
     TAKES_ENCODING,
     {certificate_options},
     sizeof(Settings),
     run_certificate},
    {0},
};
