/* The ids, messages and algorithms of the COSE context, and what a source can ask of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/key.h"
#include "plugins/bpsec/core/wire/bundle.h"

enum {
    CONTEXT_COSE = 3
};
enum {
    COSE_PARAMETER_PROTECTED = 3,
    COSE_PARAMETER_UNPROTECTED = 4,
    COSE_PARAMETER_SCOPE = 5,
};

#define COSE_IV_SIZE 12

typedef enum {
    COSE_MACS,
    COSE_SIGNS,
    COSE_ENCRYPTS,
} CoseService;

/* One of the six types of message (RFC 9052 §2). */
typedef struct {
    int64_t id; /* its CBOR tag, which is the id of the result */
    const char *name;
    const char *context; /* the text that starts what is signed or authenticated */
    CoseService service;
    bool has_layers; /* signers or recipients */
} CoseType;

/* NULL if there is none. */
const CoseType *cose_type_find(int64_t id);
const CoseType *cose_type_for(CoseService service, bool has_layers);

typedef enum {
    COSE_HMAC,
    COSE_GCM,
    COSE_ECDSA,
    COSE_EDDSA,
    COSE_PSS,
    COSE_ML_DSA, /* verified only, and only where libgcrypt has it */
    COSE_DIRECT,
    COSE_KEY_WRAP,
    COSE_HKDF,
    COSE_ECDH_EPHEMERAL,
    COSE_ECDH_STATIC,
    COSE_OAEP,
} CoseFamily;

/* Where in a message an algorithm can stand. */
typedef enum {
    COSE_FOR_MAC,
    COSE_FOR_CIPHER,
    COSE_FOR_SIGNER,
    COSE_FOR_RECIPIENT,
} CoseUse;

typedef struct {
    int64_t id;
    const char *name;
    CoseFamily family;
    HashKind hash;
    size_t key_size;    /* of HMAC, GCM and key wrap */
    int64_t wrap;       /* the key wrap that ECDH feeds, or 0 */
    KeyAlgorithm curve; /* the only one that it takes, if any */
} CoseAlgorithm;

/* Each gives NULL if there is none. A name is taken in either case, or as the number. */
const CoseAlgorithm *cose_algorithm_find(int64_t id);
const CoseAlgorithm *cose_algorithm_named(const char *name);
CoseUse cose_algorithm_use(const CoseAlgorithm *algorithm);
/* Whether the key has the type, size and curve for the algorithm. Its kind is not looked at. */
bool cose_key_suits(const CoseAlgorithm *algorithm, const Key *key);
/* Whether the key's own algorithm, if it has one, is one of the two. `also` may be NULL. */
bool cose_key_allows(const Key *key, const CoseAlgorithm *algorithm, const CoseAlgorithm *also);
/* The key's own algorithm if that is for this use, or else NULL. */
const CoseAlgorithm *cose_own_algorithm(CoseUse use, const Key *key);
/* For a signer or recipient: the key's own, that of the draft's profile, or else the nearest. */
const CoseAlgorithm *cose_usual_algorithm(CoseUse use, const Key *key);
/* False if the libraries in use lack it. */
bool cose_algorithm_is_available(const CoseAlgorithm *algorithm);
/* The key wrap through which a recipient gets the content key, or NULL. */
const CoseAlgorithm *cose_key_wrap_of(const CoseAlgorithm *algorithm);
/* Whether a recipient is sent the content key, rather than having or deriving it. */
bool cose_sends_key(const CoseAlgorithm *algorithm);

/* The AAD scope: which blocks are covered besides the target's data. */
enum {
    COSE_SCOPE_TARGET = -1,
    COSE_SCOPE_SECURITY = -2,
};
enum {
    COSE_COVERS_HEADER = 1,
    COSE_COVERS_DATA = 2,
};

typedef struct {
    int64_t block;
    uint64_t flags;
} CoseScopeEntry;

typedef struct {
    const CoseScopeEntry *entries;
    size_t count;
} CoseScope;

extern const CoseScope cose_default_scope;

/* How the AAD and the input of key derivation are built. */
typedef struct {
    CoseScope scope;
    bool omits_source; /* from the AAD, as drafts up to -06 did */
    bool omits_other;  /* from the KDF context, as drafts up to -15 did */
} CoseReading;

/* A signer or recipient. Its kid is that of its key. */
typedef struct {
    const CoseAlgorithm *algorithm;
    const Key *key;
} CoseParty;

/* The `terms` of a BpsecRequest, of which `key` and `iv` serve too, and are random if absent. */
typedef struct {
    const CoseAlgorithm *content; /* the MAC or cipher; NULL for signatures */
    const CoseParty *parties;     /* without layers, one: the signer, or a direct key */
    size_t party_count;
    bool has_layers;
    const Key *sender; /* its private key, for static ECDH */
    const Span *chain; /* the first signer's certificate and its issuers', in DER */
    size_t chain_size;
    Span partial_iv;
    Span protected_headers; /* parameters 3 and 4: encoded maps, or SPAN_NONE */
    Span unprotected_headers;
    CoseScope scope;
    const CoseReading *mistake; /* what to use in place of the right reading, or NULL */
    Random *random;
} CoseTerms;
