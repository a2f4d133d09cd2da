/* Checks which members a header and a trailer have (§3.1, §5.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/signature.h"

static void check_trailer(DareChecking *checking)
{
    static const DareMember needed_first[] = {DARE_ENC, DARE_DIG, DARE_SALT, DARE_RECIPIENTS};
    const DareEnvelope *envelope = &checking->envelope;
    for (size_t i = 0; i < G_N_ELEMENTS(needed_first); i++) {
        const JsonValue *late = dare_member(envelope->layers[DARE_LAYER_TRAILER], needed_first[i]);
        if (late && late == dare_find(envelope, needed_first[i]))
            dare_report(
                checking, DARE_LATE_MEMBER, late->raw,
                reason_exact(checking->scratch,
                             "%s is in the trailer, but a reader needs it before the payload",
                             dare_name(needed_first[i])));
    }
}

/* The later reference announces its signers in the header's list, without values. */
static const JsonValue *signatures_in(const JsonValue *object)
{
    const JsonValue *list = dare_member(object, DARE_SIGNATURES);
    for (const JsonValue *entry = json_elements(list); entry; entry = entry->next)
        if (dare_member(entry, DARE_SIGNATURE))
            return list;
    return NULL;
}

static void check_signature_members(DareChecking *checking)
{
    const DareEnvelope *envelope = &checking->envelope;
    const JsonValue *late = signatures_in(envelope->layers[DARE_LAYER_TRAILER]);
    if (late && signatures_in(envelope->layers[DARE_LAYER_HEADER]))
        dare_report(checking, DARE_SIGNATURES_TWICE, late->raw, NULL);
    bool needs_witnesses = checking->content.inner.is_encrypted && envelope->payload.size &&
                           !dare_find(envelope, DARE_WITNESS);
    for (size_t i = 0; i < checking->signature_count; i++) {
        const DareSignature *signature = &checking->signatures[i];
        if (needs_witnesses && !signature->witness_member)
            dare_report(checking, DARE_MISSING_WITNESS, signature->entry->raw, NULL);
        if (!dare_signed_digest_name(checking, signature).data)
            dare_report(checking, DARE_UNNAMED_DIGEST, signature->entry->raw, NULL);
    }
}

static void check_malt(DareChecking *checking)
{
    static const Reason other_salt = REASON("Malt stands beside a salt whose hash it is not");
    const JsonValue *malt = dare_find(&checking->envelope, DARE_MALT);
    if (!malt)
        return;
    Span salt = json_binary(checking->scratch, dare_find(&checking->envelope, DARE_SALT));
    if (dare_salt_is_erased(salt))
        return;
    Span declared = json_binary(checking->scratch, malt);
    Digest hash = hash_of(declared.size == hash_size(HASH_SHA256) ? HASH_SHA256 : HASH_SHA512, salt,
                          SPAN_NONE);
    dare_report(checking, DARE_MALT_WITH_SALT, malt->raw,
                span_equal(digest_span(&hash), declared) ? NULL : &other_salt);
}

void dare_check_header_rules(DareChecking *checking)
{
    check_trailer(checking);
    if (checking->signature_count)
        check_signature_members(checking);
    check_malt(checking);
}
