/* Validating a certificate chain against the trust anchors (SSP21 §6.6.2.3). Steps F and G are
 * taken the other way round than printed: a child's period lies inside its parent's.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

#include "crypto/curve.h"
#include "plugins/ssp21/core/wire/certificate.h"

#define BAD_CHAIN SSP21_ERROR(SSP21_BAD_CERTIFICATE_CHAIN)
#define BAD_SIGNATURE SSP21_ERROR(SSP21_AUTHENTICATION_ERROR)
#define BAD_FORMAT                                                                                 \
    (SSP21_ERROR(SSP21_BAD_CERTIFICATE_FORMAT) | SSP21_ERROR(SSP21_BAD_MESSAGE_FORMAT))

static const Reason *own_fault(const IcfCertificate *certificate, bool is_last)
{
    static const Reason extension = REASON("has an extension, and SSP21 defines none",
                                           .advice = "issue it without", .rule = SSP21_RULE(82));
    static const Reason high_level =
        REASON("has a signing level above 6", .advice = "issue it with a lower one",
               .rule = SSP21_RULE(79));
    static const Reason key_size = REASON("has a public key that is not 32 bytes long",
                                          .advice = "issue it again", .rule = SSP21_RULE(76));
    static const Reason no_period =
        REASON("ends before it begins", .advice = "issue it again", .rule = SSP21_RULE(83));
    static const Reason cannot_sign =
        REASON("has no Ed25519 key, so it cannot sign the next",
               .advice = "put the endpoint's last", .rule = SSP21_RULE(73));
    static const Reason authority_last =
        REASON("ends the chain but has an authority's signing level",
               .advice = "put the endpoint's last", .rule = SSP21_RULE(80));
    static const Reason no_x25519 =
        REASON("ends the chain but has no X25519 key",
               .advice = "issue it for the endpoint's static key", .rule = SSP21_RULE(81));
    if (certificate->extension_count.value)
        return &extension;
    if (certificate->signing_level.value > ICF_MAX_SIGNING_LEVEL)
        return &high_level;
    if (certificate->public_key.bytes.size != CURVE25519_KEY_SIZE)
        return &key_size;
    if (certificate->valid_after.value > certificate->valid_before.value)
        return &no_period;
    if (!is_last)
        return certificate->key_type.value == ICF_KEY_ED25519 ? NULL : &cannot_sign;
    if (certificate->signing_level.value)
        return &authority_last;
    return certificate->key_type.value == ICF_KEY_X25519 ? NULL : &no_x25519;
}

static bool names_issuer(Arena *scratch, const IcfCertificate *child, Span issuer_key)
{
    return !child->issuer_id.bytes.data ||
           span_equal(child->issuer_id.bytes, ssp21_issuer_id(scratch, issuer_key));
}

static bool is_signed_by(const IcfCertificate *child, Span issuer_key)
{
    return eddsa_verify(EDDSA_25519, issuer_key, child->body.bytes, child->signature.bytes);
}

static const Reason *authority_fault(const IcfCertificate *parent, const IcfCertificate *child)
{
    static const Reason outside_period =
        REASON("is valid outside its issuer's period", .advice = "issue it for a shorter one",
               .rule = SSP21_RULE(77));
    static const Reason level_not_below =
        REASON("has a signing level that is not below its issuer's",
               .advice = "issue it from a higher authority", .rule = SSP21_RULE(78));
    if (child->valid_after.value < parent->valid_after.value ||
        child->valid_before.value > parent->valid_before.value)
        return &outside_period;
    if (child->signing_level.value >= parent->signing_level.value)
        return &level_not_below;
    return NULL;
}

static const Reason *pair_fault(Arena *scratch, const IcfCertificate *parent,
                                const IcfCertificate *child)
{
    static const Reason other_issuer =
        REASON("names another issuer than the one before it",
               .advice = "check the order of the chain", .rule = SSP21_RULE(72));
    static const Reason not_signed =
        REASON("was not signed by the one before it, or was changed",
               .advice = "build the chain again", .rule = SSP21_RULE(75));
    if (!names_issuer(scratch, child, parent->public_key.bytes))
        return &other_issuer;
    if (!is_signed_by(child, parent->public_key.bytes))
        return &not_signed;
    return authority_fault(parent, child);
}

/* An anchor that is a bare key sets no limits. */
static const Reason *anchor_fault(const Key *anchor, const IcfCertificate *child)
{
    IcfChain own;
    if (!anchor->certificate.data || icf_chain_read(anchor->certificate, &own))
        return NULL;
    return authority_fault(&own.certificates[own.size - 1], child);
}

/* The cause of the result is a clause, as from the functions above. */
static Verdict find_anchor(Ssp21Checking *checking, const IcfCertificate *first)
{
    static const Reason no_anchor_fits =
        REASON("was signed by no trust-anchor in the key file, or was changed",
               .advice = "add its authority's certificate if you trust it", .rule = SSP21_RULE(71));
    static const Reason no_anchor = REASON("cannot be traced to an authority",
                                           .advice = "add the authority's key or certificate",
                                           .lines = {"ssp21 trust-anchor <key>"});
    static const Reason not_signed =
        REASON("names a trust-anchor that did not sign it, or was changed",
               .advice = "issue it again", .rule = SSP21_RULE(75));
    KeyQuery query = checking_query(checking, KIND(KEY_SSP21_TRUST_ANCHOR), NULL);
    KeySearch search =
        key_search(&checking->verifier->trials, &query, &checking->link->anchor[checking->side]);
    Verdict refused = {STATUS_FAILED, NULL, &no_anchor_fits};
    for (const Key *key; (key = key_search_next(&search));) {
        if (!key_search_spend(&search, 1) || !names_issuer(checking->scratch, first, key->value) ||
            !key_search_spend(&search, 2 * KEY_COST_CURVE))
            continue;
        if (!is_signed_by(first, key->value)) {
            if (first->issuer_id.bytes.data)
                refused.reason = &not_signed;
            continue;
        }
        const Reason *fault = anchor_fault(key, first);
        if (!fault)
            return (Verdict){STATUS_VERIFIED, key_search_found(&search, key), NULL};
        /* The authority may be in the file again, with a renewed certificate. */
        refused = (Verdict){STATUS_FAILED, key, fault};
    }
    if (refused.key || (search.tried && !search.ran_out))
        return refused;
    return (Verdict){STATUS_NO_KEY, NULL, search.ran_out ? NULL : &no_anchor};
}

/* An authority's key that the key file has under another kind or address. */
static const Key *find_misfiled_anchor(Ssp21Checking *checking, const IcfCertificate *first)
{
    KeyQuery proper = checking_query(checking, KIND(KEY_SSP21_TRUST_ANCHOR), NULL);
    KeyQuery query = {.kinds = proper.kinds | KIND(KEY_SSP21_PUBLIC), .ignore_selectors = true};
    key_trials_begin_check(&checking->verifier->diagnosis_trials);
    KeySearch search = key_search(&checking->verifier->diagnosis_trials, &query, NULL);
    for (const Key *key; (key = key_search_next(&search));)
        if (!key_applies(key, &proper) && key_search_spend(&search, 2 * KEY_COST_CURVE) &&
            is_signed_by(first, key->value))
            return key;
    return NULL;
}

static Verdict judge_link(Ssp21Checking *checking, const IcfChain *chain, size_t position,
                          const Verdict *issuer)
{
    static const Reason issuer_untrusted =
        REASON("is rightly signed by the one before it, but that one is not trusted",
               .advice = "see its reason");
    static const Reason signature_size = REASON("has a signature that is not 64 bytes long",
                                                .advice = "issue it again", .rule = SSP21_RULE(74));
    const IcfCertificate *certificate = &chain->certificates[position];
    if (certificate->signature.bytes.size != ED25519_SIGNATURE_BYTES)
        return (Verdict){STATUS_FAILED, NULL, &signature_size};
    const Reason *fault =
        position ? pair_fault(checking->scratch, &chain->certificates[position - 1], certificate)
                 : NULL;
    if (!fault)
        fault = own_fault(certificate, position + 1 == chain->size);
    if (fault)
        return (Verdict){STATUS_FAILED, NULL, fault};
    if (!position)
        return find_anchor(checking, certificate);
    if (issuer->status == STATUS_VERIFIED)
        return *issuer;
    return (Verdict){issuer->status, NULL, &issuer_untrusted};
}

/* Turns the clause of a verdict into a sentence. */
static const Reason *reason_for(Ssp21Checking *checking, const IcfChain *chain, size_t position,
                                const Verdict *verdict)
{
    Arena *arena = checking->scratch;
    if (!verdict->reason)
        return key_budget_reason(arena, "address=");
    const Key *misfiled =
        position || verdict->key ? NULL : find_misfiled_anchor(checking, &chain->certificates[0]);
    if (misfiled && !own_fault(&chain->certificates[0], chain->size == 1))
        return key_misfiled_reason(arena, misfiled, "ssp21 trust-anchor <key>");
    const Reason *clause = verdict->reason; /* a constant, so its texts last */
    Reason *reason = reason_new(arena, "Certificate %zu %s", position, clause->cause);
    reason->advice = clause->advice;
    reason->lines[0] = clause->lines[0];
    reason->rule = clause->rule;
    return reason_about(reason, clause->cause);
}

static void note_dates(Ssp21Checking *checking, const IcfCertificate *certificate, size_t position)
{
    uint64_t now = (uint64_t)checking->time_ms;
    bool is_early = now < certificate->valid_after.value;
    if (checking->time_ms >= SSP21_EARLIEST_DATE_MS &&
        (is_early || now > certificate->valid_before.value)) {
        Reason *reason =
            reason_about(reason_new(checking->scratch,
                                    "Certificate %zu %s at the time of capture: ssp21-cpp takes it "
                                    "all the same, but another endpoint may not",
                                    position, is_early ? "was not yet valid" : "had expired"),
                         is_early ? "early" : "late");
        checking_report(checking, SSP21_CERTIFICATE_DATES, reason);
    }
}

/* With which a responder refuses a chain that breaks `rule`. The certificate's body is read only
 * once its signature has verified (steps D and E). */
static Ssp21Errors errors_for(const Rule *rule)
{
    if (rule == SSP21_RULE(75))
        return BAD_SIGNATURE;
    /* Without an issuer id, an unknown authority looks like a wrong signature. */
    if (rule == SSP21_RULE(71))
        return BAD_CHAIN | BAD_SIGNATURE;
    if (rule == SSP21_RULE(82))
        return BAD_CHAIN | BAD_FORMAT | SSP21_ERROR(SSP21_UNSUPPORTED_CERTIFICATE_FEATURE);
    if (rule == SSP21_RULE(70) || rule == SSP21_RULE(76) || rule == SSP21_RULE(79))
        return BAD_CHAIN | BAD_FORMAT;
    return BAD_CHAIN;
}

static Ssp21Fault chain_fault(const Rule *rule)
{
    if (rule == SSP21_RULE(71))
        return (Ssp21Fault){"a chain from an unknown authority", rule, SSP21_RULE(84),
                            errors_for(rule),
                            "that end has a trust anchor that the key file lacks"};
    return (Ssp21Fault){"a bad certificate chain", rule, SSP21_RULE(84),
                        .errors = errors_for(rule)};
}

static Ssp21Fault report_unreadable(Ssp21Checking *checking, const char *clause)
{
    const Rule *rule = SSP21_RULE(76);
    if (clause == icf_no_certificate)
        rule = SSP21_RULE(70);
    else if (clause == icf_too_many_extensions)
        rule = SSP21_RULE(82);
    else if (clause == icf_too_many_certificates)
        rule = SSP21_RULE(78); /* there are not so many levels */
    checking_report_breach(
        checking, SSP21_BAD_CERTIFICATE, rule,
        reason_exact(checking->scratch, "The certificate chain cannot be read: %s", clause));
    Ssp21Fault fault = chain_fault(rule);
    fault.errors |= BAD_FORMAT | BAD_SIGNATURE; /* no signature was checked here */
    return fault;
}

Ssp21Fault judge_chain(Ssp21Checking *checking, Span mode_data, Ssp21Begin *begin)
{
    IcfChain chain;
    const char *clause = icf_chain_read(mode_data, &chain);
    if (clause)
        return report_unreadable(checking, clause);
    if (chain.certificates[0].issuer_id.bytes.data) {
        checking->link->follows_spec_text = true;
        checking_report(checking, SSP21_SPEC_TEXT_CERTIFICATE, NULL);
    }

    Verdict *verdicts = ARENA_ARRAY(checking->scratch, Verdict, chain.size);
    bool has_failure = false;
    Ssp21Fault fault = {0};
    for (size_t i = 0; i < chain.size; i++) {
        verdicts[i] = judge_link(checking, &chain, i, i ? &verdicts[i - 1] : NULL);
        if (verdicts[i].status != STATUS_VERIFIED)
            verdicts[i].reason = reason_for(checking, &chain, i, &verdicts[i]);
        has_failure |= verdicts[i].status == STATUS_FAILED;
        if (verdicts[i].status == STATUS_FAILED && verdicts[i].reason->rule)
            ssp21_fault_add(&fault, chain_fault(verdicts[i].reason->rule));
        note_dates(checking, &chain.certificates[i], i);
    }
    if (has_failure)
        checking_report(checking, SSP21_BAD_CERTIFICATE, NULL);
    checking->result->certificates = verdicts;
    checking->certificate_count = chain.size;

    /* In a sound chain, the last certificate's period lies inside all the others'. */
    const IcfCertificate *last = &chain.certificates[chain.size - 1];
    if (last->public_key.bytes.size == SSP21_KEY_SIZE)
        begin->certified_key = last->public_key.bytes;
    begin->valid_before = has_failure ? 0 : last->valid_before.value;
    if (verdicts[chain.size - 1].status == STATUS_VERIFIED)
        begin->authority = chain.size > 1 ? chain.certificates[chain.size - 2].public_key.bytes
                                          : verdicts[0].key->value;
    /* A responder looks for its anchor first, and may not have found one. */
    if (fault.what && !verdicts[0].key)
        fault.errors |= errors_for(SSP21_RULE(71));
    return fault;
}

void compare_authorities(Ssp21Checking *checking, const Ssp21Session *session)
{
    Span authority = session->begin[SSP21_INITIATOR].authority;
    if (checking->link->has_shared_authority || !authority.size ||
        !span_equal(authority, session->begin[SSP21_RESPONDER].authority))
        return;
    checking->link->has_shared_authority = true;
    checking_report(checking, SSP21_SHARED_AUTHORITY, NULL);
}
