/* Bundles, their security blocks and their fragments. No payload but the seeds' can verify.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "test/fuzz/bpsec.h"

/* Low, so that short inputs make the reassembler give bundles up. */
#define MOST_FRAGMENTS 4
#define MOST_BYTES 1024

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
    g_autoptr(BpsecVerifier) verifier = bpsec_verifier_new(keys);
    g_autoptr(Fragments) fragments = fragments_new(MOST_FRAGMENTS, MOST_BYTES);
    Bundle bundle;
    for (uint32_t frame = 1; bundle_read(arena, input, &bundle); frame++) {
        input = span_from(input, MAX(bundle.raw.size, 1));
        bool is_fragment = bundle.primary.flags & BUNDLE_FLAG_FRAGMENT;
        bool alone = is_fragment && bpsec_try_alone(verifier, arena, &bundle);
        BpsecReport report = bpsec_verify(verifier, arena, &bundle, frame);
        fuzz_check_report(arena, &report);
        Bundle rest = bpsec_strip(arena, &report);
        Fragment fragment = {.bundle = &rest, .verifies_alone = alone, .origin.frame = frame};
        if (is_fragment &&
            bundle_read(arena, fragments_add(fragments, arena, &fragment).whole, &bundle)) {
            report = bpsec_verify(verifier, arena, &bundle, frame);
            fuzz_check_report(arena, &report);
        }
    }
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
    Span plain = fuzz_plain_bundle(arena);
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
}
