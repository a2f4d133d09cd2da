/* Checks signatures, and finds their signers among the keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/signature.h"

#include "base/bounds.h"
#include "plugins/dare/core/verify/asymmetric.h"

#define SHORTEST_RSA_SIGNATURE 128

typedef struct {
    const char *name;
    KeyAlgorithm algorithm;
    EddsaScheme scheme;
    bool signs_manifest;
} Form;

static const Form forms[] = {
    {"Ed25519ctx with an empty context", KEY_ALG_ED25519, EDDSA_25519_EMPTY_CONTEXT, false},
    {"Ed25519 of the manifest", KEY_ALG_ED25519, EDDSA_25519, true},
    {"Ed25519", KEY_ALG_ED25519, EDDSA_25519, false},
    {"Ed448", KEY_ALG_ED448, EDDSA_448, false},
    {"Ed448 of the manifest", KEY_ALG_ED448, EDDSA_448, true},
    {.name = "RSA PKCS #1 v1.5", .algorithm = KEY_ALG_RSA},
};

static DareSignature read_signature(Arena *arena, const JsonValue *entry)
{
    DareSignature signature = {.entry = entry,
                               .member = dare_member(entry, DARE_SIGNATURE),
                               .witness_member = dare_member(entry, DARE_WITNESS),
                               .selector = dare_kid_selector(arena, dare_member(entry, DARE_KID))};
    signature.value = json_binary(arena, signature.member);
    signature.witness = json_binary(arena, signature.witness_member);
    if (signature.value.size >= SHORTEST_RSA_SIGNATURE)
        signature.algorithm = KEY_ALG_RSA;
    else
        signature.algorithm =
            signature.value.size > (ED25519_SIGNATURE_BYTES + ED448_SIGNATURE_BYTES) / 2
                ? KEY_ALG_ED448
                : KEY_ALG_ED25519;
    return signature;
}

/* Entries without a value only announce a signer whose signature is in the trailer. */
void dare_read_signatures(DareChecking *checking)
{
    static const Reason too_many =
        REASON("Only the first " G_STRINGIFY(LIMIT_DARE_SIGNATURES) " signatures are checked");
    checking->signature_count = 0;
    for (DareLayer layer = 0; layer <= DARE_LAYER_TRAILER; layer++) {
        for (const JsonValue *entry =
                 json_elements(dare_member(checking->envelope.layers[layer], DARE_SIGNATURES));
             entry; entry = entry->next) {
            if (!dare_member(entry, DARE_SIGNATURE))
                continue;
            if (checking->signature_count == LIMIT_DARE_SIGNATURES) {
                dare_report(checking, DARE_OVER_LIMIT, entry->raw, &too_many);
                return;
            }
            if (!checking->signatures)
                checking->signatures =
                    ARENA_ARRAY(checking->scratch, DareSignature, LIMIT_DARE_SIGNATURES);
            checking->signatures[checking->signature_count++] =
                read_signature(checking->scratch, entry);
        }
    }
}

/* The attempts to verify one signature. */
typedef struct {
    DareChecking *checking;
    const DareSignature *signature;
    Span digest;
    Span manifest;
    const Form *form; /* that fitted */
    bool is_guess;    /* as in DareCheck */
    bool is_misnamed; /* a key made it, but it names another */

    const char *curve_refusal; /* why a key could not be tried in every form */
} Attempt;

static bool verifies(Attempt *attempt, Span public_value, const RsaKey *rsa)
{
    Span value = attempt->signature->value;
    for (const Form *form = forms; form < forms + G_N_ELEMENTS(forms); form++) {
        if (form->algorithm != attempt->signature->algorithm)
            continue;
        const char *refusal =
            form->algorithm == KEY_ALG_RSA ? NULL : eddsa_verify_refusal(form->scheme);
        if (refusal) {
            attempt->curve_refusal = refusal;
            continue;
        }
        Span message = form->signs_manifest ? attempt->manifest : attempt->digest;
        if (form->algorithm == KEY_ALG_RSA
                ? rsa && rsa_verify_digest(rsa, message, value)
                : eddsa_verify(form->scheme, public_value, message, value)) {
            attempt->form = form;
            return true;
        }
    }
    return false;
}

static bool is_of_its_kind(const DareSignature *signature, const Key *key)
{
    return dare_key_serves(key, signature->algorithm) &&
           (!key->rsa || (rsa_bits(key->rsa) + 7) / 8 == signature->value.size);
}

static Verdict blame(const DareChecking *checking, const Key *key)
{
    static const Reason changed = REASON(
        "The payload was changed: it differs from its digest, and the signature does not cover it");
    const Key *last = checking->source->sender->signer.last;
    const Reason *reason = NULL;
    if (checking->payload_changed)
        reason = &changed;
    else if (key == last)
        reason = reason_exact(
            dare_lasting(checking),
            "The data changed: %s verified this sender's earlier signatures but not this one",
            key->name);
    else
        reason = reason_exact(
            dare_lasting(checking),
            "The signature is another signer's, or the data changed: it does not verify with %s%s",
            key->name, last ? "" : ", and no key has ever fitted this sender");
    return (Verdict){STATUS_FAILED, key, reason};
}

static Verdict lack_of_key(const Attempt *attempt, const Key *learned)
{
    const DareChecking *checking = attempt->checking;
    const DareSignature *signature = attempt->signature;
    const char *line =
        dare_wanted_line(checking, KEY_DARE_PUBLIC, signature->algorithm, signature->selector);
    Arena *arena = dare_lasting(checking);
    Reason *reason =
        learned ? reason_exact(arena,
                               "This or an earlier signature with this identifier is forged or "
                               "changed: %s verified only that one",
                               learned->name)
                : reason_new(
                      arena,
                      "No key is the signer's, and one that the message supplies proves nothing");
    reason_advise(arena, reason, "add the signer's key");
    return (Verdict){STATUS_NO_KEY, NULL, reason_add_line(arena, reason, line)};
}

static Verdict refuse_name(Attempt *attempt, const Key *named, const Key *signer)
{
    attempt->form = NULL;
    attempt->is_misnamed = true;
    return (Verdict){STATUS_FAILED, named,
                     reason_exact(dare_lasting(attempt->checking),
                                  "The signature's identifier is forged, or a kid= option is "
                                  "wrong: it names %s, but %s made it",
                                  named->name, signer->name)};
}

static const Key *first_to_verify(Attempt *attempt, const Key *const *keys)
{
    while (*keys && !(dare_key_serves(*keys, attempt->signature->algorithm) &&
                      verifies(attempt, (*keys)->value, (*keys)->rsa)))
        keys++;
    return *keys;
}

static Verdict find_signer(Attempt *attempt)
{
    DareChecking *checking = attempt->checking;
    DareVerifier *verifier = checking->verifier;
    const DareSignature *signature = attempt->signature;
    KeyMemory *memory = &checking->source->sender->signer;
    const Key **named = dare_keys_named(verifier->ids, checking->scratch, KEY_DARE_PUBLIC,
                                        signature->algorithm, signature->selector);
    const Key **known = named[0] ? named
                                 : dare_keys_learned(verifier->ids, checking->scratch,
                                                     KEY_DARE_PUBLIC, signature->selector);
    const Key *signer = first_to_verify(attempt, known);
    if (signer)
        return (Verdict){STATUS_VERIFIED, memory->last = signer, NULL};

    const Key *claimant = named[0];
    KeyQuery query = dare_kid_query(KIND(KEY_DARE_PUBLIC), &signature->selector);
    KeySearch search = key_search(&verifier->trials, &query, memory);
    for (const Key *key; (key = key_search_next(&search));) {
        if (!is_of_its_kind(signature, key) || dare_key_is_among(known, key) ||
            !key_search_spend(&search, KEY_COST_SLOW))
            continue;
        if (verifies(attempt, key->value, key->rsa)) {
            if (named[0])
                return refuse_name(attempt, named[0], key);
            dare_key_index_learn(verifier->ids, signature->selector, key);
            return (Verdict){STATUS_VERIFIED, key_search_found(&search, key), NULL};
        }
        if (!claimant && !signature->selector)
            claimant = key;
    }
    if (search.ran_out && !named[0])
        return (Verdict){STATUS_NO_KEY, NULL,
                         key_budget_reason(dare_lasting(attempt->checking), "kid=")};
    attempt->is_guess = !named[0] && claimant != memory->last;
    return claimant ? blame(checking, claimant) : lack_of_key(attempt, known[0]);
}

/* Whether the key's bytes verify the signature, as a public key or through their public half. */
static bool fits_somehow(Attempt *attempt, const Key *key)
{
    KeyAlgorithm algorithm = attempt->signature->algorithm;
    if (dare_key_has_shape(key, algorithm, false) && verifies(attempt, key->value, key->rsa))
        return true;
    Key as_private = {.kind = KEY_DARE_PRIVATE, .value = key->value};
    return !key->rsa && dare_key_serves(&as_private, algorithm) &&
           verifies(attempt, dare_public_value(attempt->checking->scratch, &as_private, algorithm),
                    NULL);
}

static const Reason *try_misfiled_key(void *context, KeySearch *search, const Key *key)
{
    Attempt *attempt = context;
    KeyAlgorithm algorithm = attempt->signature->algorithm;
    KeyQuery proper = dare_kid_query(KIND(KEY_DARE_PUBLIC), &attempt->signature->selector);
    bool was_tried = key_applies(key, &proper) && dare_key_serves(key, algorithm);
    bool has_shape =
        dare_key_has_shape(key, algorithm, false) || dare_key_has_shape(key, algorithm, true);
    if (was_tried || !has_shape || !key_search_spend(search, KEY_COST_SLOW) ||
        !fits_somehow(attempt, key))
        return NULL;
    return key_misfiled_reason(
        dare_lasting(attempt->checking), key,
        dare_wanted_line(attempt->checking, KEY_DARE_PUBLIC, algorithm, NULL));
}

static const Reason *find_misfiled_key(Attempt attempt)
{
    return key_find_misfiled(&attempt.checking->verifier->diagnosis,
                             &attempt.checking->source->sender->misfiled_signer, try_misfiled_key,
                             &attempt);
}

Span dare_signed_digest_name(const DareChecking *checking, const DareSignature *signature)
{
    Span name = dare_text(dare_member(signature->entry, DARE_DIG));
    Span algorithm = dare_text(dare_member(signature->entry, DARE_ALG));
    if (!name.data && algorithm.data && dare_digest_named(algorithm))
        name = algorithm;
    return name.data ? name : dare_text(dare_find(&checking->envelope, DARE_DIG));
}

static bool signs_something_else(const Attempt *attempt)
{
    const JsonValue *entry = attempt->signature->entry;
    const JsonValue *type = dare_member(entry, DARE_TYP);
    bool is_known = !type || dare_signed_link(entry) != DARE_LINKS ||
                    dare_text_is(dare_text(type), "Payload") ||
                    dare_text_is(dare_text(type), dare_name(DARE_PAYLOAD_DIGEST));
    const JsonValue *manifest = dare_member(entry, DARE_MANIFEST);
    return !is_known || (manifest && !span_equal(json_binary(attempt->checking->scratch, manifest),
                                                 attempt->manifest));
}

/* A chain or tree digest is the hash of two digests, and so also the payload digest of those two as
 * a payload. Anyone can move a signature over the one to the other. */
static bool may_be_two_digests(const DareChecking *checking, const DareDigest *algorithm)
{
    Span payload = checking->envelope.payload;
    if (payload.size != 2 * hash_size(algorithm->hash) || checking->content.inner.is_encrypted)
        return false;
    bool is_ascii = true;
    for (Reader reader = reader_on(payload); reader_left(&reader);)
        is_ascii &= reader_byte(&reader) < 0x80;
    return !is_ascii;
}

static bool check_signature(DareChecking *checking, const DareSignature *signature)
{
    static const Reason unknown_layout =
        REASON("DARE defines no layout for what the signature says that it covers, which is no "
               "payload, chain or tree digest");
    static const Reason two_digests =
        REASON("The payload may be two digests of a signed container, put here by anyone",
               .advice = "the signature fits either way, so ask the signer");
    Span name = dare_signed_digest_name(checking, signature);
    const DareDigest *algorithm = dare_digest_named(name);
    if (!algorithm) {
        dare_add_check(checking, CHECK_SIGNATURE, dare_unknown_digest(checking, name),
                       signature->member->raw);
        return false;
    }
    DareLink link = dare_signed_link(signature->entry);
    Attempt attempt = {.checking = checking, .signature = signature};
    if (link == DARE_LINKS) {
        attempt.digest = dare_payload_digest(checking, algorithm);
    } else {
        Verdict obstacle = {0};
        attempt.digest = dare_link_to_sign(checking, link, &obstacle);
        if (!attempt.digest.data) {
            dare_add_check(checking, CHECK_SIGNATURE, obstacle, signature->member->raw);
            return false;
        }
    }
    attempt.manifest = dare_manifest(checking->scratch, algorithm, attempt.digest);
    Verdict verdict = find_signer(&attempt);
    bool is_unexplained = !attempt.form && !attempt.is_misnamed;
    if (is_unexplained && signs_something_else(&attempt)) {
        verdict = (Verdict){STATUS_UNSUPPORTED, NULL, &unknown_layout};
    } else if (is_unexplained && attempt.curve_refusal) {
        verdict = (Verdict){STATUS_UNSUPPORTED, NULL,
                            reason_advise(dare_lasting(checking),
                                          reason_exact(dare_lasting(checking),
                                                       "The signature cannot be checked, since %s",
                                                       attempt.curve_refusal),
                                          "use another system")};
    } else if (is_unexplained && !checking->payload_changed) {
        const Reason *misfiled = find_misfiled_key(attempt);
        verdict.reason = misfiled ? misfiled : verdict.reason;
    }
    if (attempt.form && may_be_two_digests(checking, algorithm))
        verdict = (Verdict){STATUS_UNAUTHENTICATED, verdict.key, &two_digests};
    bool is_verified = verdict.status == STATUS_VERIFIED;
    if (link != DARE_LINKS)
        dare_sign_covered(checking, link, is_verified ? DARE_VOUCHED : DARE_CLAIMED,
                          signature->member->raw);
    DareCheck *check = dare_add_check(checking, CHECK_SIGNATURE, verdict, signature->member->raw);
    check->is_guess = attempt.is_guess;
    check->form = attempt.form ? attempt.form->name : NULL;
    check->input = arena_copy(dare_lasting(checking), attempt.form && attempt.form->signs_manifest
                                                          ? attempt.manifest
                                                          : attempt.digest);
    return is_verified;
}

bool dare_check_signatures(DareChecking *checking)
{
    bool is_signed = false;
    bool is_witnessed = false;
    key_trials_begin_check(&checking->verifier->trials);
    for (size_t i = 0; i < checking->signature_count; i++) {
        const DareSignature *signature = &checking->signatures[i];
        bool is_verified = check_signature(checking, signature);
        is_signed |= is_verified;
        is_witnessed |= dare_check_witness(checking, signature) && is_verified;
    }
    is_witnessed |= dare_check_manifest_witness(checking) && is_signed;
    return is_witnessed;
}
