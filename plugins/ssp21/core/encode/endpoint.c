/* Both ends of the four handshakes (SSP21 §6.4.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/encode/endpoint.h"

#include "crypto/curve.h"

#define DEFAULT_SESSION_DURATION (60 * 60 * 1000)

Ssp21Endpoint ssp21_endpoint(Arena *arena, Ssp21Role role, Random *random)
{
    return (Ssp21Endpoint){
        .arena = arena,
        .role = role,
        .random = random,
        .max_nonce = UINT16_MAX,
        .max_session_duration = DEFAULT_SESSION_DURATION,
    };
}

static bool refuse(Ssp21Endpoint *endpoint, const char *fault)
{
    endpoint->fault = fault;
    return false;
}

static bool uses_dh(const Ssp21Endpoint *endpoint)
{
    return ssp21_mode_ephemeral(endpoint->mode) == SSP21_EPHEMERAL_X25519;
}

static bool has_credentials(Ssp21Endpoint *endpoint)
{
    if (endpoint->next_ephemeral.data && endpoint->next_ephemeral.size != SSP21_KEY_SIZE)
        return refuse(endpoint, "the nonce or ephemeral key must have 32 bytes");
    if (!uses_dh(endpoint) && endpoint->secret.size != SSP21_KEY_SIZE)
        return refuse(endpoint, "this mode needs a secret of 32 bytes");
    if (uses_dh(endpoint) && endpoint->static_private.size != SSP21_KEY_SIZE)
        return refuse(endpoint, "this mode needs a static private key of 32 bytes");
    if (endpoint->mode == SSP21_CERTIFICATES && !endpoint->chain.data)
        return refuse(endpoint, "this mode needs a certificate chain");
    return true;
}

/* Fills in what a request and a reply have in common. */
static Span write_begin(Ssp21Endpoint *endpoint, Ssp21Message *message)
{
    Arena *arena = endpoint->arena;
    endpoint->ephemeral = endpoint->next_ephemeral;
    endpoint->next_ephemeral = SPAN_NONE;
    if (endpoint->mode == SSP21_QKD)
        endpoint->ephemeral = SPAN_NONE;
    else if (!endpoint->ephemeral.data)
        endpoint->ephemeral = random_bytes(endpoint->random, arena, SSP21_KEY_SIZE);

    message->major.value = SSP21_VERSION_MAJOR;
    message->minor.value = SSP21_VERSION_MINOR;
    message->ephemeral.bytes = endpoint->ephemeral;
    if (uses_dh(endpoint)) {
        message->ephemeral.bytes = curve_public(arena, CURVE_X25519, endpoint->ephemeral);
        explain(endpoint->explain, endpoint->ephemeral, "%s's ephemeral private key",
                ssp21_role_name(endpoint->role));
    }
    if (endpoint->mode == SSP21_CERTIFICATES)
        message->mode_data.bytes = endpoint->chain;
    return ssp21_message_write(arena, message);
}

static Span peer_static_of(const Ssp21Endpoint *endpoint, const Ssp21Message *peer)
{
    IcfChain chain;
    if (endpoint->mode != SSP21_CERTIFICATES)
        return endpoint->peer_static;
    if (icf_chain_read(peer->mode_data.bytes, &chain))
        return SPAN_NONE;
    return chain.certificates[chain.size - 1].public_key.bytes;
}

static bool agree(Ssp21Endpoint *endpoint, const Ssp21Message *peer, Span ikm[SSP21_IKM_PARTS])
{
    Arena *arena = endpoint->arena;
    Span theirs = peer->ephemeral.bytes;
    ikm[0] = curve_agree(arena, CURVE_X25519, endpoint->ephemeral, theirs);
    ikm[1 + endpoint->role] = curve_agree(arena, CURVE_X25519, endpoint->static_private, theirs);
    ikm[1 + ssp21_peer(endpoint->role)] =
        curve_agree(arena, CURVE_X25519, endpoint->ephemeral, peer_static_of(endpoint, peer));
    if (!ikm[0].data || !ikm[1].data || !ikm[2].data)
        return refuse(endpoint,
                      "the peer's static or ephemeral public key is missing or not valid");
    explain(endpoint->explain, ikm[0], "DH(initiator ephemeral, responder ephemeral)");
    explain(endpoint->explain, ikm[1], "DH(initiator static, responder ephemeral)");
    explain(endpoint->explain, ikm[2], "DH(initiator ephemeral, responder static)");
    return true;
}

bool ssp21_endpoint_derive(Ssp21Endpoint *endpoint, const Ssp21Message *peer, Span reply)
{
    Span ikm[SSP21_IKM_PARTS] = {endpoint->secret};
    if (endpoint->mode == SSP21_SHARED_SECRET) {
        if (peer->ephemeral.bytes.size != SSP21_KEY_SIZE)
            return refuse(endpoint, "the peer's nonce does not have 32 bytes");
        ikm[1 + endpoint->role] = endpoint->ephemeral;
        ikm[1 + ssp21_peer(endpoint->role)] = peer->ephemeral.bytes;
    } else if (uses_dh(endpoint) && !agree(endpoint, peer, ikm)) {
        return false;
    }
    Digest hash = ssp21_handshake_hash(endpoint->request, reply, endpoint->explain);
    ssp21_derive_keys(&hash, ikm, &endpoint->keys, endpoint->explain);
    endpoint->nonce = 0;
    return true;
}

Span ssp21_endpoint_request(Ssp21Endpoint *initiator)
{
    if (!has_credentials(initiator))
        return SPAN_NONE;
    Writer key_id = writer_on(initiator->arena);
    if (initiator->mode == SSP21_QKD)
        writer_number(&key_id, initiator->key_id, SSP21_KEY_ID_SIZE);
    Ssp21Message request = {
        .function.value = SSP21_REQUEST_HANDSHAKE_BEGIN,
        .handshake_ephemeral.value = ssp21_mode_ephemeral(initiator->mode),
        .nonce_mode.value = initiator->nonce_mode,
        .crypto_mode.value = initiator->crypto_mode,
        .max_nonce.value = initiator->max_nonce,
        .max_session_duration.value = initiator->max_session_duration,
        .handshake_mode.value = initiator->mode,
        .mode_data.bytes = writer_span(&key_id),
    };
    initiator->request = write_begin(initiator, &request);
    return initiator->request;
}

static bool read_begin(Ssp21Endpoint *endpoint, Span bytes, Ssp21Function function,
                       Ssp21Message *message)
{
    if (ssp21_message_read(bytes, message) || message->function.value != function ||
        !ssp21_message_is_plausible(message))
        return refuse(endpoint, "the peer's message is not the handshake message that is due");
    return true;
}

Span ssp21_endpoint_reply(Ssp21Endpoint *responder, Span request)
{
    Ssp21Message peer;
    if (!read_begin(responder, request, SSP21_REQUEST_HANDSHAKE_BEGIN, &peer))
        return SPAN_NONE;
    responder->request = request;
    responder->mode = (Ssp21HandshakeMode)peer.handshake_mode.value;
    responder->crypto_mode = (Ssp21CryptoMode)peer.crypto_mode.value;
    if (!has_credentials(responder))
        return SPAN_NONE;

    Ssp21Message message = {.function.value = SSP21_REPLY_HANDSHAKE_BEGIN};
    Span reply = write_begin(responder, &message);
    return ssp21_endpoint_derive(responder, &peer, reply) ? reply : SPAN_NONE;
}

bool ssp21_endpoint_finish(Ssp21Endpoint *initiator, Span reply)
{
    Ssp21Message peer;
    return read_begin(initiator, reply, SSP21_REPLY_HANDSHAKE_BEGIN, &peer) &&
           ssp21_endpoint_derive(initiator, &peer, reply);
}

Span ssp21_endpoint_seal(Ssp21Endpoint *endpoint, uint32_t valid_until_ms, Span user_data)
{
    if (user_data.size > SSP21_MAX_USER_DATA) {
        refuse(endpoint,
               "a message carries at most " G_STRINGIFY(SSP21_MAX_USER_DATA) " bytes of user data");
        return SPAN_NONE;
    }
    Ssp21Cipher gcm = endpoint->gcm_nonce_first ? SSP21_CIPHER_GCM_NONCE_FIRST : SSP21_CIPHER_GCM;
    return ssp21_seal(endpoint->arena,
                      endpoint->crypto_mode == SSP21_AES_256_GCM ? gcm : SSP21_CIPHER_HMAC,
                      SPAN_OF(endpoint->keys.of_sender[endpoint->role]), endpoint->nonce++,
                      valid_until_ms, user_data, endpoint->explain);
}
