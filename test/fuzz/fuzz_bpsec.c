/* Bundles, their security blocks and their fragments. No payload but the seeds' can verify.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "plugins/bpsec/core/contexts/cose/terms.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "test/fuzz/fuzz.h"

/* Low, so that short inputs make the reassembler give bundles up. */
#define MOST_FRAGMENTS 4
#define MOST_BYTES 1024

static void check_report(Arena *arena, const BpsecReport *report)
{
    for (size_t b = 0; b < report->block_count; b++) {
        for (size_t i = 0; i < report->blocks[b].operation_count; i++) {
            const BpsecOperation *operation = &report->blocks[b].operations[i];
            const BundleBlock *target = operation->coverage.target;
            fuzz_touch(operation->input);
            fuzz_check_verdict(&operation->outcome.verdict);
            if (operation->outcome.verdict.status != STATUS_VERIFIED)
                g_assert_null(operation->plaintext.data);
            else if (target && target->type == BLOCK_PAYLOAD &&
                     report->blocks[b].block->type == BLOCK_BCB)
                g_assert_true(span_is(operation->plaintext, FUZZ_PAYLOAD));
            else if (target && target->type == BLOCK_PAYLOAD)
                g_assert_true(span_is(operation->coverage.data, FUZZ_PAYLOAD));
        }
    }
    Bundle same = *report->bundle;
    BpsecReport again = bpsec_reopen(arena, &same, bpsec_keep(arena, report));
    g_assert_true(again.operation_count == report->operation_count);
    g_assert_true(span_equal(bpsec_accept(arena, &again), bpsec_accept(arena, report)));
}

void fuzz_one(Arena *arena, Span input)
{
    /* The search for a bundle's start misses none that can be read. */
    Bundle whole;
    if (input.size && input.data[0] == CBOR_OPEN_ARRAY && bundle_read(arena, input, &whole))
        g_assert_cmpuint(bundle_find_start(input, 0), ==, 0);
    else
        g_assert_cmpuint(bundle_find_start(input, 0), <=, input.size);

    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_add_key(keys, KEY_BPSEC_ANY, KEY_ALG_UNSTATED);
    fuzz_add_key(keys, KEY_BPSEC_PRIVATE, KEY_ALG_P256);
    g_autoptr(BpsecVerifier) verifier = bpsec_verifier_new(keys);
    g_autoptr(Fragments) fragments = fragments_new(MOST_FRAGMENTS, MOST_BYTES);
    Bundle bundle;
    for (uint32_t frame = 1; bundle_read(arena, input, &bundle); frame++) {
        input = span_from(input, MAX(bundle.raw.size, 1));
        bool is_fragment = bundle.primary.flags & BUNDLE_FLAG_FRAGMENT;
        bool alone = is_fragment && bpsec_try_alone(verifier, arena, &bundle);
        BpsecReport report = bpsec_verify(verifier, arena, &bundle, frame);
        check_report(arena, &report);
        Bundle rest = bpsec_strip(arena, &report);
        Fragment fragment = {.bundle = &rest, .verifies_alone = alone, .frame = frame};
        if (is_fragment &&
            bundle_read(arena, fragments_add(fragments, arena, &fragment).whole, &bundle)) {
            report = bpsec_verify(verifier, arena, &bundle, frame);
            check_report(arena, &report);
        }
    }
}

static Span plain_bundle(Arena *arena)
{
    BundleBlock payload = {.type = BLOCK_PAYLOAD, .number = 1, .data = span_text(FUZZ_PAYLOAD)};
    Bundle bundle = {.primary.crc_type = BUNDLE_CRC_16, .blocks = &payload, .count = 1};
    eid_from_text(arena, "dtn://a/b", &bundle.primary.destination);
    eid_from_text(arena, "ipn:2.1", &bundle.primary.source);
    eid_from_text(arena, "ipn:1.2.3", &bundle.primary.report_to);
    return bundle_write(arena, &bundle);
}

static Span secure(Arena *arena, Span bundle, BpsecRequest request)
{
    static const uint64_t targets[] = {1, 2};
    request.targets = targets;
    request.target_count = MAX(request.target_count, 1);
    request.variant = request.type == BLOCK_BIB ? VARIANT_SHA256 : VARIANT_AES256;
    request.key = FUZZ_KEY;
    request.iv = span_head(FUZZ_KEY, 12);
    g_assert_null(bpsec_secure(arena, bundle, &request, NULL, &bundle));
    return bundle;
}

/* A MAC, signature or ciphertext through each family that needs no RSA key. */
static void add_cose_seeds(Arena *arena, Span plain, AddSeed add)
{
    static const uint64_t target = 1;
    static const struct {
        const char *content;
        const char *party;
        bool has_layers;
    } rows[] = {
        {"HMAC-256", "direct", false},
        {"HMAC-256", "A256KW", true},
        {"A256GCM", "direct", false},
        {"A256GCM", "HKDF-256", true},
        {"A256GCM", "ECDH-ES+A128KW", true},
        {"A256GCM", "ECDH-SS+HKDF-256", true},
        {"", "ESP256", false},
        {"", "ES256", true},
    };
    Random random = random_seeded(1, "seeds");
    Key secret = {.kind = KEY_BPSEC_ANY, .value = FUZZ_KEY, .kid = span_text("k")};
    Key pair = {.kind = KEY_BPSEC_PRIVATE, .algorithm = KEY_ALG_P256, .value = FUZZ_KEY};
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        const CoseAlgorithm *algorithm = cose_algorithm_named(rows[i].party);
        CoseTerms terms = {
            .content = cose_algorithm_named(rows[i].content),
            .parties = &(CoseParty){algorithm, cose_key_suits(algorithm, &pair) ? &pair : &secret},
            .party_count = 1,
            .has_layers = rows[i].has_layers,
            .sender = &pair,
            .scope = cose_default_scope,
            .random = &random};
        bool is_bcb = terms.content && terms.content->family == COSE_GCM;
        BpsecRequest request = {.type = is_bcb ? BLOCK_BCB : BLOCK_BIB,
                                .context = CONTEXT_COSE,
                                .targets = &target,
                                .target_count = 1,
                                .terms = &terms};
        Span secured = SPAN_NONE;
        g_assert_null(bpsec_secure(arena, plain, &request, NULL, &secured));
        add(secured);
    }
}

static Span in_fragments(Arena *arena, Span whole)
{
    Bundle bundle;
    g_assert_true(bundle_read(arena, whole, &bundle));
    BundleBlock *payload = &bundle.blocks[bundle.count - 1];
    Span data = payload->data;
    bundle.primary.raw = payload->raw = SPAN_NONE;
    bundle.primary.flags |= BUNDLE_FLAG_FRAGMENT;
    bundle.primary.total_length = data.size;
    payload->data = span_head(data, 10);
    Span first = bundle_write(arena, &bundle);
    bundle.primary.fragment_offset = 8;
    payload->data = span_from(data, 8);
    return span_join(arena, bundle_write(arena, &bundle), first);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Span plain = plain_bundle(arena);
    for (BpsecDialect dialect = 0; dialect < BPSEC_DIALECTS; dialect++) {
        add(secure(arena, plain,
                   (BpsecRequest){.type = BLOCK_BIB, .dialect = dialect, .kek = FUZZ_KEY}));
        add(secure(
            arena, plain,
            (BpsecRequest){
                .type = BLOCK_BCB, .dialect = dialect, .kek = FUZZ_KEY, .append_tag = true}));
    }
    Span signed_bundle =
        secure(arena, plain, (BpsecRequest){.type = BLOCK_BIB, .scope = SCOPE_ALL});
    Span both = secure(arena, signed_bundle,
                       (BpsecRequest){.type = BLOCK_BCB, .scope = SCOPE_ALL, .target_count = 2});
    add(span_join(arena, signed_bundle, both));
    add(in_fragments(arena, both));
    add_cose_seeds(arena, plain, add);
}
