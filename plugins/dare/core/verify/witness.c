/* Checks witness values, which tie a master key to a signature or to the payload's digest.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/signature.h"

static bool witness_is(const DareCipher *cipher, Span info, Span declared)
{
    Digest witness = dare_witness(cipher, info);
    return crypto_equal(digest_span(&witness), declared);
}

/* Since 2024 the trailer has one witness, of the manifest. SPAN_NONE if it has none. */
static Span witnessed_manifest(DareChecking *checking, const JsonValue *member)
{
    const DareDigest *algorithm = member ? dare_digest_algorithm(checking) : NULL;
    return algorithm ? dare_manifest(checking->scratch, algorithm,
                                     dare_payload_digest(checking, algorithm))
                     : SPAN_NONE;
}

bool dare_witness_fits(DareChecking *checking, const DareCipher *cipher)
{
    if (!checking->signature_count)
        return false;
    for (size_t i = 0; i < checking->signature_count; i++)
        if (checking->signatures[i].witness.size &&
            witness_is(cipher, checking->signatures[i].value, checking->signatures[i].witness))
            return true;
    const JsonValue *member = dare_find(&checking->envelope, DARE_WITNESS);
    Span manifest = witnessed_manifest(checking, member);
    return manifest.data && witness_is(cipher, manifest, json_binary(checking->scratch, member));
}

static bool check_witness(DareChecking *checking, const JsonValue *member, Span info)
{
    static const Reason not_encrypted = REASON("There is a witness, but the payload is not marked "
                                               "as encrypted, so enc may have been removed");
    static const Reason no_master =
        REASON("A witness can be checked only with the master key and the salt",
               .advice = "see the decrypt check");
    static const Reason unfit =
        REASON("The witness does not follow: the master key, salt or signature was changed, or the "
               "signer did not know the plaintext");
    const DareProtection *protection = &checking->content.inner;
    const Key *master = checking->result->inner_master;
    Verdict verdict = {STATUS_VERIFIED, master, NULL};
    if (!member)
        return false;
    if (!protection->is_encrypted)
        verdict = (Verdict){STATUS_UNSUPPORTED, NULL, &not_encrypted};
    else if (!dare_can_decrypt(protection) && checking->result->curve_refusal)
        verdict = dare_refused_curve(checking);
    else if (!dare_can_decrypt(protection))
        verdict = (Verdict){STATUS_NO_KEY, NULL, &no_master};
    else if (!info.data)
        verdict =
            dare_unknown_digest(checking, dare_text(dare_find(&checking->envelope, DARE_DIG)));
    else if (!witness_is(&protection->cipher, info, json_binary(checking->scratch, member)))
        verdict = (Verdict){STATUS_FAILED, master, &unfit};
    dare_add_check(checking, CHECK_WITNESS, verdict, member->raw);
    return verdict.status == STATUS_VERIFIED;
}

bool dare_check_witness(DareChecking *checking, const DareSignature *signature)
{
    return check_witness(checking, signature->witness_member,
                         signature->value.data ? signature->value : SPAN_EMPTY);
}

bool dare_check_manifest_witness(DareChecking *checking)
{
    const JsonValue *member = dare_find(&checking->envelope, DARE_WITNESS);
    return check_witness(checking, member, witnessed_manifest(checking, member));
}
