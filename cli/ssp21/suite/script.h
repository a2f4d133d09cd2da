/* An SSP21 vector as steps: what the initiator sends, and how the responder answers. record.c plays
 * them with a responder of its own, and trial.c with the implementation under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/vector.h"
#include "cli/ssp21/change.h"
#include "plugins/ssp21/core/wire/message.h"

/* With ANY_…, a vector has the first mode, and a trial the first that the peer supports. */
typedef enum {
    ANY_MODE,
    SHARED_SECRET,
    PUBLIC_KEYS,
    QKD,
    CERTIFICATES,
} ModeChoice;

typedef enum {
    ANY_CRYPTO,
    HMAC,
    GCM,
} CryptoChoice;

/* Only greater-than-last lets a session go on with the next nonce after a message is dropped. */
typedef enum {
    ANY_NONCES,
    GREATER,
    STRICT_NONCES,
} NonceChoice;

typedef enum {
    KEY_ID_8_BYTES,
    KEY_ID_4_BYTES,
    KEY_ID_HASH,
} KeyIdForm;

typedef struct {
    ModeChoice mode;
    CryptoChoice crypto;
    NonceChoice nonces;
    KeyIdForm key_id;
    /* Where the specification's text is followed, and not ssp21-cpp. */
    bool text_frames;
    bool text_iv;
    bool text_certificates;
    bool one_authority; /* for both ends */
    bool names_address; /* the line of the secret has the responder's */
} Terms;

typedef enum {
    SEND_END,
    SEND_REQUEST,
    SEND_AUTH,
    SEND_DATA,
    SEND_ERROR,
    SEND_COPY,  /* of the message `back` steps before */
    SEND_NOISE, /* bytes that are no frame */
    SEND_EMPTY_FRAME,
} Send;

typedef enum {
    IN_ACTIVE,
    IN_PENDING,
    IN_REPLACED,
} SessionChoice;

/* Faults in how a message is made, which no Change of its bytes gives. */
typedef enum {
    NO_MISTAKE,
    SAME_EPHEMERAL, /* as in the handshake before */
    SAME_QKD_KEY,
    UNKNOWN_QKD_KEY,
    OTHER_SECRET, /* or static key */
    OTHER_DIRECTION,
    OTHER_CRYPTO_MODE,
    OTHER_IV,
    NO_USER_DATA,
    SWAPPED_ADDRESSES,
} Mistake;

typedef enum {
    CHAIN_SOUND,
    CHAIN_EMPTY,
    CHAIN_OTHER_AUTHORITY,
    CHAIN_FORGED,
    CHAIN_LONG_SIGNATURE,
    /* It takes the authority's private key to make these. */
    CHAIN_OF_TWO,
    CHAIN_OF_SIX,
    CHAIN_FORGED_CHILD,
    CHAIN_OTHER_ISSUER_ID,
    CHAIN_DH_PARENT,
    CHAIN_LONG_BODY,
    CHAIN_BEGINS_EARLIER,
    CHAIN_ENDS_LATER,
    CHAIN_SAME_LEVEL,
    CHAIN_LEVEL_7,
    CHAIN_AUTHORITY_LAST,
    CHAIN_SIGNING_KEY_LAST,
    CHAIN_EXTENSION,
    CHAIN_SIX_EXTENSIONS,
    CHAIN_EXPIRED,
    CHAIN_NOT_YET_VALID,
    CHAIN_SHAPES,
} ChainShape;

typedef enum {
    ANSWER_USUAL,       /* a reply, a nonce 0 or an echo */
    ANSWER_OPTIONAL,    /* that, or none */
    ANSWER_ERROR,       /* with `error`, or one of `other_errors` */
    ANSWER_MAYBE_ERROR, /* an error or none; a vector has `error` */
    ANSWER_DROP,        /* none; an error is left for the vector of rule S23 to object to */
    ANSWER_SILENCE,     /* none at all */
} Answer;

#define ERROR_BIT(code) (1U << MIN(code, 31))
#define ANY_ERROR UINT32_MAX

/* How one message departs from a sound one that is sent at once. */
typedef struct {
    unsigned breaks; /* the number of the rule, or 0 */
    Change change;
    Mistake mistake;
    uint64_t wait_ms;
} Departure;

typedef struct {
    Send send;
    Departure sent;
    ChainShape chain;
    SessionChoice session;
    uint16_t nonce;          /* 0 for the next */
    uint32_t valid_until_ms; /* 0 for the usual time to live */
    size_t size;             /* of the user data; 0 for the usual */
    size_t back;
    bool reconnects;
    bool is_unsent; /* the responder answers a message that it never got */

    Answer answer;
    uint8_t error;
    uint32_t other_errors;
    Departure answered; /* only in a vector that `test` does not play */
} Step;

typedef enum {
    THEN_DATA,  /* the session must still echo */
    THEN_REKEY, /* the session may have ended, so a new one must echo */
    THEN_NOTHING,
} Closing;

#define SCRIPT_STEPS 6

/* Unless `starts_cold`, a handshake and an echo come before the steps. They show that the peer
 * supports the terms, so that no refusal of those is taken for a check. */
typedef struct {
    const char *name;
    const char *comment;
    Step steps[SCRIPT_STEPS];
    unsigned rule;
    VectorResult result;
    Visibility visibility;
    Closing closing;
    Terms terms;
    bool starts_cold;
    bool compares_ephemerals; /* a trial fails if two replies have the same */
    bool may_hang_up;         /* the session reaches a limit, and may take its connection with it */
} Script;

typedef struct {
    const Script *scripts;
    size_t count;
} ScriptTable;

extern const ScriptTable sound_scripts, message_scripts, handshake_scripts, session_scripts,
    certificate_scripts;
