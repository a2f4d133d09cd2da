/* Checks the MACs and the padding of an envelope's pieces. Decrypts one block of each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "plugins/dare/core/verify/exchange.h"

static const char *const piece_names[] = {
    [DARE_PIECE_PAYLOAD] = "payload",
    [DARE_PIECE_CLOAKED] = "cloaked header",
    [DARE_PIECE_ANNOTATION] = "annotation",
};

typedef struct {
    DareChecking *checking;
    const DareOpening *outer;
    const DareOpening *inner;
    bool is_vouched_for; /* the payload, by its MAC or by a signature and witness */
    bool is_withheld;
} Decryption;

static const DareOpening *opening_of(const Decryption *decryption, const DarePiece *piece)
{
    return piece->is_inner ? decryption->inner : decryption->outer;
}

static void add_check(DareChecking *checking, CheckKind kind, Verdict verdict,
                      const DarePiece *piece)
{
    Span at = kind == CHECK_MAC && piece->kind == DARE_PIECE_PAYLOAD ? checking->envelope.mac_raw
                                                                     : piece->raw;
    dare_add_check(checking, kind, verdict, at)->piece = (size_t)(piece - checking->content.pieces);
}

/* Why a piece cannot be decrypted at all; without a reason if it can. */
static Verdict find_obstacle(const Decryption *decryption, const DarePiece *piece)
{
    static const Reason erased =
        REASON("The salt is missing or all zeros, so no key can decrypt this",
               .advice = "look for a copy from before the erasure");
    static const Reason absent = REASON("There is no salt, and no Malt that would show it to be "
                                        "erased, so no key can recover the content",
                                        .rule = DARE_RULE(7));
    DareChecking *checking = decryption->checking;
    const DareProtection *protection = dare_protection_of(&checking->content, piece);
    if (!protection->cipher.algorithm)
        return (Verdict){
            STATUS_UNSUPPORTED, NULL,
            reason_advise(dare_lasting(checking),
                          reason_exact(dare_lasting(checking),
                                       "The encryption algorithm '%s' is unknown",
                                       dare_quote(checking, protection->name)),
                          "have the sender use A256CBC, A256CBC-HS512 or A128CBC-HS256")};
    if (dare_salt_is_too_long(protection->cipher.salt)) {
        static const Reason too_long =
            REASON("The salt is longer than " G_STRINGIFY(
                       LIMIT_DARE_SALT_SIZE) " bytes, so no key is tried",
                   .rule = DARE_RULE(11));
        dare_report(checking, DARE_OVER_LIMIT, SPAN_NONE, &too_long);
        return (Verdict){STATUS_UNSUPPORTED, NULL, &too_long};
    }
    if (dare_salt_is_erased(protection->cipher.salt)) {
        const JsonValue *salt = dare_find(&checking->envelope, DARE_SALT);
        bool was_erased = salt || dare_find(&checking->envelope, DARE_MALT);
        dare_report(checking, DARE_SALT_ERASED, salt ? salt->raw : SPAN_NONE,
                    was_erased ? NULL : &absent);
        return (Verdict){STATUS_FAILED, NULL, &erased};
    }
    return opening_of(decryption, piece)->refusal;
}

static Verdict judge_mac(const Decryption *decryption, const DarePiece *piece,
                         const DareCipher *cipher)
{
    const Key *master = opening_of(decryption, piece)->master;
    g_auto(DareKeys) keys = dare_derive_keys(cipher, piece->sealed.prefix);
    if (dare_mac_fits(&keys, &piece->sealed))
        return (Verdict){STATUS_VERIFIED, master, NULL};
    const char *fault = "does not match, though the key is right, so the data was changed";
    if (piece->sealed.tag.size != hash_size(cipher->algorithm->mac_hash))
        fault = piece->sealed.tag.size ? "is not of its full size" : "was stripped";
    return (Verdict){STATUS_FAILED, master,
                     reason_exact(dare_lasting(decryption->checking),
                                  "The %s's MAC %s, and nothing of this message is shown",
                                  piece_names[piece->kind], fault)};
}

static void check_mac(Decryption *decryption, const DarePiece *piece)
{
    static const Reason stray_mac = REASON(
        "There is a MAC, but enc names no algorithm that has one, so enc may have been changed");
    DareChecking *checking = decryption->checking;
    const DareProtection *protection = dare_protection_of(&checking->content, piece);
    const DareEncryption *algorithm = protection->cipher.algorithm;
    bool is_payload = piece->kind == DARE_PIECE_PAYLOAD;
    if (!algorithm || !algorithm->mac_key_size) {
        if (!piece->sealed.tag.size)
            return;
        bool has_none = algorithm || !protection->is_encrypted;
        const Reason *reason = has_none && !is_payload ? reason_breaks(dare_lasting(checking),
                                                                       &stray_mac, DARE_RULE(13))
                                                       : &stray_mac;
        add_check(checking, CHECK_MAC, (Verdict){STATUS_UNSUPPORTED, NULL, reason}, piece);
        return;
    }
    if (is_payload && !piece->sealed.tag.data) {
        if (piece->sealed.body.size)
            dare_report(checking, DARE_NO_PAYLOAD_MAC, piece->raw, NULL);
        return;
    }
    Verdict verdict = find_obstacle(decryption, piece);
    if (dare_can_decrypt(protection)) {
        verdict = judge_mac(decryption, piece, &protection->cipher);
        decryption->is_withheld |= verdict.status != STATUS_VERIFIED;
        decryption->is_vouched_for |= is_payload && verdict.status == STATUS_VERIFIED;
    } else if (dare_salt_is_erased(protection->cipher.salt)) {
        verdict.status = STATUS_NO_KEY;
    }
    add_check(checking, CHECK_MAC, verdict, piece);
}

static bool has_padding(const DareChecking *checking, const DarePiece *piece)
{
    g_auto(DareKeys) keys = dare_derive_keys(&dare_protection_of(&checking->content, piece)->cipher,
                                             piece->sealed.prefix);
    if (piece->kind == DARE_PIECE_PAYLOAD) {
        explain(checking->source->explain, SPAN_OF(keys.key), "payload key");
        explain(checking->source->explain, SPAN_OF(keys.iv), "payload IV");
    }
    return dare_piece_is_blank(piece, &checking->envelope) ||
           cbc_padding(SPAN_OF(keys.key), keys.iv, piece->sealed.body);
}

static bool has_padding_as_text(const DareChecking *checking, const DarePiece *piece)
{
    DareCipher cipher = dare_protection_of(&checking->content, piece)->cipher;
    cipher.form = DARE_KEYS_SPEC_TEXT;
    g_auto(DareKeys) keys = dare_derive_keys(&cipher, piece->sealed.prefix);
    return cbc_padding(SPAN_OF(keys.key), keys.iv, piece->sealed.body);
}

static Verdict explain_padding(const Decryption *decryption, const DarePiece *piece)
{
    const DareChecking *checking = decryption->checking;
    const Key *master = opening_of(decryption, piece)->master;
    const char *name = piece_names[piece->kind];
    if (dare_protection_of(&checking->content, piece)->cipher.algorithm->is_misnamed)
        return (Verdict){STATUS_UNSUPPORTED, master,
                         reason_exact(dare_lasting(checking),
                                      "The %s is not the CBC that the reference writes under this "
                                      "name, and DARE defines no layout for true GCM",
                                      name)};
    bool is_shared = checking->result->exchange_frame != NULL;
    Reason *reason = reason_exact(
        dare_lasting(checking),
        "%s %s, but this %s does not decrypt, so it or the salt was changed", master->name,
        is_shared ? "fits this container's key exchange" : "fits this message", name);
    reason->rule = DARE_RULE(17);
    if (has_padding_as_text(checking, piece))
        reason_advise(dare_lasting(checking), reason,
                      "ask whether the writer derives keys as the draft's text says "
                      "(spec_text_keys): the padding fits that, but may by chance");
    return (Verdict){STATUS_FAILED, master, reason};
}

static Verdict judge_payload(const Decryption *decryption, const DarePiece *payload)
{
    static const Reason withheld = REASON("A MAC failed, so the plaintext is withheld");
    static const Reason unproven = REASON("Nothing proves the decrypted payload unchanged: it has "
                                          "no MAC, and no verified signature with its witness");
    static const Reason guessed =
        REASON("The payload decrypts with the keys of the reference and with those of the draft's "
               "text, and nothing shows which are the writer's; the reference's are used");
    DareChecking *checking = decryption->checking;
    const Key *master = decryption->inner->master;
    if (!dare_can_decrypt(&checking->content.inner))
        return find_obstacle(decryption, payload);
    if (decryption->is_withheld)
        return (Verdict){STATUS_FAILED, master, &withheld};
    if (!has_padding(checking, payload))
        return explain_padding(decryption, payload);
    if (checking->content.inner.cipher.algorithm->is_misnamed)
        dare_report(checking, DARE_MISNAMED_CIPHER, payload->raw, NULL);
    /* A witness vouches for the master key, and not for how keys are derived from it. */
    if (decryption->inner->is_form_guessed)
        return (Verdict){STATUS_UNAUTHENTICATED, master, &guessed};
    if (decryption->is_vouched_for)
        return (Verdict){STATUS_VERIFIED, master, NULL};
    return (Verdict){STATUS_UNAUTHENTICATED, master, &unproven};
}

static void check_sequence(const Decryption *decryption, const DarePiece *piece)
{
    static const Reason malformed =
        REASON("An annotation or cloaked header is not a sequence of two or three binary fields",
               .rule = DARE_RULE(12));
    static const Reason two_fields = REASON(
        "An annotation or cloaked header lacks its empty third field, as the reference's do");
    static const Reason own_exchange = REASON(
        "The cloaked header was decrypted, and brings a key exchange of its own for the payload");
    DareChecking *checking = decryption->checking;
    const Key *outer = decryption->outer->master;
    if (!piece->sealed.tag.data)
        dare_report(checking, DARE_SEQUENCE_FIELDS, piece->raw,
                    piece->sealed.body.data ? &two_fields : NULL);
    if (!piece->sealed.body.data)
        dare_report(checking, DARE_MALFORMED, piece->raw, &malformed);
    else if (!decryption->is_withheld &&
             dare_can_decrypt(dare_protection_of(&checking->content, piece)) &&
             !has_padding(checking, piece))
        add_check(checking, CHECK_DECRYPT, explain_padding(decryption, piece), piece);
    else if (!decryption->is_withheld && piece->kind == DARE_PIECE_CLOAKED && outer &&
             outer != decryption->inner->master)
        add_check(checking, CHECK_DECRYPT, (Verdict){STATUS_UNAUTHENTICATED, outer, &own_exchange},
                  piece);
}

void dare_check_decryption(DareChecking *checking, const DareOpening *outer,
                           const DareOpening *inner, bool is_witnessed)
{
    static const Reason too_many = REASON(
        "Only the first " G_STRINGIFY(LIMIT_DARE_ANNOTATIONS) " annotations are checked and shown");
    const DareContent *content = &checking->content;
    Decryption decryption = {checking, outer, inner, is_witnessed, false};
    for (size_t i = 0; i < content->count; i++)
        check_mac(&decryption, &content->pieces[i]);
    if (content->inner.is_encrypted && !dare_content_is_blank(content, &checking->envelope))
        add_check(checking, CHECK_DECRYPT, judge_payload(&decryption, content->pieces),
                  content->pieces);
    for (size_t i = 1; i < content->count; i++)
        check_sequence(&decryption, &content->pieces[i]);
    if (content->is_over_limit)
        dare_report(checking, DARE_OVER_LIMIT, SPAN_NONE, &too_many);
    checking->result->is_readable = !decryption.is_withheld;
}
