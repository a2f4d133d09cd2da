/* Certificate chains that are sound, or have one fault.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/chain.h"

#include "cli/scenario/flow.h"

#define YEAR_MS(year) ((uint64_t)((year)-1970) * UINT64_C(31556952000))
#define LONGEST_CHAIN 6
#define MOST_EXTENSIONS 6

static const struct {
    size_t length;
    const char *fault;
} shapes[CHAIN_SHAPES] = {
    [CHAIN_SOUND] = {1, NULL},
    [CHAIN_EMPTY] = {0, "The chain's count is 0"},
    [CHAIN_OTHER_AUTHORITY] = {1, "Another authority has signed the certificate"},
    [CHAIN_FORGED] = {1, "One bit of the last certificate's signature was changed"},
    [CHAIN_LONG_SIGNATURE] = {1, "A 65th byte was added to the last certificate's signature"},
    [CHAIN_OF_TWO] = {2, NULL},
    [CHAIN_OF_SIX] = {LONGEST_CHAIN, NULL},
    [CHAIN_FORGED_CHILD] = {2, "One bit of the second certificate's signature was changed"},
    [CHAIN_OTHER_ISSUER_ID] = {2, "One bit of the second certificate's issuer id was changed"},
    [CHAIN_DH_PARENT] = {2, "The first certificate says that its key is an X25519 key"},
    [CHAIN_LONG_BODY] = {1, "A byte was added to the certificate's body before it was signed"},
    [CHAIN_BEGINS_EARLIER] = {2, "The second certificate begins 1 ms before the first"},
    [CHAIN_ENDS_LATER] = {2, "The second certificate ends 1 ms after the first"},
    [CHAIN_SAME_LEVEL] = {3, "The first two certificates both have signing level 1"},
    [CHAIN_LEVEL_7] = {2, "The first certificate has signing level 7"},
    [CHAIN_AUTHORITY_LAST] = {1, "The certificate has signing level 1"},
    [CHAIN_SIGNING_KEY_LAST] = {1, "The certificate says that its key is an Ed25519 key"},
    [CHAIN_EXTENSION] = {1, "The certificate has an extension"},
    [CHAIN_SIX_EXTENSIONS] = {1, "The certificate has six extensions"},
    [CHAIN_EXPIRED] = {1, "The certificate's period ended in 2021"},
    [CHAIN_NOT_YET_VALID] = {1, "The certificate's period begins in 2098"},
};

const char *chain_fault(ChainShape shape)
{
    return shapes[shape].fault;
}

static void spoil_terms(Arena *arena, ChainShape shape, Ssp21CertificateTerms *first,
                        Ssp21CertificateTerms *last)
{
    IcfExtension *extensions = ARENA_ARRAY(arena, IcfExtension, MOST_EXTENSIONS);
    for (size_t i = 0; i < MOST_EXTENSIONS; i++)
        extensions[i] = (IcfExtension){.identifier.value = i + 1, .body.bytes = span_text("?")};
    last->extensions = extensions;
    switch (shape) {
    case CHAIN_DH_PARENT:
        first->key_type = ICF_KEY_X25519;
        break;
    case CHAIN_BEGINS_EARLIER:
        last->valid_after--;
        break;
    case CHAIN_ENDS_LATER:
        last->valid_before++;
        break;
    case CHAIN_SAME_LEVEL:
    case CHAIN_AUTHORITY_LAST:
        first->signing_level = 1;
        break;
    case CHAIN_LEVEL_7:
        first->signing_level = ICF_MAX_SIGNING_LEVEL + 1;
        break;
    case CHAIN_SIGNING_KEY_LAST:
        last->key_type = ICF_KEY_ED25519;
        break;
    case CHAIN_EXTENSION:
        last->extension_count = 1;
        break;
    case CHAIN_SIX_EXTENSIONS:
        last->extension_count = MOST_EXTENSIONS;
        break;
    case CHAIN_EXPIRED:
        last->valid_before = YEAR_MS(2021);
        break;
    case CHAIN_NOT_YET_VALID:
        last->valid_after = YEAR_MS(2098);
        break;
    default:
        break;
    }
}

static Span issue(const Credentials *credentials, Ssp21Role role, ChainShape shape, Span authority)
{
    const Ssp21Endpoint *end = &credentials->link.end[role];
    size_t length = shapes[shape].length;
    Span signers[LONGEST_CHAIN] = {authority};
    Ssp21CertificateTerms terms[LONGEST_CHAIN];
    for (size_t i = 0; i < length; i++) {
        terms[i] = (Ssp21CertificateTerms){.spec_text = credentials->terms.text_certificates,
                                           .serial_number = (uint32_t)i + 1,
                                           .valid_after = YEAR_MS(2020),
                                           .valid_before = YEAR_MS(2100),
                                           .signing_level = (uint8_t)(length - 1 - i)};
        if (i + 1 < length) {
            signers[i + 1] = random_bytes(end->random, end->arena, SSP21_KEY_SIZE);
            terms[i].key_type = ICF_KEY_ED25519;
            terms[i].public_key = curve_public(end->arena, CURVE_ED25519, signers[i + 1]);
        } else {
            terms[i].key_type = ICF_KEY_X25519;
            terms[i].public_key = curve_public(end->arena, CURVE_X25519, end->static_private);
            spoil_terms(end->arena, shape, &terms[0], &terms[i]);
        }
    }
    Span envelopes[LONGEST_CHAIN] = {0};
    for (size_t i = 0; i < length; i++)
        envelopes[i] = ssp21_certificate_write(end->arena, &terms[i], signers[i], NULL);
    return ssp21_chain_write(end->arena, envelopes, length);
}

/* The chain with another signature and body in its last envelope. */
static Span with_last(Arena *arena, Span chain, const IcfCertificate *last, Span signature,
                      Span body)
{
    Writer out = writer_on(arena);
    writer_put(&out, span_head(chain, span_offset(chain, last->signature.count.raw)));
    icf_write_sequence(&out, signature);
    icf_write_sequence(&out, body);
    return writer_span(&out);
}

static Span spoil_envelope(Arena *arena, Span chain, ChainShape shape, Span authority)
{
    IcfChain fields;
    if (icf_chain_read(chain, &fields))
        return chain;
    const IcfCertificate *last = &fields.certificates[fields.size - 1];
    Span zero = span("", 1);
    Span long_body = span_join(arena, last->body.bytes, zero);
    switch (shape) {
    case CHAIN_FORGED:
    case CHAIN_FORGED_CHILD:
        return with_changed_bit(arena, chain, span_offset(chain, last->signature.bytes));
    case CHAIN_OTHER_ISSUER_ID:
        return with_changed_bit(arena, chain, span_offset(chain, last->issuer_id.bytes));
    case CHAIN_LONG_SIGNATURE:
        return with_last(arena, chain, last, span_join(arena, last->signature.bytes, zero),
                         last->body.bytes);
    case CHAIN_LONG_BODY:
        return with_last(arena, chain, last, eddsa_sign(arena, EDDSA_25519, authority, long_body),
                         long_body);
    default:
        return chain;
    }
}

Span chain_make(const Credentials *credentials, Ssp21Role role, ChainShape shape)
{
    const Ssp21Endpoint *end = &credentials->link.end[role];
    Span authority = credentials->link.authority[role];
    bool starts_from_own =
        shape == CHAIN_SOUND || shape == CHAIN_FORGED || shape == CHAIN_LONG_SIGNATURE;
    if (starts_from_own && end->chain.data)
        return spoil_envelope(end->arena, end->chain, shape, SPAN_NONE);
    if (shape == CHAIN_OTHER_AUTHORITY || shape == CHAIN_EMPTY)
        authority = random_bytes(end->random, end->arena, SSP21_KEY_SIZE);
    if (!authority.data)
        return SPAN_NONE;
    return spoil_envelope(end->arena, issue(credentials, role, shape, authority), shape, authority);
}
