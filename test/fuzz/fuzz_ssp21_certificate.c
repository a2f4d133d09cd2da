/* SSP21 certificate chains and .icf files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/curve.h"
#include "crypto/random.h"
#include "plugins/ssp21/core/wire/certificate.h"
#include "test/fuzz/fuzz.h"

void fuzz_one(G_GNUC_UNUSED Arena *arena, Span input)
{
    IcfFileType type = 0;
    Span payload = SPAN_NONE;
    IcfChain chain;
    const char *fault =
        icf_chain_read(icf_file_read(input, &type, &payload) ? payload : input, &chain);
    g_assert_true(fault || chain.size > 0);
    for (size_t i = 0; i < chain.size; i++) {
        const IcfCertificate *certificate = &chain.certificates[i];
        fuzz_touch(certificate->raw);
        for (size_t e = 0; e < LIMIT_SSP21_EXTENSIONS; e++)
            fuzz_touch(certificate->extensions[e].body.bytes);
        eddsa_verify(EDDSA_25519, certificate->public_key.bytes, certificate->body.bytes,
                     certificate->signature.bytes);
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Random random = random_seeded(1, "fuzz");
    Span secret = random_bytes(&random, arena, CURVE25519_KEY_SIZE);
    IcfExtension extension = {.identifier.value = 7, .body.bytes = secret};
    for (int spec_text = 0; spec_text <= 1; spec_text++) {
        Ssp21CertificateTerms terms = {.spec_text = spec_text,
                                       .valid_before = UINT64_MAX,
                                       .signing_level = 1,
                                       .public_key = curve_public(arena, CURVE_ED25519, secret)};
        Span envelopes[2] = {ssp21_certificate_write(arena, &terms, secret, NULL)};
        terms.extensions = &extension;
        terms.extension_count = 1;
        envelopes[1] = ssp21_certificate_write(arena, &terms, secret, NULL);
        add(ssp21_chain_write(arena, envelopes, 2));
        add(icf_file_write(arena, ICF_FILE_CHAIN, ssp21_chain_write(arena, envelopes, 1)));
    }
    add(icf_file_write(arena, ICF_FILE_SHARED_SECRET, secret));
}
