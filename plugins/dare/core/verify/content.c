/* The parts of an envelope that a master key protects.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/content.h"

#include "base/bounds.h"

bool dare_salt_is_too_long(Span salt)
{
    return salt.size > LIMIT_DARE_SALT_SIZE;
}

bool dare_salt_is_erased(Span salt)
{
    return !salt.size || (!dare_salt_is_too_long(salt) && span_is_zero(salt));
}

static DareProtection read_protection(Arena *arena, const DareEnvelope *envelope)
{
    Span name = dare_text(dare_find(envelope, DARE_ENC));
    bool is_encrypted = name.data ? !dare_text_is(name, "none")
                                  : json_elements(dare_find(envelope, DARE_RECIPIENTS)) != NULL;
    if (!is_encrypted)
        return (DareProtection){0};
    Span salt = json_binary(arena, dare_find(envelope, DARE_SALT));
    return (DareProtection){
        true, name, {dare_encryption_named(name), SPAN_NONE, salt, DARE_KEYS_REFERENCE}};
}

static void add_sequence(Arena *arena, DareContent *content, DarePieceKind kind,
                         const JsonValue *member, bool is_inner)
{
    DarePiece *piece = &content->pieces[content->count++];
    *piece = (DarePiece){.kind = kind, .member = member, .raw = member->raw, .is_inner = is_inner};
    if (!dare_eds_read(arena, json_binary(arena, member), &piece->sealed))
        piece->sealed = (DareEds){0};
}

/* Makes room for a list of annotations and one more piece. */
static void make_room(Arena *arena, DareContent *content, const JsonValue *list)
{
    size_t more = json_elements(list) ? MIN(list->number, LIMIT_DARE_ANNOTATIONS) : 0;
    DarePiece *pieces = ARENA_ARRAY(arena, DarePiece, MAX(content->count, 1) + more + 1);
    span_copy(pieces, span(content->pieces, content->count * sizeof *pieces));
    content->pieces = pieces;
}

static void add_annotations(Arena *arena, DareContent *content, const JsonValue *list,
                            bool is_inner)
{
    const JsonValue *element = json_elements(list);
    for (size_t i = 0; element && i < LIMIT_DARE_ANNOTATIONS; i++, element = element->next)
        add_sequence(arena, content, DARE_PIECE_ANNOTATION, element, is_inner);
    content->is_over_limit |= element != NULL;
}

DareContent dare_content_read(Arena *arena, const DareEnvelope *envelope)
{
    DareContent content = {.outer = read_protection(arena, envelope)};
    content.inner = content.outer;
    const JsonValue *annotations = dare_find(envelope, DARE_ANNOTATIONS);
    const JsonValue *cloaked = dare_find(envelope, DARE_CLOAKED);
    make_room(arena, &content, annotations);
    content.pieces[content.count++] =
        (DarePiece){.kind = DARE_PIECE_PAYLOAD,
                    .raw = envelope->payload_raw,
                    .sealed = {SPAN_NONE, envelope->payload, envelope->mac},
                    .is_inner = true};
    if (cloaked)
        add_sequence(arena, &content, DARE_PIECE_CLOAKED, cloaked, false);
    add_annotations(arena, &content, annotations, false);
    return content;
}

const DareProtection *dare_protection_of(const DareContent *content, const DarePiece *piece)
{
    return piece->is_inner ? &content->inner : &content->outer;
}

bool dare_can_decrypt(const DareProtection *protection)
{
    const DareCipher *cipher = &protection->cipher;
    return cipher->algorithm && cipher->master.data && !dare_salt_is_erased(cipher->salt) &&
           !dare_salt_is_too_long(cipher->salt);
}

bool dare_piece_is_blank(const DarePiece *piece, const DareEnvelope *envelope)
{
    return piece->kind == DARE_PIECE_PAYLOAD && envelope->unit == DARE_UNIT_FRAME &&
           !piece->sealed.body.size;
}

bool dare_content_is_blank(const DareContent *content, const DareEnvelope *envelope)
{
    return content->count == 1 && dare_piece_is_blank(content->pieces, envelope);
}

bool dare_mac_fits(const DareKeys *keys, const DareEds *sealed)
{
    Digest mac = dare_mac(keys, sealed->body);
    return crypto_equal(digest_span(&mac), sealed->tag);
}

static Span decrypt_into(uint8_t *out, const DareProtection *protection, const DareEds *sealed)
{
    g_auto(DareKeys) keys = dare_derive_keys(&protection->cipher, sealed->prefix);
    return cbc_open(SPAN_OF(keys.key), keys.iv, sealed->body, out);
}

Span dare_decrypt(Arena *arena, const DareProtection *protection, const DareEds *sealed)
{
    if (!protection->is_encrypted)
        return sealed->body;
    if (!dare_can_decrypt(protection))
        return SPAN_NONE;
    return decrypt_into(arena_bytes(arena, sealed->body.size), protection, sealed);
}

bool dare_content_uncloak(Arena *arena, DareContent *content, DareEnvelope *envelope)
{
    if (content->count < 2 || content->pieces[1].kind != DARE_PIECE_CLOAKED)
        return false;
    DarePiece *piece = &content->pieces[1];
    if (dare_can_decrypt(&content->outer) && content->outer.cipher.algorithm->mac_key_size) {
        g_auto(DareKeys) keys = dare_derive_keys(&content->outer.cipher, piece->sealed.prefix);
        if (!dare_mac_fits(&keys, &piece->sealed))
            return false;
    }
    piece->clear = dare_decrypt(arena, &content->outer, &piece->sealed);
    const JsonValue *cloaked = dare_parse_object(arena, piece->clear);
    if (!cloaked)
        return false;
    dare_envelope_uncloak(arena, envelope, cloaked);
    content->inner = read_protection(arena, envelope);
    const JsonValue *annotations = dare_member(cloaked, DARE_ANNOTATIONS);
    make_room(arena, content, annotations);
    add_annotations(arena, content, annotations, true);
    return true;
}

static Span value_of(const Key *key)
{
    return key ? key->value : SPAN_NONE;
}

DareContent dare_open(Arena *arena, DareEnvelope *envelope, const DareResult *result,
                      DareCiphertextUse use)
{
    DareContent content = dare_content_read(arena, envelope);
    if (!result->is_readable)
        return content;
    content.outer.cipher.master = value_of(result->master);
    content.outer.cipher.form = result->key_form;
    dare_content_uncloak(arena, &content, envelope);
    content.inner.cipher.master = value_of(result->inner_master);
    content.inner.cipher.form = result->inner_key_form;
    bool is_in_place = use == DARE_SPEND_CIPHERTEXT && envelope->payload_is_copy &&
                       dare_can_decrypt(&content.inner);
    for (DarePiece *piece = content.pieces; piece < content.pieces + content.count; piece++) {
        if (dare_piece_is_blank(piece, envelope))
            piece->clear = SPAN_EMPTY;
        else if (piece->kind == DARE_PIECE_PAYLOAD && is_in_place)
            piece->clear =
                decrypt_into(unconst(envelope->payload.data), &content.inner, &piece->sealed);
        else if (piece->kind != DARE_PIECE_CLOAKED)
            piece->clear = dare_decrypt(arena, dare_protection_of(&content, piece), &piece->sealed);
    }
    return content;
}
