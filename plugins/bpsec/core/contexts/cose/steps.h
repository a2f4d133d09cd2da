/* What the files of this folder share. context.h says what the functions of its row do.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/bpsec/core/contexts/context.h"
#include "plugins/bpsec/core/contexts/cose/input.h"
#include "plugins/bpsec/core/contexts/cose/message.h"

/* The data of encrypted blocks in the scope is tried in this order. */
typedef enum {
    COSE_AS_PLAINTEXT,
    COSE_AS_SENT,
    COSE_VIEWS,
} CoseView;

/* The `details` of an operation. Its outcome's `form` is the index of the layer that decided. */
typedef struct {
    const Bundle *bundle;
    const BpsecTarget *targets;
    Span protected_headers;
    CoseScope scope;
    bool declares_scope;
    CoseView view_count;
    bool covers_sealed; /* the scope has the data of a block that stays encrypted */
    CoseMessage message;
    const CoseAlgorithm *content; /* the MAC or cipher */
    Span partial_iv;
    Span key_name; /* of the content key, for `wrapped=`, once a recipient has given that */
} CoseOperation;

/* What is remembered of one security source. */
typedef struct {
    KeyMemory keys;
    KeyMemory alone; /* for fragments tried as they stand */
    KeyMemory suspects;
    unsigned last_guess;
} CoseSender;

typedef enum {
    COSE_JUDGING,
    COSE_GUESSING,  /* with another reading, for a diagnosis */
    COSE_REFILING,  /* with every key, whatever its kind and options, for a diagnosis */
    COSE_REPEATING, /* with the keys of the outcome */
} CosePurpose;

/* Tries keys on one operation under one reading. */
typedef struct {
    CosePurpose purpose;
    Arena *arena;
    const BpsecOperation *operation;
    const CoseOperation *cose;
    CoseBinding binding;
    KeyTrials *trials; /* these three are NULL when repeating */
    KeyMemory *memory;
    size_t *key_operations;
    bool wants_named_keys; /* only those that a layer names are of interest */
    bool keeps_empty_maps; /* as they were sent; see cose_protected() */

    /* Each is made when it is first needed. */
    Span aads[COSE_VIEWS];
    Span inputs[COSE_VIEWS]; /* of a MAC or cipher */
    uint8_t *plaintext;
} CoseTrial;

/* What came of one signer or recipient. */
typedef struct {
    const CoseLayer *layer;
    const CoseAlgorithm *algorithm;
    Verdict verdict;
    Finding *findings;
    const Key *peer_key;
    size_t tried;
    bool is_named;          /* a key was tried that the layer names */
    bool is_unfit;          /* keys were tried or looked for, and none fits */
    bool ran_out;           /* of the budget for trying keys */
    const char *limit;      /* a clause, if a limit ended the work */
    const Reason *misfiled; /* when refiling, the reason for a key that fits */

    /* If a key fits. */
    CoseView view;
    bool keeps_empty_maps;
    Span content_key;
    Span key_name;
    Span iv;
    Span plaintext;
} CoseFit;

/* prepare.c */
void cose_prepare(const BpsecChecking *checking, BpsecOperation *operation,
                  const AsbPairs *results);
/* The layer's algorithm, if it has one for that use and no unknown critical header. Otherwise
 * NULL, with the verdict and its finding. */
const CoseAlgorithm *cose_layer_algorithm(Arena *arena, const CoseLayer *layer, CoseUse use,
                                          Verdict *verdict, BpsecFinding *finding);
Verdict cose_malformed(Arena *arena, const char *cause);
Verdict cose_past_limit(Arena *arena, const char *cause);

/* judge.c */
CoseTrial cose_trial(CosePurpose purpose, Arena *arena, const BpsecOperation *operation);
/* A layer's protected headers as they are signed, authenticated or derived from. An empty map
 * counts as no bytes (RFC 9052 §3, §4.4), but some senders take it as it is sent. */
Span cose_protected(const CoseTrial *trial, const CoseLayer *layer);
/* What is signed or authenticated. */
Span cose_input(CoseTrial *trial, Arena *arena, const CoseLayer *layer, CoseView view);
CoseFit cose_try_layer(CoseTrial *trial, size_t index);
void cose_refuse(const CoseTrial *trial, CoseFit *fit, Verdict verdict, BpsecFinding finding);
void cose_judge(BpsecChecking *checking, BpsecOperation *operation);
bool cose_repeat(BpsecOperation *operation);

/* keys.c. Which keys of the key file a layer can use. */
typedef struct {
    KeyKind kind; /* `key` serves for any symmetric one, and a private key for a public one */
    const CoseAlgorithm *algorithm;
    KeyAlgorithm curve; /* if only one will do */
    Span kid;
    Span thumbprint; /* the header's value */
    bool needs_base_iv;
    bool is_peer; /* the sender's end of static ECDH */
} CoseWanted;

typedef struct {
    CoseTrial *trial;
    CoseFit *fit;
    CoseWanted wanted;
    const char *selector;
    KeyQuery query;
    KeySearch search;
    bool is_done;
} CoseSearch;

/* The kid, thumbprint and base IV that the fit's layer asks for. */
CoseWanted cose_wanted(const CoseTrial *trial, const CoseFit *fit, KeyKind kind,
                       const CoseAlgorithm *algorithm);
void cose_search_begin(CoseSearch *search, CoseTrial *trial, CoseFit *fit, CoseWanted wanted);
/* The next candidate, which the caller must pay for; NULL at the end, or past a limit. */
const Key *cose_search_next(CoseSearch *search);
/* Whether the layer's kid or thumbprint is that key's. */
bool cose_search_names(const CoseSearch *search, const Key *key);
/* Pays for trying it on the operation's data. */
bool cose_search_pay(CoseSearch *search, const Key *key);
/* Notes that it fits. */
void cose_search_found(CoseSearch *search, const Key *key);
/* The verdict when no key was found. */
void cose_search_failed(const CoseSearch *search);
/* Whether the key file binds the key to other algorithms than this one, or `also`, only. */
bool cose_key_is_for_other(const KeyStore *store, const Key *key, const CoseAlgorithm *algorithm,
                           const CoseAlgorithm *also);
/* Counts a public-key operation that is not on a key of the key file. */
bool cose_pay_key_operation(CoseTrial *trial, CoseFit *fit);

/* signer.c and recipient.c */
void cose_try_signer(CoseTrial *trial, CoseFit *fit);
void cose_try_recipient(CoseTrial *trial, CoseFit *fit);

/* certificates.c */
typedef enum {
    COSE_THUMBPRINT_SILENT, /* it is absent, or has a hash that is not known */
    COSE_THUMBPRINT_MATCHES,
    COSE_THUMBPRINT_DIFFERS,
} CoseThumbprint;

CoseThumbprint cose_compare_thumbprint(Span thumbprint, Span certificate);

typedef struct {
    Span sent[LIMIT_COSE_CERTIFICATES];
    size_t count;
    Span own; /* the end entity's, or SPAN_NONE */
    Key key;  /* of that one; it has no value if it is unusable */
    bool
        has_unknown_key; /* it is well formed, but for a type of key or a curve that is not known */
} CoseCertificates;

/* Reads the values of three headers. False past a limit. */
bool cose_read_certificates(CoseTrial *trial, CoseFit *fit, Span chain, Span bag, Span thumbprint,
                            CoseCertificates *certificates);
/* Gives the verdict on a signer's certificate that may well be sound. `cause` is a clause. */
void cose_doubt_certificate(const CoseTrial *trial, CoseFit *fit, const char *cause);
/* Gives the verdict on a signature that fits the end entity's key. */
void cose_judge_certificates(CoseTrial *trial, CoseFit *fit, const CoseCertificates *certificates);

/* diagnose.c. The likely mistake that explains why no key fits, or NULL. */
const Reason *cose_diagnose(BpsecChecking *checking, const BpsecOperation *operation);

/* request.c and protect.c */
const char *cose_check_request(const BpsecSecuring *securing);
const char *cose_write_parameters(const BpsecSecuring *securing, Asb *asb);
const char *cose_protect(const BpsecSecuring *securing, const BpsecCoverage *coverage,
                         BundleBlock *target, AsbPairs *results);
