/* The options of add-bib and add-bcb that choose and describe the COSE context.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/cose_options.h"

#include <stdio.h>

#include "base/text.h"
#include "cli/key_argument.h"
#include "plugins/bpsec/core/contexts/cose/terms.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"

/* BSL refuses a symmetric key without a kid. */
#define LAST_RESORT_KID "key"

const Option cose_options[] = {
    {OPTION(CHOICE, ContextSettings, context, "context"), .help = "The security context",
     .preset = "rfc9173", .choices = CHOICES("rfc9173", "cose")},
    {OPTION(TEXT, ContextSettings, algorithm, "alg"), "ALG",
     "COSE: the MAC or cipher, such as A192GCM, in place of --sha or --aes"},
    {OPTION(LIST, ContextSettings, signers, "signer"), "[ALG=]KEY",
     "COSE: sign a BIB with this private key"},
    {OPTION(LIST, ContextSettings, recipients, "recipient"), "[ALG=]KEY",
     "COSE: a recipient's public key, or with ALG its symmetric key"},
    {OPTION(LIST, ContextSettings, kids, "kid"), "KID",
     "COSE: the id of each key in turn, in place of its kid=; empty for none"},
    {OPTION(LIST, ContextSettings, certificates, "certificate"), "file:PATH",
     "COSE: send the first signer's certificate, and then its issuers'"},
    {OPTION(TEXT, ContextSettings, sender, "sender"), "KEY",
     "COSE: the sender's private key, for static ECDH"},
    {OPTION(TEXT, ContextSettings, scope, "aad-scope"), "BLOCK:FLAGS,...",
     "COSE: the scope, such as 0:1,-1:1,2:3, in place of --scope"},
    {OPTION(FLAG, ContextSettings, layered, "layered"),
     .help = "COSE: write a Sign, Mac or Encrypt even for one signer or a direct key"},
    {OPTION(HEX, ContextSettings, partial_iv, "partial-iv"),
     .help = "COSE: send this, which goes with the key's base-iv=, in place of an IV", .least = 1,
     .most = COSE_IV_SIZE},
    {OPTION(HEX, ContextSettings, protected_headers, "protected"),
     .help = "COSE: additional protected headers, as an encoded map", .least = 1,
     .most = UINT16_MAX},
    {OPTION(HEX, ContextSettings, unprotected_headers, "unprotected"),
     .help = "COSE: additional unprotected headers, likewise", .least = 1, .most = UINT16_MAX},
    {0},
};

bool has_cose_options(const ContextSettings *settings)
{
    return settings->algorithm || settings->signers.count || settings->recipients.count ||
           settings->kids.count || settings->certificates.count || settings->sender ||
           settings->scope || settings->layered || settings->partial_iv.data ||
           settings->protected_headers.data || settings->unprotected_headers.data;
}

typedef struct {
    Command *command;
    const ContextSettings *settings;
    CoseTerms *terms;
    CoseParty *parties;
    bool has_usual_content; /* no option chooses the MAC or cipher, so a key's own may */
} Reading;

static bool read_scope_entry(const char *text, CoseScopeEntry *entry)
{
    g_auto(GStrv) parts = g_strsplit(text, ":", 2);
    gint64 block = 0;
    bool is_read = g_strv_length(parts) == 2 &&
                   g_ascii_string_to_signed(parts[0], 10, G_MININT64, G_MAXINT64, &block, NULL) &&
                   text_to_number(parts[1], &entry->flags);
    entry->block = block;
    return is_read;
}

static bool read_scope(const Reading *reading)
{
    const ContextSettings *settings = reading->settings;
    g_auto(GStrv) parts = g_strsplit(settings->scope ? settings->scope : "", ",", 0);
    CoseScopeEntry *entries = ARENA_ARRAY(reading->command->arena, CoseScopeEntry,
                                          g_strv_length(parts) + cose_default_scope.count);
    size_t count = 0;
    for (; parts[count]; count++)
        if (!read_scope_entry(parts[count], &entries[count]))
            return command_misuse(reading->command,
                                  "--aad-scope: %s is not BLOCK:FLAGS, such as -1:1",
                                  quoted(reading->command->arena, parts[count]));
    if (settings->terms.scope > SCOPE_ALL)
        return command_misuse(reading->command, "--scope: for more than 0 to 7, use --aad-scope");
    /* The entries of the default scope are in the order of the bits of --scope. */
    for (size_t i = 0; !settings->scope && i < cose_default_scope.count; i++)
        if (settings->terms.scope >> i & 1)
            entries[count++] = cose_default_scope.entries[i];
    reading->terms->scope = (CoseScope){entries, count};
    return true;
}

static const CoseAlgorithm *read_algorithm(Command *command, const char *option, const char *name)
{
    const CoseAlgorithm *algorithm = cose_algorithm_named(name);
    if (!algorithm)
        command_misuse(command, "--%s: %s is no COSE algorithm; the manual lists them", option,
                       quoted(command->arena, name));
    return algorithm;
}

static bool choose_kid(const Reading *reading, Key *key)
{
    const TextList *kids = &reading->settings->kids;
    size_t index = reading->terms->party_count;
    if (index >= kids->count) {
        if (!key->kid.data && key_kind_role(key->kind) == KEY_ROLE_SYMMETRIC)
            key->kid = span_text(key->label ? key->label : LAST_RESORT_KID);
        return true;
    }
    key->kid = key_kid_from_text(reading->command->arena, kids->items[index]);
    return key->kid.data || !*kids->items[index] ||
           command_misuse(reading->command, "--kid: expected text, or hex after 0x");
}

/* Without `algorithm`, the usual one for the key is taken. */
static bool add_party(const Reading *reading, const char *option, KeyKind kind,
                      const CoseAlgorithm *algorithm, const char *value)
{
    Command *command = reading->command;
    CoseTerms *terms = reading->terms;
    const Key *given = read_key(command, kind, option, value);
    if (!given)
        return false;
    Key *key = ARENA_NEW(command->arena, Key);
    *key = *given;
    if (!algorithm)
        algorithm =
            cose_usual_algorithm(terms->content ? COSE_FOR_RECIPIENT : COSE_FOR_SIGNER, key);
    if (!algorithm)
        return command_fail(command, "--%s: a key of type %s cannot be a %s's", option,
                            key_algorithm_names[key->algorithm], option);
    if (!choose_kid(reading, key))
        return false;
    if (algorithm->family == COSE_DIRECT && reading->has_usual_content) {
        const CoseAlgorithm *own = cose_own_algorithm(cose_algorithm_use(terms->content), key);
        terms->content = own ? own : terms->content;
    }
    const CoseAlgorithm *used = algorithm->family == COSE_DIRECT ? terms->content : algorithm;
    if (used && !cose_key_allows(key, used, algorithm))
        fprintf(stderr,
                "sealshark: --%s: the key is bound to another algorithm than %s, so a receiver "
                "with the same key set rejects the block\n",
                option, used->name);
    reading->parties[terms->party_count++] = (CoseParty){algorithm, key};
    return true;
}

static KeyKind recipient_kind(const CoseAlgorithm *algorithm)
{
    if (algorithm && algorithm->family == COSE_KEY_WRAP)
        return KEY_BPSEC_KEK;
    return algorithm && (algorithm->family == COSE_HKDF || algorithm->family == COSE_DIRECT)
               ? KEY_BPSEC_ANY
               : KEY_BPSEC_PUBLIC;
}

/* Each is [ALG=]KEY. Any `=` of a KEY comes after a colon. */
static bool add_parties(const Reading *reading, const char *option, const TextList *texts)
{
    for (size_t i = 0; i < texts->count; i++) {
        const char *value = texts->items[i];
        size_t size = strcspn(value, "=:");
        const CoseAlgorithm *algorithm = NULL;
        if (value[size] == '=') {
            algorithm = read_algorithm(reading->command, option,
                                       arena_string(reading->command->arena, span(value, size)));
            if (!algorithm)
                return false;
            value += size + 1;
        }
        KeyKind kind = reading->terms->content ? recipient_kind(algorithm) : KEY_BPSEC_PRIVATE;
        if (!add_party(reading, option, kind, algorithm, value))
            return false;
    }
    return true;
}

static bool read_chain(const Reading *reading)
{
    const TextList *texts = &reading->settings->certificates;
    Span *chain = ARENA_ARRAY(reading->command->arena, Span, texts->count);
    for (size_t i = 0; i < texts->count; i++) {
        const Key *key =
            read_key(reading->command, KEY_BPSEC_PUBLIC, "certificate", texts->items[i]);
        if (!key)
            return false;
        if (!key->certificate.data)
            return command_fail(reading->command, "--certificate: it is a bare key, not X.509");
        chain[i] = key->certificate;
    }
    reading->terms->chain = chain;
    reading->terms->chain_size = texts->count;
    return true;
}

static bool read_signers(const Reading *reading)
{
    const ContextSettings *settings = reading->settings;
    reading->terms->has_layers = settings->layered || settings->signers.count > 1;
    return add_parties(reading, "signer", &settings->signers) && read_chain(reading);
}

static bool read_recipients(const Reading *reading, const char *key, const char *kek,
                            BpsecRequest *request)
{
    Command *command = reading->command;
    const ContextSettings *settings = reading->settings;
    CoseTerms *terms = reading->terms;
    KeyKind kind = request->type == BLOCK_BIB ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
    /* RFC 9173 took its variants from COSE's numbers. */
    terms->content = settings->algorithm ? read_algorithm(command, "alg", settings->algorithm)
                                         : cose_algorithm_find((int64_t)request->variant);
    if (settings->sender)
        terms->sender = read_key(command, KEY_BPSEC_PRIVATE, "sender", settings->sender);
    if (!terms->content || (settings->sender && !terms->sender))
        return false;
    bool is_direct = !kek && !settings->recipients.count;
    terms->has_layers = settings->layered || !is_direct;
    if (is_direct)
        return add_party(reading, "key", kind, cose_algorithm_named("direct"), key);
    return read_optional_key(command, kind, "key", key, &request->key) &&
           (!kek || add_party(reading, "kek", KEY_BPSEC_KEK, NULL, kek)) &&
           add_parties(reading, "recipient", &settings->recipients);
}

/* NULL, or why the options do not go together. */
static const char *find_conflict(const ContextSettings *settings, bool has_key,
                                 const BpsecRequest *request)
{
    bool is_signed = settings->signers.count > 0;
    if (!is_signed && !has_key)
        return "--key, --kek, --recipient or --signer is required";
    if (is_signed &&
        (has_key || settings->algorithm || settings->sender || request->type == BLOCK_BCB))
        return "--signer is for a BIB, and goes with no other key and no --alg";
    if (!is_signed && settings->certificates.count)
        return "--certificate needs --signer";
    if (request->type == BLOCK_BIB && settings->partial_iv.data)
        return "--partial-iv is for a BCB";
    if (request->dialect != BPSEC_RFC9173 || request->append_tag || request->omit_variant)
        return "--form, --append-tag and --omit-variant are not for --context cose";
    return NULL;
}

bool read_cose_request(Command *command, const ContextSettings *settings, const char *key,
                       const char *kek, BpsecRequest *request)
{
    const char *conflict =
        find_conflict(settings, key || kek || settings->recipients.count, request);
    if (conflict)
        return command_misuse(command, "%s", conflict);
    CoseTerms *terms = ARENA_NEW(command->arena, CoseTerms);
    CoseParty *parties = ARENA_ARRAY(command->arena, CoseParty,
                                     settings->signers.count + settings->recipients.count + 1);
    *terms = (CoseTerms){.parties = parties,
                         .partial_iv = settings->partial_iv,
                         .protected_headers = settings->protected_headers,
                         .unprotected_headers = settings->unprotected_headers,
                         .random = &command->random};
    request->context = CONTEXT_COSE;
    request->terms = terms;
    request->keep_target_crc = true;
    bool is_usual = request->variant == VARIANT_SHA384 || request->variant == VARIANT_AES256;
    Reading reading = {command, settings, terms, parties,
                       is_usual && !settings->algorithm && !settings->signers.count};
    if (!read_scope(&reading) ||
        !(settings->signers.count ? read_signers(&reading)
                                  : read_recipients(&reading, key, kek, request)))
        return false;
    return settings->kids.count <= terms->party_count ||
           command_misuse(command, "--kid is given more often than there are keys");
}
