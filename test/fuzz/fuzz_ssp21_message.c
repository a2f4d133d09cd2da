/* SSP21 messages and the sessions they form. No user data but the seeds' can verify. The input is a
 * series of records: a byte with the side and the delay, a two-byte size, and a message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/curve.h"
#include "plugins/ssp21/core/encode/endpoint.h"
#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/certificate.h"
#include "plugins/ssp21/core/wire/inner.h"
#include "test/fuzz/fuzz.h"

#define START_MS 1700000000000

static void observe(Ssp21Verifier *verifier, const Ssp21Arrival *arrival)
{
    Ssp21Result result = {0};
    Span clear = ssp21_verify(verifier, arrival, &result);
    if (arrival->message->function.value != SSP21_SESSION_DATA)
        return;
    fuzz_check_verdict(&result.verdict);
    g_assert_true((clear.data != NULL) == (result.verdict.status == STATUS_VERIFIED));
    g_assert_true(clear.size == 0 || span_is(clear, FUZZ_PAYLOAD));
}

void fuzz_one(Arena *arena, Span input)
{
    static uint8_t anchor[CURVE25519_KEY_SIZE];
    if (span_is_zero(SPAN_OF(anchor)))
        span_copy(anchor, curve_public(arena, CURVE_ED25519, FUZZ_KEY));
    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_add_key(keys, KEY_SSP21_SHARED_SECRET, KEY_ALG_UNSTATED);
    fuzz_add_key(keys, KEY_SSP21_QKD, KEY_ALG_UNSTATED);
    fuzz_add_key(keys, KEY_SSP21_PRIVATE, KEY_ALG_UNSTATED);
    key_store_add(keys, &(Key){.kind = KEY_SSP21_TRUST_ANCHOR, .value = SPAN_OF(anchor)});
    g_autoptr(Ssp21Verifier) verifier = ssp21_verifier_new(arena, keys);
    Ssp21Message message;
    Ssp21Arrival arrival = {.message = &message,
                            .link = ARENA_NEW(arena, Ssp21Link),
                            .time_ms = START_MS,
                            .scratch = arena};
    for (Reader reader = reader_on(input); reader_left(&reader);) {
        uint8_t head = reader_byte(&reader);
        Span bytes = arena_copy(arena, reader_take(&reader, reader_number(&reader, 2).value));
        arrival.side = head % SSP21_SIDES;
        arrival.time_ms += 100 * (head / SSP21_SIDES);
        arrival.frame++;
        if (bytes.size)
            g_assert_true(ssp21_inner_cut(bytes, (Ssp21Inner)(head % SSP21_INNERS)).size > 0);
        if (ssp21_message_read(bytes, &message))
            continue;
        ssp21_message_is_plausible(&message);
        observe(verifier, &arrival);
    }
}

static Span record(Writer *out, Ssp21Role side, Span message)
{
    g_assert_nonnull(message.data);
    writer_byte(out, (uint8_t)side);
    writer_number(out, message.size, 2);
    writer_put(out, message);
    return message;
}

static Ssp21Endpoint endpoint(Arena *arena, Ssp21Role role, Random *random)
{
    Ssp21Endpoint end = ssp21_endpoint(arena, role, random);
    end.secret = end.static_private = end.next_ephemeral = FUZZ_KEY;
    end.peer_static = curve_public(arena, CURVE_X25519, FUZZ_KEY);
    Ssp21CertificateTerms terms = {
        .valid_before = UINT64_MAX, .key_type = ICF_KEY_X25519, .public_key = end.peer_static};
    Span envelope = ssp21_certificate_write(arena, &terms, FUZZ_KEY, NULL);
    end.chain = ssp21_chain_write(arena, &envelope, 1);
    return end;
}

static Span exchange(Arena *arena, Ssp21HandshakeMode mode, Ssp21CryptoMode crypto_mode)
{
    Random random = random_seeded(1, "fuzz");
    Ssp21Endpoint initiator = endpoint(arena, SSP21_INITIATOR, &random);
    Ssp21Endpoint responder = endpoint(arena, SSP21_RESPONDER, &random);
    initiator.mode = mode;
    initiator.crypto_mode = crypto_mode;
    Writer out = writer_on(arena);
    Span request = record(&out, SSP21_INITIATOR, ssp21_endpoint_request(&initiator));
    ssp21_endpoint_finish(&initiator,
                          record(&out, SSP21_RESPONDER, ssp21_endpoint_reply(&responder, request)));
    for (int i = 0; i < 2; i++) {
        Span data = span_text(i ? FUZZ_PAYLOAD : "");
        record(&out, SSP21_INITIATOR, ssp21_endpoint_seal(&initiator, 1000, data));
        record(&out, SSP21_RESPONDER, ssp21_endpoint_seal(&responder, 1000, data));
    }
    record(&out, SSP21_RESPONDER, ssp21_error_write(arena, SSP21_KEY_NOT_FOUND));
    return writer_span(&out);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (Ssp21HandshakeMode mode = 0; mode < SSP21_HANDSHAKE_MODES; mode++)
        for (Ssp21CryptoMode crypto_mode = 0; crypto_mode < SSP21_CRYPTO_MODES; crypto_mode++)
            add(exchange(arena, mode, crypto_mode));
}
