/* The parts of an envelope that a master key protects: payload, annotations and cloaked header.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/cipher.h"
#include "plugins/dare/core/verify/result.h"
#include "plugins/dare/core/wire/eds.h"

typedef enum {
    DARE_PIECE_PAYLOAD,
    DARE_PIECE_CLOAKED,
    DARE_PIECE_ANNOTATION,
} DarePieceKind;

typedef struct {
    DarePieceKind kind;
    const JsonValue *member; /* NULL for the payload */
    Span raw;
    DareEds sealed; /* `body` is SPAN_NONE if the sequence is malformed */
    bool is_inner;  /* it falls under what the cloaked header says */
    Span clear;     /* from dare_open(); SPAN_NONE if it cannot be had */
} DarePiece;

/* How one layer is encrypted. */
typedef struct {
    bool is_encrypted;
    Span name;         /* of the algorithm */
    DareCipher cipher; /* `algorithm` is NULL if it is unknown */
} DareProtection;

typedef struct {
    DareProtection outer;
    DareProtection inner;
    DarePiece *pieces; /* the payload first */
    size_t count;
    bool is_over_limit; /* some annotations are left out */
} DareContent;

typedef enum {
    DARE_KEEP_CIPHERTEXT,
    DARE_SPEND_CIPHERTEXT, /* a payload that is a copy already is decrypted where it lies */
} DareCiphertextUse;

/* Decrypts what the verdicts allow, and lets a cloaked header override the envelope's others.
 * Nothing is decrypted after a failed MAC. */
DareContent dare_open(Arena *arena, DareEnvelope *envelope, const DareResult *result,
                      DareCiphertextUse use);

static inline Span dare_clear_payload(const DareContent *content)
{
    return content->pieces[0].clear;
}

/* The steps of dare_open(), for the verifier. */
DareContent dare_content_read(Arena *arena, const DareEnvelope *envelope);
/* With the outer master key set, applies the cloaked header, if it is authentic and an object. */
bool dare_content_uncloak(Arena *arena, DareContent *content, DareEnvelope *envelope);
const DareProtection *dare_protection_of(const DareContent *content, const DarePiece *piece);
bool dare_salt_is_erased(Span salt);
/* Each annotation's keys need a hash of the whole salt, so its size is limited. */
bool dare_salt_is_too_long(Span salt);
/* Whether the algorithm, the master key and the salt are all there. */
bool dare_can_decrypt(const DareProtection *protection);
/* Whether this is the payload of a frame that has none, which is not encrypted either. */
bool dare_piece_is_blank(const DarePiece *piece, const DareEnvelope *envelope);
/* Whether that is the only piece. */
bool dare_content_is_blank(const DareContent *content, const DareEnvelope *envelope);
bool dare_mac_fits(const DareKeys *keys, const DareEds *sealed);
/* The clear body, whatever its MAC says; SPAN_NONE without a key, or on bad padding. */
Span dare_decrypt(Arena *arena, const DareProtection *protection, const DareEds *sealed);
