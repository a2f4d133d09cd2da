/* Either end of a link, for writing reference traffic (SSP21 §6.4). It judges nothing that it need
 * not, so that it can also play a peer that is wrong.
 *
 *     Ssp21Endpoint master = ssp21_endpoint(arena, SSP21_INITIATOR, &random), outstation = ...;
 *     master.secret = outstation.secret = secret;
 *     Span request = ssp21_endpoint_request(&master);
 *     Span reply = ssp21_endpoint_reply(&outstation, request);
 *     ssp21_endpoint_finish(&master, reply);
 *     Span first = ssp21_endpoint_seal(&master, 10000, SPAN_EMPTY);
 *
 * Each result is a bare message, for ssp21_frame_write(). A call that cannot be done gives
 * SPAN_NONE or false, and sets `fault`. To re-key, run the handshake again.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "crypto/random.h"
#include "plugins/ssp21/core/verify/protect.h"

typedef struct {
    Arena *arena;
    Ssp21Role role;
    Random *random;
    Explain *explain; /* or NULL */

    /* What an initiator asks for. A responder takes the two modes it needs from the request. */
    Ssp21HandshakeMode mode;
    Ssp21CryptoMode crypto_mode;
    Ssp21NonceMode nonce_mode;
    uint16_t max_nonce;
    uint32_t max_session_duration;
    bool gcm_nonce_first; /* the IV of §6.2.4 */

    Span secret;         /* the shared secret or the QKD key */
    uint64_t key_id;     /* of the QKD key */
    Span static_private; /* X25519, for public keys and certificates */
    Span peer_static;    /* for public keys */
    Span chain;          /* for certificates: from ssp21_chain_write() */
    Span next_ephemeral; /* the next handshake's nonce or private key; if absent, it is drawn */

    /* Results. */
    const char *fault;
    Span ephemeral; /* the last handshake's nonce or private key */
    Span request;
    Ssp21SessionKeys keys;
    uint16_t nonce; /* of the next message; may be set, to skip or repeat one */
} Ssp21Endpoint;

/* An endpoint that asks for a shared secret, HMAC, and strict nonces without limit for an hour. */
Ssp21Endpoint ssp21_endpoint(Arena *arena, Ssp21Role role, Random *random);

/* The initiator's RequestHandshakeBegin. */
Span ssp21_endpoint_request(Ssp21Endpoint *initiator);
/* The responder's ReplyHandshakeBegin. The responder then has its session keys. */
Span ssp21_endpoint_reply(Ssp21Endpoint *responder, Span request);
/* Gives the initiator its session keys. */
bool ssp21_endpoint_finish(Ssp21Endpoint *initiator, Span reply);
/* The last step of those two, for a caller that has judged or changed the messages itself. It
 * hashes the endpoint's `request` and `reply`, and takes the other end's keys from `peer`. */
bool ssp21_endpoint_derive(Ssp21Endpoint *endpoint, const Ssp21Message *peer, Span reply);

/* The next SessionData. The first of a session has nonce 0, and authenticates the handshake. */
Span ssp21_endpoint_seal(Ssp21Endpoint *endpoint, uint32_t valid_until_ms, Span user_data);
