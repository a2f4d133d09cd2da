/* Two SSP21 endpoints on a link, and an verifier with a key store.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/vectors.h"

#include "crypto/curve.h"
#include "plugins/ssp21/core/encode/endpoint.h"
#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/certificate.h"

#define MASTER SSP21_INITIATOR
#define OUTSTATION SSP21_RESPONDER
#define START_MS 1700000000000
#define DAY_MS 86400000
#define TTL_MS 10000

typedef struct {
    Random random;
    KeyStore *store;
    Ssp21Verifier *verifier;
    Ssp21Link *link;
    Ssp21Endpoint ends[SSP21_ROLES];
    Span root_key;
    uint32_t frame;
    int64_t time_ms;
    Span clear; /* of the last message shown */
} Rig;

static inline Span draw_key(Rig *rig)
{
    return random_bytes(&rig->random, scratch(), SSP21_KEY_SIZE);
}

static inline Span x25519_public(Span private_key)
{
    return curve_public(scratch(), CURVE_X25519, private_key);
}

static inline Span ed25519_public(Span seed)
{
    return curve_public(scratch(), CURVE_ED25519, seed);
}

/* An authority above level 0, and otherwise an endpoint. */
static inline Ssp21CertificateTerms terms_for(Span private_key, uint8_t level)
{
    return (Ssp21CertificateTerms){
        .valid_after = START_MS - DAY_MS,
        .valid_before = START_MS + DAY_MS,
        .signing_level = level,
        .key_type = level ? ICF_KEY_ED25519 : ICF_KEY_X25519,
        .public_key = level ? ed25519_public(private_key) : x25519_public(private_key),
    };
}

static inline Span chain_of_one(Ssp21CertificateTerms terms, Span issuer)
{
    Span envelope = ssp21_certificate_write(scratch(), &terms, issuer, NULL);
    return ssp21_chain_write(scratch(), &envelope, 1);
}

static inline Ssp21Link *new_link(uint16_t master, uint16_t outstation)
{
    Ssp21Link *link = ARENA_NEW(scratch(), Ssp21Link);
    *link = (Ssp21Link){.has_addresses = true, .addresses = {master, outstation}};
    return link;
}

/* Ends the rig before it, so that tests need not. */
static inline Rig *new_rig(Ssp21HandshakeMode mode, Ssp21CryptoMode crypto_mode)
{
    static Rig rig;
    if (rig.store) {
        ssp21_verifier_free(rig.verifier);
        key_store_free(rig.store);
    }
    rig = (Rig){.random = random_seeded(21, "rig"),
                .store = key_store_new(),
                .link = new_link(1, 10),
                .time_ms = START_MS};
    rig.verifier = ssp21_verifier_new(scratch(), rig.store);
    rig.root_key = draw_key(&rig);
    Span secret = draw_key(&rig);
    Span statics[] = {draw_key(&rig), draw_key(&rig)};
    for (Ssp21Role role = 0; role < SSP21_ROLES; role++) {
        Ssp21Endpoint *end = &rig.ends[role];
        *end = ssp21_endpoint(scratch(), role, &rig.random);
        end->mode = mode;
        end->crypto_mode = crypto_mode;
        end->secret = secret;
        end->key_id = 7;
        end->static_private = statics[role];
        end->peer_static = x25519_public(statics[!role]);
        end->chain = chain_of_one(terms_for(statics[role], 0), rig.root_key);
    }
    return &rig;
}

/* The key's place is "keys:N", counted from 1. `selector` may be NULL. */
static inline const Key *add_key(Rig *rig, KeyKind kind, Span value, const char *selector)
{
    const char *place = arena_printf(scratch(), "keys:%zu", key_store_count(rig->store) + 1);
    Key key = {
        .kind = kind, .value = value, .selectors = {selector}, .place = place, .name = place};
    return key_store_add(rig->store, &key);
}

static inline Span session_key(const Rig *rig, Ssp21Role sender)
{
    return arena_copy(scratch(), SPAN_OF(rig->ends[sender].keys.of_sender[sender]));
}

/* Lets the verifier see a message. */
static inline Ssp21Result show(Rig *rig, Ssp21Role sender, Span bytes)
{
    Ssp21Message message;
    Ssp21Result result = {0};
    Ssp21Arrival arrival = {.message = &message,
                            .link = rig->link,
                            .side = sender,
                            .frame = ++rig->frame,
                            .time_ms = rig->time_ms,
                            .scratch = scratch()};
    assert_null(ssp21_message_read(bytes, &message));
    rig->clear = ssp21_verify(rig->verifier, &arrival, &result);
    return result;
}

/* The same for bytes that may not parse, which get a zeroed result. */
static inline Ssp21Result show_any(Rig *rig, Ssp21Role sender, Span bytes)
{
    Ssp21Message message;
    rig->clear = SPAN_NONE;
    return ssp21_message_read(bytes, &message) ? (Ssp21Result){0} : show(rig, sender, bytes);
}

static inline Span seal(Rig *rig, Ssp21Role sender)
{
    return ssp21_endpoint_seal(&rig->ends[sender], TTL_MS, span_text("poll"));
}

static inline Ssp21Result say(Rig *rig, Ssp21Role sender)
{
    return show(rig, sender, seal(rig, sender));
}

static inline Span damaged(Span message)
{
    return with_bit_flipped(message, 8 * message.size - 1);
}

/* Runs a handshake that the verifier does not see. Returns the reply. */
static inline Span shake_unseen(Rig *rig)
{
    Span reply =
        ssp21_endpoint_reply(&rig->ends[OUTSTATION], ssp21_endpoint_request(&rig->ends[MASTER]));
    assert_true(ssp21_endpoint_finish(&rig->ends[MASTER], reply));
    return reply;
}

/* Returns the result of the request. */
static inline Ssp21Result shake(Rig *rig)
{
    Span reply = shake_unseen(rig);
    Ssp21Result request = show(rig, MASTER, rig->ends[MASTER].request);
    show(rig, OUTSTATION, reply);
    return request;
}

/* A shared secret link whose secret is known, after its handshake and both nonces 0 (frames 1-4).
 */
static inline Rig *open_rig(Ssp21CryptoMode crypto_mode)
{
    Rig *rig = new_rig(SSP21_SHARED_SECRET, crypto_mode);
    add_key(rig, KEY_SSP21_SHARED_SECRET, rig->ends[MASTER].secret, NULL);
    shake(rig);
    say(rig, MASTER);
    say(rig, OUTSTATION);
    return rig;
}

/* The status and the tags of the findings: "verified replay". */
static inline const char *outcome(Ssp21Result result)
{
    Writer text = writer_on(scratch());
    if (result.verdict.reason || result.verdict.status == STATUS_VERIFIED)
        writer_text(&text, status_names[result.verdict.status]);
    for (const Finding *note = result.findings; note; note = note->next) {
        writer_text(&text, text.size ? " " : "");
        writer_text(&text, ssp21_finding_types[note->kind].tag);
    }
    return writer_string(&text);
}

#define assert_outcome(result, expected) assert_string_equal(outcome(result), expected)

static inline void assert_mentions(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        fail_msg("\"%s\" is not in \"%s\"", part, text ? text : "");
}

static inline void assert_reason(Ssp21Result result, const char *expected, const char *part)
{
    assert_outcome(result, expected);
    assert_mentions(reason_text(scratch(), result.verdict.reason), part);
}
