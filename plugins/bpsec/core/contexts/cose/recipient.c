/* Gets the content key through one recipient, and checks the MAC or opens the ciphertext with it.
 * A message without recipients is treated as if it had a direct one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include "base/text.h"
#include "crypto/aes.h"
#include "keyfile/asymmetric.h"
#include "keyfile/cose_key.h"

typedef struct {
    CoseTrial *trial;
    CoseFit *fit;
    const CoseAlgorithm *wrap;    /* or NULL */
    const CoseAlgorithm *derived; /* what a derived key is for: `wrap`, or the content algorithm */
    Span kdf_context;
    Key sent_key;         /* the sender's in ECDH, if the message has it */
    const Key *unwrapper; /* that gave a content key, which did not fit */
    bool is_refused;      /* by libgcrypt */
    uint8_t secret[HASH_MAX_SIZE];
    uint8_t unwrapped[LIMIT_KEY_SIZE];
} Recipient;

static KeyKind content_kind(const CoseTrial *trial)
{
    return bpsec_is_bib(trial->operation) ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
}

static bool opens(CoseTrial *trial, Span content_key, Span iv, Span input)
{
    const BpsecOperation *operation = trial->operation;
    const CoseAlgorithm *content = trial->cose->content;
    if (content->family == COSE_HMAC) {
        Digest mac = hmac_of(content->hash, content_key, input, SPAN_NONE);
        return crypto_equal(digest_span(&mac), operation->tag);
    }
    if (!trial->plaintext)
        trial->plaintext = arena_bytes(trial->arena, operation->coverage.data.size);
    return content_key.size == content->key_size &&
           gcm_open(content_key, iv, input, operation->coverage.data, operation->tag,
                    trial->plaintext);
}

/* `key` is the key file's, which has the base IV. */
static bool content_fits(CoseTrial *trial, CoseFit *fit, Span content_key, const Key *key)
{
    const CoseOperation *cose = trial->cose;
    uint8_t full_iv[LIMIT_KEY_SIZE];
    Span iv = trial->operation->iv;
    if (!content_key.size)
        return false;
    if (cose->partial_iv.data) {
        if (key->base_iv.size < MAX(cose->partial_iv.size, 1) || key->base_iv.size > sizeof full_iv)
            return false;
        cose_full_iv(key->base_iv, cose->partial_iv, full_iv);
        iv = span(full_iv, key->base_iv.size);
    }
    for (CoseView view = 0; view < cose->view_count; view++) {
        if (!opens(trial, content_key, iv, cose_input(trial, trial->arena, fit->layer, view)))
            continue;
        fit->view = view;
        fit->content_key = arena_copy(trial->arena, content_key);
        fit->iv = cose->partial_iv.data ? arena_copy(trial->arena, iv) : iv;
        if (cose->content->family == COSE_GCM)
            fit->plaintext = span(trial->plaintext, trial->operation->coverage.data.size);
        return true;
    }
    return false;
}

static Span unwrap(Recipient *recipient, Span kek)
{
    Span wrapped = recipient->fit->layer->value;
    return wrapped.size <= sizeof recipient->unwrapped + KEY_WRAP_OVERHEAD &&
                   key_unwrap(kek, wrapped, recipient->unwrapped)
               ? span(recipient->unwrapped, wrapped.size - KEY_WRAP_OVERHEAD)
               : SPAN_NONE;
}

static Span kdf_context(Recipient *recipient)
{
    if (!recipient->kdf_context.data)
        recipient->kdf_context = cose_kdf_context(
            recipient->trial->arena, &recipient->trial->binding, recipient->derived,
            cose_protected(recipient->trial, recipient->fit->layer));
    return recipient->kdf_context;
}

static Span derive(Recipient *recipient, Span secret)
{
    const CoseFit *fit = recipient->fit;
    if (!secret.data)
        return SPAN_NONE;
    Span key = span(recipient->secret, recipient->derived->key_size);
    hkdf_derive(fit->algorithm->hash, cose_header_bytes(fit->layer, COSE_SALT), secret,
                kdf_context(recipient), recipient->secret, key.size);
    return recipient->wrap ? unwrap(recipient, key) : key;
}

static Span content_key_from(Recipient *recipient, const Key *key, const Key *peer)
{
    Arena *arena = recipient->trial->arena;
    const CoseFit *fit = recipient->fit;
    bool is_refused = false;
    switch (fit->algorithm->family) {
    case COSE_KEY_WRAP:
        return unwrap(recipient, key->value);
    case COSE_HKDF:
        return derive(recipient, key->value);
    case COSE_ECDH_EPHEMERAL:
    case COSE_ECDH_STATIC:
        return derive(recipient, key_agree(arena, key, peer));
    case COSE_OAEP: {
        Span opened =
            rsa_oaep_open(arena, key->rsa, fit->algorithm->hash, fit->layer->value, &is_refused);
        recipient->is_refused |= is_refused;
        return opened;
    }
    default:
        return key->value;
    }
}

static bool key_fits(Recipient *recipient, const Key *key, const Key *peer)
{
    Span content_key = content_key_from(recipient, key, peer);
    if (content_key.data && cose_sends_key(recipient->fit->algorithm))
        recipient->unwrapper = key;
    return content_fits(recipient->trial, recipient->fit, content_key, key);
}

static bool is_direct(const CoseFit *fit)
{
    return fit->algorithm->family == COSE_DIRECT ||
           cose_algorithm_use(fit->algorithm) != COSE_FOR_RECIPIENT;
}

/* What `wrapped=` calls the content key: the wrapped key, or a hash of how it is derived. */
static Span key_name(Recipient *recipient)
{
    const CoseFit *fit = recipient->fit;
    if (cose_sends_key(fit->algorithm))
        return span_head(fit->layer->value, LIMIT_KEY_SIZE + KEY_WRAP_OVERHEAD);
    Digest digest = hash_of(HASH_SHA256, fit->layer->raw, kdf_context(recipient));
    return arena_copy(recipient->trial->arena, digest_span(&digest));
}

/* A key that `-z seal,keys` wrote stands for one content key, in place of the recipient's key. */
static const Key *find_derived_key(Recipient *recipient, KeyOwner owner)
{
    CoseTrial *trial = recipient->trial;
    if (trial->purpose == COSE_REPEATING) {
        const Key *key = trial->operation->outcome.verdict.key;
        return key_has_selector(key, "wrapped") &&
                       content_fits(trial, recipient->fit, key->value, key)
                   ? key
                   : NULL;
    }
    const KeyStore *store = trial->trials->store;
    const KeyKind kinds[] = {content_kind(trial), KEY_BPSEC_ANY};
    for (size_t k = 0; trial->purpose == COSE_JUDGING && k < G_N_ELEMENTS(kinds); k++) {
        if (!key_store_find(store, kinds[k], "wrapped="))
            continue;
        const char *selectors[] = {
            key_selector(trial->arena, "wrapped", hex_encode(trial->arena, key_name(recipient))),
            arena_printf(trial->arena, "source=%s", trial->operation->block->source)};
        KeyQuery query = {KIND(kinds[k]), selectors, 2, false};
        const GPtrArray *keys = selectors[0] ? key_store_find(store, kinds[k], selectors[0]) : NULL;
        for (unsigned i = 0; keys && i < MIN(keys->len, LIMIT_FREE_TRIALS); i++) {
            const Key *key = keys->pdata[i];
            if (key->owner != owner || !key_applies(key, &query))
                continue;
            recipient->fit->tried++;
            recipient->unwrapper = key;
            if (content_fits(trial, recipient->fit, key->value, key))
                return key;
        }
    }
    return NULL;
}

/* Reads the sender's key, if the message has it. False if that settles the recipient. */
static bool read_sent_key(Recipient *recipient)
{
    static const Reason unknown_curve =
        REASON("The sender's key is not on a curve that is known for ECDH",
               .advice = "check this block with another tool", .has_full_stop = true);
    static const Reason off_curve =
        REASON("The sender's key is not on its curve, so it was damaged, or sent to probe the "
               "recipient's private key",
               .advice = "find the node that sent it", .has_full_stop = true);
    CoseTrial *trial = recipient->trial;
    CoseFit *fit = recipient->fit;
    const Span *headers = fit->layer->headers.values;
    bool is_static = fit->algorithm->family == COSE_ECDH_STATIC;
    Reader reader = reader_on(headers[is_static ? COSE_STATIC_KEY : COSE_EPHEMERAL_KEY]);
    Key *key = &recipient->sent_key;
    if (is_static && !reader.bytes.data) {
        CoseCertificates certificates;
        if (!cose_read_certificates(trial, fit, headers[COSE_X5CHAIN_SENDER], headers[COSE_X5BAG],
                                    headers[COSE_X5T_SENDER], &certificates))
            return false;
        if (!certificates.own.data)
            return true;
        *key = certificates.key;
    } else {
        if (!cose_pay_key_operation(trial, fit))
            return false;
        KeyPair pair = cose_key_read(trial->arena, &reader).pair;
        *key =
            (Key){.kind = KEY_BPSEC_PUBLIC, .algorithm = pair.algorithm, .value = pair.public_key};
    }

    if (reader.failed)
        cose_refuse(trial, fit, cose_malformed(trial->arena, "a recipient lacks the sender's key"),
                    BPSEC_MALFORMED_COSE);
    else if (!key_can_agree(key->algorithm))
        cose_refuse(trial, fit, (Verdict){STATUS_UNSUPPORTED, NULL, &unknown_curve},
                    BPSEC_UNKNOWN_ALGORITHM);
    else if (!key->value.data || (key_curve_name(key->algorithm) &&
                                  !curve_point_valid(key_curve(key->algorithm), key->value)))
        cose_refuse(trial, fit, (Verdict){STATUS_FAILED, NULL, &off_curve}, BPSEC_INVALID_POINT);
    return !fit->findings;
}

static bool is_own_half(Arena *arena, const Key *peer, const Key *key)
{
    return peer == key || (peer->kind == KEY_BPSEC_PUBLIC &&
                           span_equal(peer->value, key_public_value(arena, key)));
}

/* Static ECDH, with the sender's key from the key file. */
static bool fits_with_a_peer(Recipient *recipient, const Key *key, CoseSearch *peers)
{
    const CoseLayer *layer = recipient->fit->layer;
    cose_search_begin(peers, recipient->trial, recipient->fit,
                      (CoseWanted){.kind = KEY_BPSEC_PUBLIC,
                                   .algorithm = recipient->fit->algorithm,
                                   .curve = key->algorithm,
                                   .kid = cose_header_bytes(layer, COSE_STATIC_KID),
                                   .thumbprint = layer->headers.values[COSE_X5T_SENDER],
                                   .is_peer = true});
    for (const Key *peer; (peer = cose_search_next(peers));) {
        if (!cose_search_pay(peers, peer))
            continue;
        if (key_fits(recipient, key, peer)) {
            cose_search_found(peers, peer);
            return true;
        }
        /* A node may write to itself, but its own key is no candidate for another sender's. */
        if (recipient->unwrapper != key && !cose_search_names(peers, peer) &&
            is_own_half(recipient->trial->arena, peer, key))
            recipient->fit->tried--;
    }
    return false;
}

static CoseWanted wanted_by(const Recipient *recipient)
{
    const CoseTrial *trial = recipient->trial;
    const CoseFit *fit = recipient->fit;
    CoseFamily family = fit->algorithm->family;
    if (is_direct(fit))
        return cose_wanted(trial, fit, content_kind(trial), trial->cose->content);
    bool is_symmetric = family == COSE_KEY_WRAP || family == COSE_HKDF;
    CoseWanted wanted =
        cose_wanted(trial, fit, is_symmetric ? KEY_BPSEC_KEK : KEY_BPSEC_PRIVATE, fit->algorithm);
    wanted.curve = recipient->sent_key.algorithm;
    return wanted;
}

static void explain_failure(const Recipient *recipient)
{
    static const Reason changed = REASON(
        "The covered data changed: this key gives the message's content key, so it is the right "
        "one",
        .advice = "compare seal.input and the target with the sender's", .has_full_stop = true);
    static const Reason refused =
        REASON("libgcrypt refuses RSA-OAEP with this key, as it may in FIPS mode",
               .advice = "check this block on another system", .has_full_stop = true);
    CoseFit *fit = recipient->fit;
    if (fit->verdict.status != STATUS_FAILED)
        return;
    if (recipient->unwrapper)
        fit->verdict = (Verdict){STATUS_FAILED, recipient->unwrapper, &changed};
    else if (recipient->is_refused)
        cose_refuse(recipient->trial, fit, (Verdict){STATUS_UNSUPPORTED, NULL, &refused},
                    BPSEC_UNKNOWN_ALGORITHM);
    else if (cose_sends_key(fit->algorithm))
        cose_refuse(recipient->trial, fit, fit->verdict, BPSEC_UNWRAP_FAILED);
}

static void search_keys(Recipient *recipient)
{
    CoseFit *fit = recipient->fit;
    bool needs_peer = fit->algorithm->family == COSE_ECDH_STATIC && !recipient->sent_key.value.data;
    CoseSearch search;
    CoseSearch peers = {0};
    cose_search_begin(&search, recipient->trial, fit, wanted_by(recipient));
    for (const Key *key; (key = cose_search_next(&search));) {
        if (needs_peer
                ? fits_with_a_peer(recipient, key, &peers)
                : cose_search_pay(&search, key) && key_fits(recipient, key, &recipient->sent_key)) {
            cose_search_found(&search, key);
            return;
        }
    }
    cose_search_failed(peers.trial ? &peers : &search);
    explain_failure(recipient);
}

static bool take_derived_key(Recipient *recipient, KeyOwner owner)
{
    const Key *key = is_direct(recipient->fit) ? NULL : find_derived_key(recipient, owner);
    if (key)
        recipient->fit->verdict = (Verdict){.status = STATUS_VERIFIED, .key = key};
    return key != NULL;
}

/* A content key that the capture brought comes last, and overrules none that the user's keys give.
 */
static void find_key(Recipient *recipient)
{
    CoseFit *fit = recipient->fit;
    if (take_derived_key(recipient, KEY_OF_USER))
        return;
    const CoseFit untried = *fit;
    search_keys(recipient);
    if (fit->verdict.status == STATUS_VERIFIED || recipient->unwrapper)
        return;
    const CoseFit refused = *fit;
    *fit = untried;
    if (take_derived_key(recipient, KEY_OF_CAPTURE))
        return;
    if (recipient->unwrapper) {
        fit->verdict.status = STATUS_FAILED;
        explain_failure(recipient);
    } else {
        *fit = refused;
    }
}

void cose_try_recipient(CoseTrial *trial, CoseFit *fit)
{
    const CoseAlgorithm *wrap = cose_key_wrap_of(fit->algorithm);
    Recipient recipient = {
        .trial = trial, .fit = fit, .wrap = wrap, .derived = wrap ? wrap : trial->cose->content};
    CoseFamily family = fit->algorithm->family;
    if ((family == COSE_ECDH_EPHEMERAL || family == COSE_ECDH_STATIC) && !read_sent_key(&recipient))
        return;
    find_key(&recipient);
    if (fit->verdict.status == STATUS_VERIFIED && !is_direct(fit))
        fit->key_name = key_name(&recipient);
    wipe(recipient.secret, sizeof recipient.secret);
    wipe(recipient.unwrapped, sizeof recipient.unwrapped);
}
