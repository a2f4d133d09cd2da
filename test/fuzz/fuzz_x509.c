/* Certificates and name constraints. An input is a certificate, or else a subject and then
 * extensions, which serve for both a certificate and its authority; so no signature stands in the
 * way.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "keyfile/x509_path.h"
#include "test/fuzz/fuzz.h"
#include "test/fuzz/samples.h"

void fuzz_one(Arena *arena, Span input)
{
    Certificate certificate = {0};
    if (certificate_read(arena, input, &certificate)) {
        Certificate issuer = certificate;
        certificate.der = SPAN_EMPTY;
        certificate_check_path((const Certificate *[]){&certificate, &issuer}, 2);
        return;
    }
    Reader reader = reader_on(input);
    certificate = (Certificate){.subject = der_next(&reader).raw};
    certificate.extensions = reader_rest(&reader);
    size_t budget = LIMIT_NAME_COMPARISONS;
    PathVerdict verdict = certificate_check_names(&certificate, &certificate, &budget);
    g_assert_true((verdict.status == STATUS_VERIFIED) == !verdict.cause);
}

static Span element(Arena *arena, uint8_t tag, Span content)
{
    const uint8_t head[] = {tag, (uint8_t)content.size};
    return span_join(arena, SPAN_OF(head), content);
}

static Span extension(Arena *arena, ExtensionId id, Span content)
{
    const uint8_t oid[] = {DER_OID, 3, 0x55, 0x1d, (uint8_t)id};
    Span value = element(arena, DER_OCTET_STRING, element(arena, DER_SEQUENCE, content));
    return element(arena, DER_SEQUENCE, span_join(arena, SPAN_OF(oid), value));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Span subject = hex_decode(arena, span_text("300d 310b 3009 060355040a 1e020041"));
    const struct {
        uint8_t tag;
        Span name;
        Span base;
    } forms[] = {
        {NAME_DIRECTORY, subject, subject},
        {NAME_DNS, span_text("*.a.b"), span_text("c.a.b")},
        {NAME_EMAIL, span_text("a@b.c"), span_text(".c")},
        {NAME_URI, span_text("dtn://a.b:1/c"), span_text("a.b")},
        {NAME_IP, span_text("abcd"), span_text("abcdxxxx")},
        {NAME_OTHER, span_text("\x06\x01\x2a"), span_text("\x06\x01\x2a")},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        Span subtree = element(arena, DER_SEQUENCE, element(arena, forms[i].tag, forms[i].base));
        Span names = extension(arena, EXTENSION_ALTERNATIVE_NAME,
                               element(arena, forms[i].tag, forms[i].name));
        Span constraints = extension(arena, EXTENSION_NAME_CONSTRAINTS,
                                     element(arena, DER_CONTEXT_CONSTRUCTED, subtree));
        add(span_join(arena, subject, span_join(arena, names, constraints)));
    }
    add(base64_decode(arena, span_text(SAMPLE_NODE)));
}
