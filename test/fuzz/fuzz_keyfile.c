/* Key files and peers' stores. The input is the file `keys`, and after a form feed the file
 * `store`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "keyfile/icf.h"
#include "keyfile/keyfile.h"
#include "test/fuzz/fuzz.h"
#include "test/fuzz/sandbox.h"

#define SECRET "0123456789abcdef0123456789ABCDEF"
#define BASE64 "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlBQkNERUY"

static void check_problem(G_GNUC_UNUSED void *context, const char *problem)
{
    fuzz_check_line(problem);
}

static void load(KeyStore *store, const char *path)
{
    key_file_free(key_file_open(path, store, check_problem, NULL));
}

/* What `sealshark keys import` prints must give the key again. */
static void check_line(Arena *arena, const Key *key)
{
    g_autoptr(KeyStore) again = key_store_new();
    load(again, sandbox_write(arena, "keys", span_text(key_line(arena, key))));
    g_assert_true(key_store_count(again) == 1 &&
                  span_equal(key_store_at(again, 0)->value, key->value));
}

void fuzz_one(Arena *arena, Span input)
{
    size_t split = span_find(input, 0, '\f');
    g_autoptr(KeyStore) store = key_store_new();
    sandbox_write(arena, "store", span_from(input, split + 1));
    load(store, sandbox_write(arena, "keys", span_head(input, split)));
    if (key_store_count(store))
        check_line(arena, key_store_at(store, 0));
}

static Span cose_key(Arena *arena)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_MAP, 2);
    cbor_write_uint(&out, 1);
    cbor_write_uint(&out, 4);
    cbor_write_head(&out, CBOR_NEGATIVE, 0);
    cbor_write_string(&out, CBOR_BYTES, span_text(SECRET));
    return writer_span(&out);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++)
        add(span_text(
            key_line(arena, &(Key){.kind = kind, .value = span_text(SECRET), .label = "a \"b\""})));
    static const char *const files[] = {
        "bpsec aes 0x" SECRET
        " source=ipn:2.* # note\r\nbpsec hmac '1a:2b' source=dtn://a/b wrapped=00",
        "ssp21 qkd-key base64:" BASE64 " id=7 address=10\ndare private-key " SECRET SECRET
        " alg=ed25519 kid=MA-B",
        "include keys\ninclude ../store\ninclude /store\fdare master " SECRET " salt=00",
        "sessions:\n  - id: a\n    link_layer: {enabled: true, address: {remote: 1}}\n    "
        "security:\n"
        "      handshake: {type: shared_secret, shared_secret_key_path: store}\n\f" SECRET,
        "a key name store\f" SECRET,
        "bpsec require bib source=ipn:2.* destination=dtn://a/ target=age context=cose key=a "
        "administrative=no group=g rank=1\nssp21 require protection hosts=192.0.2.1,::1\n"
        "include store demands=yes\fa {\"event_set\":{}}",
        "{\"policyRules\":[{\"securityService\":\"integrity\",\"securitySource\":\"ipn:1.*\","
        "\"securityContextParams\":[{\"paramName\":\"keyFile\",\"value\":\"store\"}]}]}\f" SECRET,
    };
    for (size_t i = 0; i < G_N_ELEMENTS(files); i++)
        add(span_text(files[i]));

    const Span stores[] = {
        span_text("{\"keys\":[{\"kty\":\"oct\",\"kid\":\"a\",\"key_ops\":[\"sign\"],\"k\":\"" BASE64
                  "\"}]}"),
        span_text("{\"kty\":\"OKP\",\"crv\":\"X25519\",\"d\":\"" BASE64 "\"}"),
        span_text("{\"kty\":\"RSA\",\"e\":\"AQAB\",\"n\":\"" BASE64 BASE64 "1\"}"),
        span_text("-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIDAx"
                  "MjM0NTY3ODlhYmNkZWYwMTIzNDU2Nzg5QUJDREVG\n-----END PRIVATE KEY-----\n"),
        span_text(
            "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIDAxMjM0NTY3ODlhYmNkZWYwMTIzNDU2Nzg5QUJDREVG a"),
        span_text("-----BEGIN OPENSSH PRIVATE "
                  "KEY-----\nb3BlbnNzaC1rZXktdjEAAAAABG5vbmUAAAAEbm9uZQAAAAAAAAAB\n"),
        span_text("\x30\x45\x02\x40" SECRET SECRET "\x02\x01\x03"),
        span_text("{\"kty\":\"RSA\",\"n\":\"DKE\",\"e\":\"EQ\",\"d\":\"AZ0\"}"),
        cose_key(arena),
        icf_file_write(arena, ICF_FILE_SHARED_SECRET, span_text(SECRET)),
    };
    static const char *const lines[] = {"include store\f", "dare private-key file:store\f",
                                        "ssp21 shared-secret file:store\f"};
    for (size_t i = 0; i < G_N_ELEMENTS(stores); i++)
        for (size_t j = 0; j < G_N_ELEMENTS(lines); j++)
            add(span_join(arena, span_text(lines[j]), stores[i]));
}
