/* The members of headers and trailers, under every name that some generation gives them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"

typedef enum {
    DARE_ENC,
    DARE_DIG,
    DARE_KID,
    DARE_SALT,
    DARE_MALT,
    DARE_CTY,
    DARE_FILENAME,
    DARE_PATHS,
    DARE_SIGNED,
    DARE_CLOAKED,
    DARE_ANNOTATIONS,
    DARE_RECIPIENTS,
    DARE_SIGNATURES,
    DARE_PAYLOAD_DIGEST,
    DARE_CHAIN_DIGEST,
    DARE_TREE_DIGEST,
    DARE_WITNESS,
    DARE_SEQUENCE_INFO,
    DARE_CONTENT_META,
    DARE_CONTENT_META_DATA,
    DARE_INDEX,
    DARE_CONTAINER_TYPE,
    DARE_IS_META,
    DARE_TREE_POSITION,
    DARE_INDEX_POSITION,
    DARE_EXCHANGE_POSITION,
    DARE_CONTAINER_INDEX,
    DARE_POSITIONS,
    DARE_POSITION,
    DARE_LISTED_INDEX,
    DARE_EPK,
    DARE_ECDH_KEY,
    DARE_DH_KEY,
    DARE_CRV,
    DARE_PUBLIC,
    DARE_DOMAIN,
    DARE_WMK,
    DARE_ALG,
    DARE_TYP,
    DARE_SIGNATURE,
    DARE_MANIFEST,
    DARE_X5,
    DARE_KWD,
    DARE_DATA_ENCODING,
    DARE_FIRST,
    DARE_PREVIOUS,
    DARE_FULL,
    DARE_METAS,
    DARE_TREE_DIGEST_PARTIAL,
    DARE_TREE_DIGEST_FINAL,
    DARE_NAMED_MEMBERS, /* the table goes on with members that are only shown */
} DareMember;

typedef enum {
    DARE_TEXT,
    DARE_BYTES,
    DARE_NUMBER,
    DARE_FLAG,
    DARE_OBJECT,
    DARE_OPAQUE, /* an object whose members have other meanings than a header's */
} DareValueType;

typedef enum {
    DARE_INNER,       /* occurs only inside another member */
    DARE_COMMON,      /* in a header, but also in other people's JSON */
    DARE_DISTINCTIVE, /* in a header, and hardly anywhere else */
} DareRarity;

#define DARE_MEMBER_NAMES 3

typedef struct {
    const char *field; /* its filter name, after "dare." */
    const char *label;
    DareValueType type; /* of each element, if the value is a list */
    DareRarity rarity;
    const char *names[DARE_MEMBER_NAMES]; /* the first is the one that is written */
} DareMemberInfo;

extern const DareMemberInfo dare_members[];
extern const size_t dare_member_count;

static inline const char *dare_name(DareMember member)
{
    return dare_members[member].names[0];
}

/* The row for a name on the wire, in any letter case; NULL if there is none. */
const DareMemberInfo *dare_member_named(Span name);
/* The same, but only for the spellings in the table. */
const DareMemberInfo *dare_member_spelled(Span name);
/* Whether that is the row of this member. */
bool dare_is_spelled(Span name, DareMember member);

/* The first such member of `object`, which may be NULL. A null value counts as absent. */
const JsonValue *dare_member(const JsonValue *object, DareMember member);

/* Whether `value`, which is in an object, is such a member, and not null. */
bool dare_is_member(const JsonValue *value, DareMember member);

/* A string's text. Any other value gives its bytes on the wire, which name no algorithm. */
Span dare_text(const JsonValue *value);

/* Compares text without regard to ASCII case. */
bool dare_text_is(Span text, const char *word);
