/* ML-DSA on libgcrypt.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "crypto/ml_dsa.h"

#include "base/writer.h"
#include "crypto/libgcrypt.h"

static const struct {
    const char *name; /* libgcrypt's */
    size_t key_size;
    size_t signature_size;
} levels[] = {
    [ML_DSA_44] = {"dilithium2", 1312, 2420},
    [ML_DSA_65] = {"dilithium3", 1952, 3309},
    [ML_DSA_87] = {"dilithium5", 2592, 4627},
};

size_t ml_dsa_key_size(MlDsa level)
{
    return levels[level].key_size;
}

bool ml_dsa_is_available(MlDsa level)
{
    libgcrypt_prepare();
    int algorithm = gcry_pk_map_name(levels[level].name);
    return algorithm && !gcry_pk_test_algo(algorithm);
}

bool ml_dsa_verify(MlDsa level, Span public_key, Span message, Span signature)
{
    /* FIPS 204 §5.3: a zero for the pure form, and the length of the context. */
    static const uint8_t prefix[2] = {0};
    if (!ml_dsa_is_available(level) || public_key.size != levels[level].key_size ||
        signature.size != levels[level].signature_size || message.size > INT_MAX - sizeof prefix)
        return false;
    g_autoptr(Arena) arena = arena_new();
    Span input = span_join(arena, SPAN_OF(prefix), message);
    const char *name = levels[level].name;
    g_auto(gcry_sexp_t) key = NULL;
    g_auto(gcry_sexp_t) value = NULL;
    g_auto(gcry_sexp_t) data = NULL;
    return !gcry_sexp_build(&key, NULL, "(public-key(%s(p%b)))", name, (int)public_key.size,
                            public_key.data) &&
           !gcry_sexp_build(&value, NULL, "(sig-val(%s(s%b)))", name, (int)signature.size,
                            signature.data) &&
           !gcry_sexp_build(&data, NULL, "(data(flags raw no-prefix)(value%b))", (int)input.size,
                            input.data) &&
           !gcry_pk_verify(value, data, key);
}
