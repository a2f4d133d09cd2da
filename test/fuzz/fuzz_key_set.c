/* Key sets and key pairs: COSE, JWK, OpenSSH and DER; and policies. An input's first byte is the
 * kind that is wanted, or any other for `include`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "base/text.h"
#include "keyfile/asymmetric.h"
#include "keyfile/cose_key.h"
#include "keyfile/value.h"
#include "test/fuzz/fuzz.h"
#include "test/fuzz/samples.h"
#include "test/unit/dare_examples.h"

#define BASE64 "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlBQkNERUY"

static void take_key(KeyImport *import, const Key *key)
{
    g_assert_true(!import->wanted || key->kind == import->wanted->kind);
    const char *fault = key_fault(import->arena, key);
    fuzz_check_line(fault ? fault : key_line(import->arena, key));
}

static void take_file(G_GNUC_UNUSED KeyImport *import, G_GNUC_UNUSED const Key *key,
                      const char *path, G_GNUC_UNUSED KeyFileForm form)
{
    fuzz_touch(span_text(path));
}

static bool take_demand(KeyImport *import, const Demand *demand)
{
    g_assert_null(import->wanted);
    fuzz_check_line(demand_line(import->arena, demand));
    return true;
}

static void take_problem(G_GNUC_UNUSED KeyImport *import, const char *cause)
{
    fuzz_check_line(cause);
}

void fuzz_one(Arena *arena, Span input)
{
    Reader reader = reader_on(input);
    Key wanted = {.kind = reader_byte(&reader)};
    KeyImport import = {.add = take_key,
                        .add_from_file = take_file,
                        .add_demand = take_demand,
                        .refuse = take_problem,
                        .rules = RULES_WANTED};
    key_import_prepare(&import, arena, reader_rest(&reader),
                       wanted.kind < KEY_KINDS ? &wanted : NULL);
    key_import(&import);
}

static Span from_hex(Arena *arena, const char *hex)
{
    return hex_decode(arena, span_text(hex));
}

static Span cose_key_set(Arena *arena)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 5);
    writer_put(&out, from_hex(arena, "a4 01 04 02 41 6b 05 41 00 20"));
    cbor_write_string(&out, CBOR_BYTES, FUZZ_KEY);
    writer_put(&out, from_hex(arena, "a3 01 01 20 06 23"));
    cbor_write_string(&out, CBOR_BYTES, FUZZ_KEY);
    writer_put(&out, from_hex(arena, "a4 01 02 20 01 22 f5 21"));
    cbor_write_string(&out, CBOR_BYTES, FUZZ_KEY);
    writer_put(&out, from_hex(arena, "a4 01 03 20 42 0ca1 21 41 11 22 42 019d"));
    cose_key_write(&out,
                   &(Key){.kind = KEY_BPSEC_PRIVATE, .algorithm = KEY_ALG_P256, .value = FUZZ_KEY});
    return writer_span(&out);
}

static void write_ssh_string(Writer *out, Span bytes)
{
    writer_number(out, bytes.size, 4);
    writer_put(out, bytes);
}

static Span openssh_private_key(Arena *arena)
{
    Key key = {.kind = KEY_DARE_PRIVATE, .algorithm = KEY_ALG_ED25519, .value = FUZZ_KEY};
    Writer secret = writer_on(arena);
    writer_zeros(&secret, 8);
    write_ssh_string(&secret, span_text("ssh-ed25519"));
    write_ssh_string(&secret, key_public_value(arena, &key));
    write_ssh_string(&secret, key.value);
    Writer file = writer_on(arena);
    writer_put(&file, SPAN_OF("openssh-key-v1"));
    write_ssh_string(&file, span_text("none"));
    writer_put(&file, from_hex(arena, "00000000 00000000 00000001 00000000"));
    write_ssh_string(&file, writer_span(&secret));
    g_autofree char *base64 = g_base64_encode(file.data, file.size);
    return span_text(arena_printf(arena, "-----BEGIN OPENSSH PRIVATE KEY-----\n%s\n-", base64));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    const Span stores[] = {
        cose_key_set(arena),
        openssh_private_key(arena),
        span_text("# a\nssh-rsa AAAAB3NzaC1yc2EAAAABEQAAAAIMoQ== a\necdsa-a b\n"),
        span_text("{\"keys\":[{\"kty\":\"EC\",\"crv\":\"P-256\",\"kid\":\"a\",\"d\":\"" BASE64
                  "\"},"
                  "{\"kty\":\"OKP\",\"crv\":\"Ed25519\",\"x\":\"" BASE64 "\"},"
                  "{\"kty\":\"RSA\",\"n\":\"DKE\",\"e\":\"EQ\",\"d\":\"AZ0\"},"
                  "{\"kty\":\"oct\",\"alg\":\"A256KW\",\"k\":\"" BASE64 "\"}]}"),
        span_text("{\"PrivateKeyECDH\":{\"crv\":\"X25519\",\"Private\":\"" BASE64 "\"}}"),
        span_text("1\na {\"policyrule\":\n# "
                  "b\n{\"filter\":{\"rule_id\":1,\"role\":\"s\",\"src\":\"ipn:1.~\","
                  "\"tgt\":1},\"spec\":{\"svc\":\"bib\",\"sc_id\":1,\"sc_parms\":[{\"key_name\":"
                  "\"a\"}]}}}\n"
                  "d {\"policyrule\":{\"rule_id\":2}}\n"),
        span_text("{\"policyrule_set\":[{\"policyrule\":{\"filter\":{\"role\":\"s\",\"tgt\":7,"
                  "\"dest\":\"ipn:0.2.*|dtn:**\"},\"spec\":{\"svc\":\"bcb\",\"sc_id\":3,"
                  "\"sc_parms\":{\"key_id\":\"a\",\"aad_scope\":{\"0\":1}}}}}]}"),
        span_text(
            "{\"policyRules\":[{\"securityRole\":\"acceptor\",\"securityService\":\"integrity\","
            "\"bundleSource\":[\"ipn:*.*\",\"ipn:1.1\"],\"securityTargetBlockTypes\":[1,10]}]}"),
        from_hex(arena, "30 80 02 01 03 30 0b 06 09 2a864886f70d010701"),
        base64_decode(arena, span_text(TEST_RSA_PRIVATE)),
        base64_decode(arena, span_text(TEST_RSA_PUBLIC)),
        base64_decode(arena, span_text(SAMPLE_NODE)),
        base64_decode(arena, span_text(SAMPLE_P256)),
        base64_decode(arena, span_text(SAMPLE_DH)),
    };
    static const uint8_t kinds[] = {KEY_KINDS, KEY_BPSEC_PUBLIC};
    for (size_t i = 0; i < G_N_ELEMENTS(stores); i++)
        for (size_t j = 0; j < sizeof kinds; j++)
            add(span_join(arena, span(&kinds[j], 1), stores[i]));
}
