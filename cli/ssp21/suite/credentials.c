/* The keys and certificates of a conversation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/credentials.h"

#include "base/text.h"
#include "cli/ssp21/suite/chain.h"

#define INITIATOR_ADDRESS 1
#define RESPONDER_ADDRESS 10
#define TIME_TO_LIVE_MS 10000
/* Long enough as ssp21-cpp's milliseconds, and under 30 days as the specification's seconds. */
#define SESSION_DURATION 2000000

static Credentials *credentials_new(Arena *arena, Random *random, Terms terms)
{
    static const Ssp21HandshakeMode modes[] = {[SHARED_SECRET] = SSP21_SHARED_SECRET,
                                               [PUBLIC_KEYS] = SSP21_PUBLIC_KEYS,
                                               [QKD] = SSP21_QKD,
                                               [CERTIFICATES] = SSP21_CERTIFICATES};
    Credentials *credentials = ARENA_NEW(arena, Credentials);
    credentials->terms = terms;
    credentials->link_terms = (LinkTerms){
        .spec_text = terms.text_frames,
        .mode = modes[terms.mode],
        .crypto_mode = terms.crypto == GCM ? SSP21_AES_256_GCM : SSP21_HMAC_SHA256_16,
        .nonce_mode = terms.nonces == GREATER ? SSP21_GREATER_THAN_LAST : SSP21_STRICT_INCREMENT,
        .max_nonce = UINT16_MAX,
        .max_duration = SESSION_DURATION,
        .time_to_live = TIME_TO_LIVE_MS};
    Link *link = &credentials->link;
    link_init(link, arena, random, &credentials->link_terms);
    link->address[SSP21_INITIATOR] = INITIATOR_ADDRESS;
    link->address[SSP21_RESPONDER] = RESPONDER_ADDRESS;
    return credentials;
}

/* All values are in hex, so that a peer under test needs one decoder. */
static void add_line(Credentials *credentials, Side side, KeyKind kind, Span value,
                     const char *option)
{
    Arena *arena = credentials->link.end[SSP21_INITIATOR].arena;
    text_list_add(arena, &credentials->lines[side],
                  arena_printf(arena, "%s %s %s%s", key_protocol_name(kind), key_kind_name(kind),
                               hex_encode(arena, value), option));
}

void credentials_add_line(Credentials *credentials, Side side, KeyKind kind, Span value)
{
    add_line(credentials, side, kind, value, "");
}

Span credentials_key_id(const Credentials *credentials, size_t index)
{
    Writer out = writer_on(credentials->link.end[SSP21_INITIATOR].arena);
    if (credentials->terms.key_id == KEY_ID_HASH) {
        Digest hash = hash_of(HASH_SHA256, credentials->qkd_keys[index], SPAN_NONE);
        writer_put(&out, span(hash.bytes, SSP21_KEY_SIZE));
    } else {
        writer_number(&out, index + 1,
                      credentials->terms.key_id == KEY_ID_4_BYTES ? 4 : SSP21_KEY_ID_SIZE);
    }
    return writer_span(&out);
}

static void draw_qkd_keys(Arena *arena, Random *random, Credentials *credentials)
{
    for (size_t i = 0; i < QKD_KEYS; i++) {
        credentials->qkd_keys[i] = random_bytes(random, arena, SSP21_KEY_SIZE);
        const char *id =
            credentials->terms.key_id == KEY_ID_HASH ? "" : arena_printf(arena, " id=%zu", i + 1);
        for (Side side = 0; side < SIDES; side++)
            add_line(credentials, side, KEY_SSP21_QKD, credentials->qkd_keys[i], id);
    }
}

static void draw_key_pair(Arena *arena, Random *random, Credentials *credentials, Ssp21Role role)
{
    Side own = role == SSP21_INITIATOR ? CLIENT : SERVER;
    Side other = role == SSP21_INITIATOR ? SERVER : CLIENT;
    Ssp21Endpoint *end = &credentials->link.end[role];
    end->static_private = random_bytes(random, arena, SSP21_KEY_SIZE);
    credentials_add_line(credentials, own, KEY_SSP21_PRIVATE, end->static_private);
    if (credentials->terms.mode == PUBLIC_KEYS) {
        Span public_key = curve_public(arena, CURVE_X25519, end->static_private);
        credentials->link.end[ssp21_peer(role)].peer_static = public_key;
        credentials_add_line(credentials, other, KEY_SSP21_PUBLIC, public_key);
        return;
    }
    credentials->link.authority[role] = role == SSP21_RESPONDER && credentials->terms.one_authority
                                            ? credentials->link.authority[SSP21_INITIATOR]
                                            : random_bytes(random, arena, SSP21_KEY_SIZE);
    end->chain = chain_make(credentials, role, CHAIN_SOUND);
    credentials_add_line(credentials, own, KEY_SSP21_PUBLIC,
                         icf_file_write(arena, ICF_FILE_CHAIN, end->chain));
    credentials_add_line(credentials, other, KEY_SSP21_TRUST_ANCHOR,
                         curve_public(arena, CURVE_ED25519, credentials->link.authority[role]));
}

Credentials *credentials_draw(Arena *arena, Random *random, Terms terms)
{
    Credentials *credentials = credentials_new(arena, random, terms);
    Ssp21Endpoint *ends = credentials->link.end;
    /* A responder has a secret in every mode, so that one with no other mode starts, and refuses.
     */
    Span secret = random_bytes(random, arena, SSP21_KEY_SIZE);
    const char *address = terms.names_address ? " address=" G_STRINGIFY(RESPONDER_ADDRESS) : "";
    add_line(credentials, SERVER, KEY_SSP21_SHARED_SECRET, secret, address);
    if (terms.mode == SHARED_SECRET) {
        ends[SSP21_INITIATOR].secret = ends[SSP21_RESPONDER].secret = secret;
        add_line(credentials, CLIENT, KEY_SSP21_SHARED_SECRET, secret, address);
    } else if (terms.mode == QKD) {
        draw_qkd_keys(arena, random, credentials);
    } else {
        for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++)
            draw_key_pair(arena, random, credentials, role);
    }
    return credentials;
}

static Span first_value(const KeyStore *store, KeyKind kind)
{
    const GPtrArray *keys = key_store_find(store, kind, NULL);
    return keys ? ((const Key *)keys->pdata[0])->value : SPAN_NONE;
}

/* The first private key is the initiator's. Of the public keys, its own may have its chain, and the
 * first other one is the device's. */
static void find_key_pair(Ssp21Endpoint *initiator, const KeyStore *store)
{
    initiator->static_private = first_value(store, KEY_SSP21_PRIVATE);
    const GPtrArray *keys = key_store_find(store, KEY_SSP21_PUBLIC, NULL);
    if (!initiator->static_private.data || !keys)
        return;
    Span own = curve_public(initiator->arena, CURVE_X25519, initiator->static_private);
    for (guint i = 0; i < keys->len; i++) {
        const Key *key = keys->pdata[i];
        if (span_equal(key->value, own) && key->certificate.data)
            initiator->chain = key->certificate;
        else if (!span_equal(key->value, own) && !key->certificate.data &&
                 !initiator->peer_static.data)
            initiator->peer_static = key->value;
    }
}

Credentials *credentials_find(Arena *arena, Random *random, Terms terms, const KeyStore *store)
{
    Credentials *credentials = credentials_new(arena, random, terms);
    Ssp21Endpoint *initiator = &credentials->link.end[SSP21_INITIATOR];
    if (terms.mode == SHARED_SECRET) {
        initiator->secret = first_value(store, KEY_SSP21_SHARED_SECRET);
        return initiator->secret.data ? credentials : NULL;
    }
    find_key_pair(initiator, store);
    if (terms.mode == PUBLIC_KEYS && initiator->peer_static.data)
        return credentials;
    return terms.mode == CERTIFICATES && initiator->chain.data ? credentials : NULL;
}
