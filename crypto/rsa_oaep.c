/* RSA-OAEP on libgcrypt, since Nettle has it only from 3.10 on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/rsa.h"

#include "base/writer.h"
#include "crypto/libgcrypt.h"

G_DEFINE_AUTO_CLEANUP_FREE_FUNC(gcry_mpi_t, gcry_mpi_release, NULL)

static const char *const hash_names[] = {
    [HASH_SHA256] = "sha256",
    [HASH_SHA384] = "sha384",
    [HASH_SHA512] = "sha512",
};

static gcry_mpi_t number_of(Span bytes)
{
    gcry_mpi_t number = NULL;
    gcry_mpi_scan(&number, GCRYMPI_FMT_USG, bytes.data, bytes.size, NULL);
    return number;
}

static size_t modulus_size(const RsaKey *key)
{
    return (rsa_bits(key) + 7) / 8;
}

/* RFC 8017 §7.1.1: two digests and two bytes go with the message. */
static bool has_room(const RsaKey *key, HashKind hash, size_t size)
{
    return modulus_size(key) >= size + 2 * hash_size(hash) + 2;
}

static gcry_sexp_t key_expression(const RsaKey *key, bool is_private)
{
    gcry_sexp_t expression = NULL;
    g_auto(gcry_mpi_t) n = number_of(key->n);
    g_auto(gcry_mpi_t) e = number_of(key->e);
    if (!is_private) {
        gcry_sexp_build(&expression, NULL, "(public-key(rsa(n%m)(e%m)))", n, e);
        return expression;
    }
    g_auto(gcry_mpi_t) d = number_of(key->d);
    g_auto(gcry_mpi_t) p = number_of(key->p);
    g_auto(gcry_mpi_t) q = number_of(key->q);
    g_auto(gcry_mpi_t) u = gcry_mpi_new(0);
    if (gcry_mpi_cmp(p, q) > 0)
        gcry_mpi_swap(p, q);
    gcry_mpi_invm(u, p, q);
    gcry_sexp_build(&expression, NULL, "(private-key(rsa(n%m)(e%m)(d%m)(p%m)(q%m)(u%m)))", n, e, d,
                    p, q, u);
    return expression;
}

static Span member(Arena *arena, gcry_sexp_t expression, const char *name)
{
    g_auto(gcry_sexp_t) list = gcry_sexp_find_token(expression, name, 0);
    size_t size = 0;
    const char *data = list ? gcry_sexp_nth_data(list, 1, &size) : NULL;
    return data ? arena_copy(arena, span(data, size)) : SPAN_NONE;
}

Span rsa_oaep_seal(Arena *arena, const RsaKey *key, HashKind hash, Random *random, Span message)
{
    libgcrypt_prepare();
    Span seed = random_bytes(random, arena, hash_size(hash));
    g_auto(gcry_sexp_t) public_key = key_expression(key, false);
    g_auto(gcry_sexp_t) data = NULL;
    g_auto(gcry_sexp_t) sealed = NULL;
    if (!public_key || !has_room(key, hash, message.size) ||
        gcry_sexp_build(
            &data, NULL, "(data(flags oaep)(hash-algo %s)(value %b)(random-override %b))",
            hash_names[hash], (int)message.size, message.data, (int)seed.size, seed.data) ||
        gcry_pk_encrypt(&sealed, data, public_key))
        return SPAN_NONE;
    Span number = span_tail(member(arena, sealed, "a"), modulus_size(key));
    Writer out = writer_on(arena);
    writer_zeros(&out, modulus_size(key) - number.size);
    writer_put(&out, number);
    return writer_span(&out);
}

Span rsa_oaep_open(Arena *arena, const RsaKey *key, HashKind hash, Span ciphertext,
                   bool *is_refused)
{
    /* libgcrypt would take any number, and reduce it. */
    Span modulus = span_tail(key->n, modulus_size(key));
    *is_refused = false;
    if (!key->d.data || !has_room(key, hash, 1) || ciphertext.size != modulus.size ||
        span_is_zero(ciphertext) || memcmp(ciphertext.data, modulus.data, modulus.size) >= 0)
        return SPAN_NONE;
    libgcrypt_prepare();
    g_auto(gcry_sexp_t) private_key = key_expression(key, true);
    g_auto(gcry_mpi_t) number = number_of(ciphertext);
    g_auto(gcry_sexp_t) data = NULL;
    g_auto(gcry_sexp_t) opened = NULL;
    gcry_error_t error = gcry_sexp_build(
        &data, NULL, "(enc-val(flags oaep)(hash-algo %s)(rsa(a%m)))", hash_names[hash], number);
    if (!error)
        error = gcry_pk_decrypt(&opened, data, private_key);
    *is_refused = error && gcry_err_code(error) != GPG_ERR_ENCODING_PROBLEM;
    return error ? SPAN_NONE : member(arena, opened, "value");
}
