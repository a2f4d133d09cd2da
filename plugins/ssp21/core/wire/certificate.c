/* Writing and signing certificates.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/certificate.h"

#include "crypto/curve.h"
#include "crypto/hash.h"

static Span write_body(Arena *arena, const Ssp21CertificateTerms *terms)
{
    Writer out = writer_on(arena);
    if (terms->spec_text)
        writer_number(&out, terms->serial_number, 4);
    writer_number(&out, terms->valid_after, 8);
    writer_number(&out, terms->valid_before, 8);
    writer_byte(&out, terms->signing_level);
    writer_byte(&out, (uint8_t)terms->key_type);
    icf_write_sequence(&out, terms->public_key);
    icf_write_count(&out, terms->extension_count);
    for (size_t i = 0; i < terms->extension_count; i++) {
        writer_number(&out, terms->extensions[i].identifier.value, 4);
        icf_write_sequence(&out, terms->extensions[i].body.bytes);
    }
    return writer_span(&out);
}

Span ssp21_certificate_write(Arena *arena, const Ssp21CertificateTerms *terms, Span issuer_key,
                             Explain *to)
{
    Span body = write_body(arena, terms);
    Span signature = eddsa_sign(arena, EDDSA_25519, issuer_key, body);
    if (!signature.data)
        return SPAN_NONE;
    explain(to, body, "certificate body");
    explain(to, signature, "signature");

    Writer out = writer_on(arena);
    if (terms->spec_text)
        icf_write_sequence(&out,
                           ssp21_issuer_id(arena, curve_public(arena, CURVE_ED25519, issuer_key)));
    icf_write_sequence(&out, signature);
    icf_write_sequence(&out, body);
    return writer_span(&out);
}

Span ssp21_chain_write(Arena *arena, const Span *envelopes, size_t count)
{
    Writer out = writer_on(arena);
    icf_write_count(&out, count);
    for (size_t i = 0; i < count; i++)
        writer_put(&out, envelopes[i]);
    return writer_span(&out);
}

Span ssp21_issuer_id(Arena *arena, Span public_key)
{
    Digest hash = hash_of(HASH_SHA256, public_key, SPAN_NONE);
    return arena_copy(arena, span(hash.bytes, ICF_ISSUER_ID_SIZE));
}
