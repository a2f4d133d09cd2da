/* The certificates that a layer carries (RFC 9360), and whether they lead to a trust anchor.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/steps.h"

#include "base/cbor.h"
#include "base/reason.h"
#include "keyfile/import/pair.h"
#include "keyfile/x509_path.h"

#define DTN_EPOCH_SECONDS 946684800

enum {
    THUMBPRINT_SHA256_64 = -15,
    THUMBPRINT_SHA256 = -16,
    THUMBPRINT_SHA512_256 = -17,
    THUMBPRINT_SHA384 = -43,
    THUMBPRINT_SHA512 = -44,
};

/* Of size 0 for an algorithm that is not known. */
static Digest thumbprint_of(int64_t algorithm, Span certificate)
{
    Digest digest = {0};
    switch (algorithm) {
    case THUMBPRINT_SHA256_64:
        digest = hash_of(HASH_SHA256, certificate, SPAN_NONE);
        digest.size = sizeof(uint64_t);
        return digest;
    case THUMBPRINT_SHA256:
        return hash_of(HASH_SHA256, certificate, SPAN_NONE);
    case THUMBPRINT_SHA512_256:
        return sha512_256_of(certificate);
    case THUMBPRINT_SHA384:
        return hash_of(HASH_SHA384, certificate, SPAN_NONE);
    case THUMBPRINT_SHA512:
        return hash_of(HASH_SHA512, certificate, SPAN_NONE);
    default:
        return digest;
    }
}

CoseThumbprint cose_compare_thumbprint(Span thumbprint, Span certificate)
{
    if (!thumbprint.data || !certificate.data)
        return COSE_THUMBPRINT_SILENT;
    Reader reader = reader_on(thumbprint);
    cbor_enter(&reader, CBOR_ARRAY);
    Digest digest = thumbprint_of(cbor_read_int(&reader), certificate);
    Span sent = cbor_read_string(&reader, CBOR_BYTES);
    if (!digest.size)
        return COSE_THUMBPRINT_SILENT;
    return span_equal(sent, digest_span(&digest)) ? COSE_THUMBPRINT_MATCHES
                                                  : COSE_THUMBPRINT_DIFFERS;
}

/* The value is one byte string or an array of them. */
static void add_sent(CoseFit *fit, Span value, CoseCertificates *certificates)
{
    Reader reader = reader_on(value);
    size_t count = cbor_next_is(&reader, CBOR_ARRAY) ? cbor_enter(&reader, CBOR_ARRAY).count : 1;
    for (size_t i = 0; i < count && !fit->limit; i++) {
        Span der = cbor_read_string(&reader, CBOR_BYTES);
        if (!der.data)
            return;
        if (certificates->count == LIMIT_COSE_CERTIFICATES)
            fit->limit =
                "a layer has more than " G_STRINGIFY(LIMIT_COSE_CERTIFICATES) " certificates";
        else if (der.size > LIMIT_COSE_CERTIFICATE_SIZE)
            fit->limit = "a certificate is too large";
        else
            certificates->sent[certificates->count++] = der;
    }
}

/* It has no value if it is unusable or past a limit. */
static Key key_of(Arena *arena, CoseFit *fit, Span der, bool *is_unknown)
{
    KeyPair pair = {0};
    *is_unknown = pair_from_certificate(arena, der, &pair) && pair.algorithm == KEY_ALG_UNSTATED;
    if (pair.algorithm == KEY_ALG_UNSTATED)
        return (Key){.kind = KEY_BPSEC_PUBLIC};
    Key key = key_from_pair(arena, &pair, KEY_BPSEC_PUBLIC);
    if (key.rsa &&
        (rsa_bits(key.rsa) > LIMIT_RSA_BITS || key.rsa->e.size > LIMIT_COSE_EXPONENT_SIZE))
        fit->limit = "the RSA key of a certificate is too large";
    if (fit->limit || key_fault(arena, &key))
        key.value = SPAN_NONE;
    return key;
}

bool cose_read_certificates(CoseTrial *trial, CoseFit *fit, Span chain, Span bag, Span thumbprint,
                            CoseCertificates *certificates)
{
    *certificates = (CoseCertificates){0};
    if (!chain.data && !bag.data)
        return true;
    if (!cose_pay_key_operation(trial, fit))
        return false;
    add_sent(fit, chain, certificates);
    certificates->own = certificates->sent[0];
    add_sent(fit, bag, certificates);
    for (size_t i = 0; i < certificates->count; i++)
        if (cose_compare_thumbprint(thumbprint, certificates->sent[i]) == COSE_THUMBPRINT_MATCHES)
            certificates->own = certificates->sent[i];
    if (certificates->own.data && !fit->limit)
        certificates->key =
            key_of(trial->arena, fit, certificates->own, &certificates->has_unknown_key);
    return !fit->limit;
}

/* A search through every path that the names of issuers allow. */
typedef struct {
    CoseTrial *trial;
    CoseFit *fit;
    Certificate issuers[LIMIT_COSE_CERTIFICATES]; /* those sent, but for the end entity's */
    bool is_used[LIMIT_COSE_CERTIFICATES];
    size_t issuer_count;
    const Certificate *path[LIMIT_COSE_CERTIFICATES + 2];

    /* Of the best path so far. */
    const Key *anchor;
    PathVerdict verdict;
    bool is_in_date;
} Paths;

static bool is_in_date(const Certificate *certificate, uint64_t creation_time)
{
    int64_t seconds = (int64_t)(creation_time / 1000) + DTN_EPOCH_SECONDS;
    return creation_time == 0 ||
           (certificate->not_before <= seconds && seconds <= certificate->not_after);
}

static bool is_over(const Paths *paths)
{
    return paths->fit->limit || (paths->verdict.status == STATUS_VERIFIED && paths->is_in_date);
}

/* One that cannot be judged may be sound, so it beats one that is certainly out of date. */
static unsigned rank_of(PathVerdict verdict, bool are_in_date)
{
    if (verdict.status == STATUS_FAILED)
        return 0;
    if (!are_in_date)
        return 1;
    return verdict.status == STATUS_VERIFIED ? 3 : 2;
}

static void check_path(Paths *paths, size_t length, const Key *anchor)
{
    CoseTrial *trial = paths->trial;
    bool are_in_date = true;
    for (size_t i = 0; i < length; i++) {
        are_in_date &= is_in_date(paths->path[i], trial->cose->bundle->primary.creation_time);
        if (i == 0 || !cose_pay_key_operation(trial, paths->fit))
            continue;
        /* Only to see that the issuer's key is within the limits. */
        if (i + 1 < length)
            key_of(trial->arena, paths->fit, paths->path[i]->der, &(bool){false});
    }
    if (paths->fit->limit)
        return;
    PathVerdict verdict = certificate_check_path(paths->path, length);
    if (!paths->anchor ||
        rank_of(verdict, are_in_date) > rank_of(paths->verdict, paths->is_in_date)) {
        paths->anchor = anchor;
        paths->verdict = verdict;
        paths->is_in_date = are_in_date;
    }
}

static void try_anchors(Paths *paths, size_t length)
{
    const CoseTrial *trial = paths->trial;
    const char *source = arena_printf(trial->arena, "source=%s", trial->operation->block->source);
    KeyQuery query = {KIND(KEY_BPSEC_TRUST_ANCHOR), &source, 1, false};
    const GPtrArray *anchors = key_store_find(trial->trials->store, KEY_BPSEC_TRUST_ANCHOR, NULL);
    Span issuer = paths->path[length - 1]->issuer;
    for (unsigned i = 0; anchors && i < anchors->len && !is_over(paths); i++) {
        const Key *key = anchors->pdata[i];
        Certificate *anchor = NULL;
        if (key_applies(key, &query) && certificate_may_be_named(key->certificate, issuer))
            anchor = ARENA_NEW(trial->arena, Certificate);
        if (anchor && certificate_read(trial->arena, key->certificate, anchor) &&
            span_equal(anchor->subject, issuer)) {
            paths->path[length] = anchor;
            check_path(paths, length + 1, key);
        }
    }
}

/* Each step counts as an operation, so that certificates which all name each other end it. */
static void extend(Paths *paths, size_t length)
{
    try_anchors(paths, length);
    for (size_t i = 0; i < paths->issuer_count && !is_over(paths); i++) {
        if (paths->is_used[i] ||
            !span_equal(paths->issuers[i].subject, paths->path[length - 1]->issuer) ||
            !cose_pay_key_operation(paths->trial, paths->fit))
            continue;
        paths->is_used[i] = true;
        paths->path[length] = &paths->issuers[i];
        extend(paths, length + 1);
        paths->is_used[i] = false;
    }
}

static bool names_source(Arena *arena, const Certificate *certificate, const Eid *source)
{
    for (size_t i = 0; i < certificate->eid_count; i++) {
        Eid eid;
        if (eid_from_text(arena, certificate->eids[i], &eid) && eid_equal(&eid, source))
            return true;
    }
    return false;
}

static void object(const CoseTrial *trial, CoseFit *fit, BpsecFinding finding, const char *cause)
{
    const Reason *reason = reason_exact(
        trial->arena, "The signature fits the certificate that came with it, but %s.", cause);
    cose_refuse(trial, fit, (Verdict){STATUS_FAILED, fit->verdict.key, reason}, finding);
}

void cose_doubt_certificate(const CoseTrial *trial, CoseFit *fit, const char *cause)
{
    Reason *reason =
        reason_exact(trial->arena, "The signer's certificate cannot be judged, since %s", cause);
    reason_advise(trial->arena, reason, "check it with another tool.");
    cose_refuse(trial, fit, (Verdict){STATUS_UNSUPPORTED, NULL, reason},
                BPSEC_UNSUPPORTED_CERTIFICATE);
}

/* The gravest comes last, so that its reason stands. */
static void judge_path(const Paths *paths, const Certificate *own)
{
    const CoseTrial *trial = paths->trial;
    const BpsecBlock *block = trial->operation->block;
    CoseFit *fit = paths->fit;
    fit->verdict = (Verdict){.status = STATUS_VERIFIED, .key = paths->anchor};
    if (paths->verdict.status == STATUS_UNSUPPORTED)
        cose_doubt_certificate(trial, fit,
                               arena_printf(trial->arena, "on its path %s", paths->verdict.cause));
    if (!paths->is_in_date)
        object(trial, fit, BPSEC_CERTIFICATE_DATES,
               "a certificate of its path was not valid when the bundle was created");
    if (!names_source(trial->arena, own, &block->asb.source))
        object(trial, fit, BPSEC_SOURCE_MISMATCH,
               arena_printf(trial->arena, "that is not a certificate of %s",
                            reason_quote(trial->arena, span_text(block->source))));
    if (!own->may_secure_bundles)
        object(trial, fit, BPSEC_BAD_CERTIFICATE, "its extended key usage lacks bundle security");
    if (!own->may_sign)
        object(trial, fit, BPSEC_BAD_CERTIFICATE, "its key usage does not allow signing");
    if (paths->verdict.status == STATUS_FAILED)
        object(trial, fit, BPSEC_BAD_CERTIFICATE,
               arena_printf(trial->arena, "on its path %s", paths->verdict.cause));
}

void cose_judge_certificates(CoseTrial *trial, CoseFit *fit, const CoseCertificates *certificates)
{
    static const Reason untrusted =
        REASON("The signature fits the certificate that came with it, but that leads to no trust "
               "anchor, so anyone could have made it",
               .advice = "have the sender send the whole chain, or add its authority",
               .lines = {"bpsec trust-anchor file:<certificate>"});
    Certificate own;
    Paths paths = {.trial = trial, .fit = fit, .path = {&own}};
    for (size_t i = 0; i < certificates->count; i++)
        if (!span_equal(certificates->sent[i], certificates->own) &&
            certificate_read(trial->arena, certificates->sent[i],
                             &paths.issuers[paths.issuer_count]))
            paths.issuer_count++;
    if (certificate_read(trial->arena, certificates->own, &own))
        extend(&paths, 1);
    if (fit->limit)
        return;
    if (paths.anchor)
        judge_path(&paths, &own);
    else
        cose_refuse(trial, fit, (Verdict){STATUS_NO_KEY, NULL, &untrusted},
                    BPSEC_UNTRUSTED_CERTIFICATE);
}
