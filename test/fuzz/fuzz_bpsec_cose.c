/* The COSE context, with a key of each type and a trust anchor. An input is a security block's
 * parts, so that a change of its message's size does not break the lengths around it: the block's
 * type, the payload, the block's data up to the message, and the message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "base/text.h"
#include "keyfile/keyfile.h"
#include "plugins/bpsec/core/contexts/cose/terms.h"
#include "test/fuzz/bpsec.h"
#include "test/fuzz/samples.h"
#include "test/unit/dare_examples.h"

/* In the order of keys(). */
enum {
    SECRET,
    P256,
    X25519,
    ED25519,
    RSA,
    ANCHOR,
    KEYS
};

static void refuse(G_GNUC_UNUSED void *context, const char *problem)
{
    g_error("%s", problem);
}

static const KeyStore *keys(void)
{
    static KeyStore *store;
    if (store)
        return store;
    store = key_store_new();
    g_autoptr(Arena) arena = arena_new();
    const char *value = hex_encode(arena, FUZZ_KEY);
    const char *lines =
        arena_printf(arena,
                     "bpsec key %s kid=k base-iv=%.24s\n"
                     "bpsec private-key %s alg=p256 kid=p\n"
                     "bpsec private-key %s alg=x25519\n"
                     "bpsec private-key %.62s00 alg=ed25519\n"
                     "bpsec private-key base64:%s kid=r\n"
                     "bpsec trust-anchor base64:%s\n",
                     value, value, value, value, value, TEST_RSA_PRIVATE, SAMPLE_ROOT);
    key_file_parse("keys", span_text(lines), store, refuse, NULL);
    g_assert_true(key_store_count(store) == KEYS);
    return store;
}

static bool verifies(Arena *arena, Span input)
{
    Bundle bundle = fuzz_bundle(arena);
    BundleBlock blocks[] = {{.number = 2}, bundle.blocks[0]};
    Reader parts = reader_on(input);
    blocks[0].type = reader_byte(&parts) % 2 ? BLOCK_BIB : BLOCK_BCB;
    blocks[1].data = reader_take(&parts, reader_byte(&parts));
    Writer data = writer_on(arena);
    writer_put(&data, reader_take(&parts, reader_byte(&parts)));
    if (parts.failed)
        return false;
    cbor_write_string(&data, CBOR_BYTES, reader_rest(&parts));
    blocks[0].data = writer_span(&data);
    bundle.blocks = blocks;
    bundle.count = G_N_ELEMENTS(blocks);
    g_assert_true(bundle_read(arena, bundle_write(arena, &bundle), &bundle));

    g_autoptr(BpsecVerifier) verifier = bpsec_verifier_new(keys());
    BpsecReport report = bpsec_verify(verifier, arena, &bundle, 1);
    fuzz_check_report(arena, &report);
    return report.operation_count && bpsec_all_verified(&report);
}

void fuzz_one(Arena *arena, Span input)
{
    verifies(arena, input);
}

static Span parts_of(Arena *arena, Span secured)
{
    Bundle bundle;
    Asb asb;
    g_assert_true(bundle_read(arena, secured, &bundle));
    g_assert_null(asb_read(arena, bundle.blocks[0].data, &asb));
    Span result = asb.results[0].pairs[0].value;
    Span head = span_drop_tail(bundle.blocks[0].data, result.size);
    Writer out = writer_on(arena);
    writer_byte(&out, (uint8_t)bundle.blocks[0].type);
    writer_byte(&out, (uint8_t)bundle.blocks[1].data.size);
    writer_put(&out, bundle.blocks[1].data);
    writer_byte(&out, (uint8_t)head.size);
    writer_put(&out, head);
    writer_put(&out, asb_bytes(result));
    return writer_span(&out);
}

static Span seed(Arena *arena, const char *content, CoseParty party, CoseTerms terms)
{
    static const uint64_t target = 1;
    Random random = random_seeded(1, "seeds");
    terms.content = cose_algorithm_named(content);
    terms.parties = (CoseParty[]){party, party};
    terms.party_count = MAX(terms.party_count, 1);
    terms.sender = key_store_at(keys(), P256);
    terms.scope = terms.scope.count ? terms.scope : cose_default_scope;
    terms.random = &random;
    bool is_bcb = terms.content && terms.content->family == COSE_GCM;
    BpsecRequest request = {.type = is_bcb ? BLOCK_BCB : BLOCK_BIB,
                            .context = CONTEXT_COSE,
                            .targets = &target,
                            .target_count = 1,
                            .terms = &terms};
    Span secured = SPAN_NONE;
    g_assert_cmpstr(bpsec_secure(arena, fuzz_plain_bundle(arena), &request, NULL, &secured), ==,
                    NULL);
    Span parts = parts_of(arena, secured);
    g_assert_true(verifies(arena, parts));
    return parts;
}

static CoseParty party(const char *algorithm, size_t key)
{
    return (CoseParty){cose_algorithm_named(algorithm), key_store_at(keys(), key)};
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const struct {
        const char *content;
        const char *algorithm;
        size_t key;
        size_t layers;
    } rows[] = {
        {"HMAC-256", "direct", SECRET, 0},
        {"HMAC-256", "A256KW", SECRET, 2},
        {"A256GCM", "direct", SECRET, 0},
        {"A256GCM", "HKDF-256", SECRET, 1},
        {"A256GCM", "ECDH-ES+A128KW", P256, 1},
        {"A256GCM", "ECDH-ES+HKDF-256", X25519, 1},
        {"A256GCM", "ECDH-SS+HKDF-256", P256, 1},
        {"A128GCM", "RSA-OAEP-256", RSA, 1},
        {"", "ESP256", P256, 0},
        {"", "Ed25519", ED25519, 2},
        {"", "PS256", RSA, 0},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++)
        add(seed(arena, rows[i].content, party(rows[i].algorithm, rows[i].key),
                 (CoseTerms){.party_count = rows[i].layers, .has_layers = rows[i].layers}));

    static const CoseScopeEntry scope[] = {{0, COSE_COVERS_HEADER},
                                           {COSE_SCOPE_SECURITY, COSE_COVERS_HEADER}};
    add(seed(arena, "A256GCM", party("direct", SECRET),
             (CoseTerms){.partial_iv = span_text("\x01"),
                         .protected_headers = span_text("\xa2\x02\x81\x03\x03\x01"),
                         .unprotected_headers = span_text("\xa1\x18\x22\x82\x2e\x41\x01"),
                         .scope = {scope, G_N_ELEMENTS(scope)}}));

    Key node = {.kind = KEY_BPSEC_PRIVATE, .algorithm = KEY_ALG_ED25519, .value = FUZZ_KEY};
    Span chain[] = {base64_decode(arena, span_text(SAMPLE_NODE)),
                    base64_decode(arena, span_text(SAMPLE_ISSUER))};
    add(seed(arena, "", (CoseParty){cose_algorithm_named("Ed25519"), &node},
             (CoseTerms){.chain = chain, .chain_size = G_N_ELEMENTS(chain)}));
}
