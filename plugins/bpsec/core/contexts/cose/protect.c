/* What a security source does: the COSE message of one target.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "crypto/aes.h"
#include "keyfile/asymmetric.h"
#include "keyfile/cose_key.h"

#define SALT_SIZE 32

/* A map of headers. They are added in the order of deterministic CBOR. */
typedef struct {
    Writer entries;
    size_t count;
} HeaderMap;

typedef struct {
    Arena *arena;
    const BpsecRequest *request;
    const CoseTerms *terms;
    Explain *steps;
    uint64_t number; /* of the target */
    const CoseType *type;
    CoseBinding binding;
    Span aad;
    Span body_protected;
    Span content_key;
    const char *fault;
} Composer;

static void show(const Composer *composer, Span value, const char *name)
{
    explain(composer->steps, value, "%s of block %" PRIu64, name, composer->number);
}

/* Returns where to write the value. */
static Writer *add_header(HeaderMap *map, CoseHeader header)
{
    map->count++;
    cbor_write_int(&map->entries, cose_labels[header]);
    return &map->entries;
}

static void add_bytes(HeaderMap *map, CoseHeader header, Span bytes)
{
    if (bytes.data)
        cbor_write_string(add_header(map, header), CBOR_BYTES, bytes);
}

static void write_headers(Writer *out, Span protected_bytes, const HeaderMap *map)
{
    cbor_write_string(out, CBOR_BYTES, protected_bytes);
    cbor_write_head(out, CBOR_MAP, map->count);
    writer_put(out, writer_span(&map->entries));
}

static Span protect_algorithm(Arena *arena, const CoseAlgorithm *algorithm)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_MAP, 1);
    cbor_write_int(&out, cose_labels[COSE_ALG]);
    cbor_write_int(&out, algorithm->id);
    return writer_span(&out);
}

static Span structure(const Composer *composer, Span signer_protected, const char *name)
{
    Span input = cose_structure(composer->arena, composer->type, composer->body_protected,
                                signer_protected, composer->aad, composer->binding.coverage);
    show(composer, input, name);
    return input;
}

static Span sign(Composer *composer, const CoseParty *party, Span signer_protected)
{
    Arena *arena = composer->arena;
    const Key *key = party->key;
    Span input = structure(composer, signer_protected, "Sig_structure");
    Digest digest = hash_of(party->algorithm->hash, input, SPAN_NONE);
    NistCurve curve = NIST_P256;
    Span signature;
    if (key->rsa)
        signature = rsa_pss_sign(arena, key->rsa, party->algorithm->hash, composer->terms->random,
                                 digest_span(&digest));
    else if (key_nist_curve(key->algorithm, &curve))
        signature = nist_sign(arena, curve, key->value, digest_span(&digest));
    else
        signature = eddsa_sign(arena, key->algorithm == KEY_ALG_ED448 ? EDDSA_448 : EDDSA_25519,
                               key->value, input);
    if (signature.data)
        show(composer, signature, "signature");
    else
        composer->fault =
            arena_printf(arena, "the key is too small for %s", party->algorithm->name);
    return signature;
}

static HeaderMap signer_headers(const Composer *composer, const CoseParty *party)
{
    const CoseTerms *terms = composer->terms;
    HeaderMap map = {.entries = writer_on(composer->arena)};
    add_bytes(&map, COSE_KID, party->key->kid);
    if (party != terms->parties || terms->chain_size == 0)
        return map;
    Writer *chain = add_header(&map, COSE_X5CHAIN);
    if (terms->chain_size > 1)
        cbor_write_head(chain, CBOR_ARRAY, terms->chain_size);
    for (size_t i = 0; i < terms->chain_size; i++)
        cbor_write_string(chain, CBOR_BYTES, terms->chain[i]);
    return map;
}

static void write_signer(Composer *composer, Writer *out, const CoseParty *party)
{
    Span protected_bytes = protect_algorithm(composer->arena, party->algorithm);
    HeaderMap map = signer_headers(composer, party);
    write_headers(out, protected_bytes, &map);
    cbor_write_string(out, CBOR_BYTES, sign(composer, party, protected_bytes));
}

/* The secret of ECDH. Adds the header that tells the recipient of the sender's key. */
static Span agree(Composer *composer, const CoseParty *party, HeaderMap *map)
{
    Key ephemeral = {.kind = KEY_BPSEC_PRIVATE, .algorithm = party->key->algorithm};
    const Key *own = composer->terms->sender;
    if (party->algorithm->family == COSE_ECDH_EPHEMERAL) {
        own = &ephemeral;
        ephemeral.value = key_generate(composer->arena, own->algorithm, composer->terms->random);
        show(composer, ephemeral.value, "ephemeral private key");
        cose_key_write(add_header(map, COSE_EPHEMERAL_KEY), own);
    } else if (own->kid.data) {
        add_bytes(map, COSE_STATIC_KID, own->kid);
    } else {
        cose_key_write(add_header(map, COSE_STATIC_KEY), own);
    }
    Span secret = key_agree(composer->arena, own, party->key);
    if (secret.data)
        show(composer, secret, "shared secret");
    else
        composer->fault = "the recipient's key is not a valid point of its curve";
    return secret;
}

static Span derive(Composer *composer, const CoseParty *party, Span protected_bytes, HeaderMap *map)
{
    Arena *arena = composer->arena;
    const CoseAlgorithm *wrap = cose_key_wrap_of(party->algorithm);
    const CoseAlgorithm *derived = wrap ? wrap : composer->terms->content;
    CoseFamily family = party->algorithm->family;
    Span secret = family == COSE_HKDF ? party->key->value : agree(composer, party, map);
    Span salt = SPAN_NONE;
    if (family != COSE_ECDH_EPHEMERAL) {
        salt = random_bytes(composer->terms->random, arena, SALT_SIZE);
        show(composer, salt, "salt");
        add_bytes(map, COSE_SALT, salt);
    }
    Span context = cose_kdf_context(arena, &composer->binding, derived, protected_bytes);
    uint8_t *key = arena_bytes(arena, derived->key_size);
    hkdf_derive(party->algorithm->hash, salt, secret, context, key, derived->key_size);
    show(composer, context, "KDF context");
    show(composer, span(key, derived->key_size), "derived key");
    return span(key, derived->key_size);
}

/* The content key, wrapped with `kek` or encrypted to an RSA key. */
static Span send_key(Composer *composer, const CoseParty *party, Span kek)
{
    Span key = composer->content_key;
    Span sent = SPAN_NONE;
    uint8_t *wrapped = arena_bytes(composer->arena, key.size + KEY_WRAP_OVERHEAD);
    if (party->key->rsa)
        sent = rsa_oaep_seal(composer->arena, party->key->rsa, party->algorithm->hash,
                             composer->terms->random, key);
    else if (key_wrap(kek, key, wrapped))
        sent = span(wrapped, key.size + KEY_WRAP_OVERHEAD);
    if (sent.data)
        show(composer, sent, "wrapped key");
    else if (!composer->fault)
        composer->fault =
            arena_printf(composer->arena, "%s cannot send a key of %zu bytes to this recipient",
                         party->algorithm->name, key.size);
    return sent;
}

static void write_recipient(Composer *composer, Writer *out, const CoseParty *party)
{
    CoseFamily family = party->algorithm->family;
    bool derives = family != COSE_DIRECT && family != COSE_KEY_WRAP && family != COSE_OAEP;
    /* RFC 9053 §6: only a recipient that derives a key has anything to protect headers with. */
    Span protected_bytes =
        derives ? protect_algorithm(composer->arena, party->algorithm) : SPAN_EMPTY;
    HeaderMap map = {.entries = writer_on(composer->arena)};
    if (!derives)
        cbor_write_int(add_header(&map, COSE_ALG), party->algorithm->id);
    add_bytes(&map, COSE_KID, party->key->kid);
    Span key = derives ? derive(composer, party, protected_bytes, &map) : party->key->value;
    Span sent = SPAN_EMPTY;
    if (cose_sends_key(party->algorithm))
        sent = send_key(composer, party, key);
    else
        composer->content_key = key;
    write_headers(out, protected_bytes, &map);
    cbor_write_string(out, CBOR_BYTES, sent);
}

/* The array of signers or recipients; empty for a message without layers. */
static Span write_layers(Composer *composer)
{
    const CoseTerms *terms = composer->terms;
    Writer out = writer_on(composer->arena);
    if (!terms->has_layers)
        return SPAN_EMPTY;
    cbor_write_head(&out, CBOR_ARRAY, terms->party_count);
    for (size_t i = 0; i < terms->party_count; i++) {
        cbor_write_head(&out, CBOR_ARRAY, 3);
        (terms->content ? write_recipient : write_signer)(composer, &out, &terms->parties[i]);
    }
    return writer_span(&out);
}

static void encrypt_target(const Composer *composer, BundleBlock *target, HeaderMap *map)
{
    const CoseTerms *terms = composer->terms;
    Span iv = composer->request->iv;
    if (terms->partial_iv.data) {
        Span base = terms->parties[0].key->base_iv;
        uint8_t *full = arena_bytes(composer->arena, base.size);
        cose_full_iv(base, terms->partial_iv, full);
        iv = span(full, base.size);
        add_bytes(map, COSE_PARTIAL_IV, terms->partial_iv);
    } else {
        iv = iv.size ? iv : random_bytes(terms->random, composer->arena, COSE_IV_SIZE);
        add_bytes(map, COSE_IV, iv);
    }
    show(composer, iv, "IV");
    size_t size = target->data.size;
    uint8_t *sealed = arena_bytes(composer->arena, size + GCM_TAG_SIZE);
    gcm_seal(composer->content_key, iv, structure(composer, SPAN_NONE, "Enc_structure"),
             target->data, sealed, sealed + size);
    show(composer, span(sealed, size), "ciphertext");
    show(composer, span(sealed + size, GCM_TAG_SIZE), "tag");
    target->raw = SPAN_NONE;
    target->data = span(sealed, size + GCM_TAG_SIZE);
}

static Span authenticate(const Composer *composer)
{
    Digest mac = hmac_of(composer->terms->content->hash, composer->content_key,
                         structure(composer, SPAN_NONE, "MAC_structure"), SPAN_NONE);
    show(composer, digest_span(&mac), "MAC");
    return arena_copy(composer->arena, digest_span(&mac));
}

static Span write_message(Composer *composer, BundleBlock *target)
{
    const CoseTerms *terms = composer->terms;
    const CoseParty *first = &terms->parties[0];
    Span layers = write_layers(composer);
    if (composer->fault)
        return SPAN_NONE;
    if (terms->content)
        show(composer, composer->content_key, "content key");
    HeaderMap map = {.entries = writer_on(composer->arena)};
    if (!terms->has_layers)
        map = signer_headers(composer, first);
    Span value = SPAN_NONE;
    if (composer->type->service == COSE_ENCRYPTS && target)
        encrypt_target(composer, target, &map);
    else if (terms->content)
        value = authenticate(composer);
    else if (!terms->has_layers)
        value = sign(composer, first, SPAN_NONE);

    Writer out = writer_on(composer->arena);
    cbor_write_head(&out, CBOR_ARRAY, 3U + (value.data != NULL) + terms->has_layers);
    write_headers(&out, composer->body_protected, &map);
    writer_byte(&out, CBOR_NULL);
    if (value.data)
        cbor_write_string(&out, CBOR_BYTES, value);
    writer_put(&out, layers);
    return writer_span(&out);
}

static Span first_content_key(const Composer *composer)
{
    const CoseTerms *terms = composer->terms;
    if (!terms->content || !cose_sends_key(terms->parties[0].algorithm))
        return terms->parties[0].key->value;
    return composer->request->key.data
               ? composer->request->key
               : random_bytes(terms->random, composer->arena, terms->content->key_size);
}

const char *cose_protect(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                         BundleBlock *target, AsbPairs *results)
{
    Arena *arena = securing->arena;
    const CoseTerms *terms = securing->request->terms;
    CoseService service = terms->content ? COSE_MACS : COSE_SIGNS;
    if (securing->request->type == BLOCK_BCB)
        service = COSE_ENCRYPTS;
    CoseReading reading = terms->mistake ? *terms->mistake : (CoseReading){.scope = terms->scope};
    reading.scope = cose_scope_sorted(arena, reading.scope);
    Composer composer = {
        .arena = arena,
        .request = securing->request,
        .terms = terms,
        .steps = securing->steps,
        .number = target ? target->number : 0,
        .type = cose_type_for(service, terms->has_layers),
        .binding = {&securing->bundle, coverage, securing->source.raw, terms->protected_headers,
                    reading},
        .body_protected = SPAN_EMPTY,
    };
    if (terms->content || !terms->has_layers)
        composer.body_protected =
            protect_algorithm(arena, terms->content ? terms->content : terms->parties[0].algorithm);
    composer.content_key = first_content_key(&composer);
    composer.aad = cose_external_aad(arena, &composer.binding, NULL);
    show(&composer, composer.aad, "external AAD");
    Span message = write_message(&composer, target);
    if (composer.fault)
        return composer.fault;
    show(&composer, message, composer.type->name);

    Writer value = writer_on(arena);
    cbor_write_string(&value, CBOR_BYTES, message);
    *results = (AsbPairs){.pairs = ARENA_NEW(arena, AsbPair), .count = 1};
    results->pairs[0] = (AsbPair){.id = composer.type->id, .value = writer_span(&value)};
    return NULL;
}
