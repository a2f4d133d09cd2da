/* Keys for scenarios and vectors.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/drawn_keys.h"

#include "keyfile/value.h"
#include "plugins/dare/core/verify/asymmetric.h"

/* Of 2,048 bits. It is published here, so it protects nothing. */
static const char rsa_test_key[] =
    "base64:"
    "MIIEpAIBAAKCAQEAxzWqJnsOvdYsrnxWliFDqBPtODONekNfUIvXal71jW/LEBZBWB4cJ94wAq2Vjy1utH1koIahkfyX"
    "Og79jy6q8KleESsMKMhi0NlkUiRm9RTUemC5c+pweuZk7/l7yirhB5L5mph0NAURyBfaoj1+XS3sZFR5QFuoWZ+0FMOb"
    "VgQQJFxzuVr/YWJQRYwJAUNZsm4krVsiyL6Y9GVR5HQcSbHUb2TJ01J4XKIOGp6Hg3+k6uW8nHQqXm03DCe2ZactNBzJ"
    "WtUM9p2khlx4XlHoiA07qduuP5NFOF/vTvH8M8q6eipaj0nTGBffZCHHf0aSHWOyQBIcqpG9eycFlj8R3QIDAQABAoIB"
    "ACgkQjMa3O+X9sz6NSBvd4io60ZF7R5T8SLz6uZ+WBC2FD8bnPM6rgXCmf4QKHD/gK1SDzLhrjESqw6B8solZ0CzgEcJ"
    "W5vkNTVMeRCsUSrVlbNLRlN7TEsXngNVTIKCfXHfRfjG+7N3ygt98wp6RbpVBKt68ivrzFKzAcClYenE8LMiOC1onHAg"
    "AsWdlTboihzx+TlOfQ+J0MGAd+YREBvH13/d4WGJ1oPSu9QdFL25/bIMXtyIdcXyYV2mS9SajkG5/2J5ZVkPI+0gfgqI"
    "c1Wipy9Iga9oxmcLZgAqrRAK4OBOBghNHG5381NpJ6xtvD5oiOl7y9rf9H8zyiGrk2kCgYEA7YPSxSQklc57Hth7kZBl"
    "OCwUQ828zkySNc+WkiwUSM5rc+DiFLIoG32eBVwtZ5/sGLYZmMde7AMlsMG7henaInhlAXP++F/LXBWBDaojvb8Fo19N"
    "izsQpdFQxbxt+7RVP8VD2uZHBVCQgy/sI9x/ypdSipsqiS9pUZvsCMZy2+sCgYEA1raoZr+wgL6CzKtcepxLj0Eu6u3Q"
    "YBOrqhFcJ9jEglGs5lHY3p//hUa9olXSdcnHqoYY7RwpeciR3EhV6BUDdWxtg6grG2dlW7RZFlvQOrfazKHfL8ZQV171"
    "yVBwILO46/hrtOyapxhHoDgnn0NL+x/Gps9r/UWom6c9mRrmv1cCgYAeVm8ulS5DIEujpf0qm6oCIcc43eeW5jrquqg9"
    "5Xl1zz/0Xi4ifJsY39O2VY7LJKcwhNoCJL0gIkrHKAe+1B7ztjMYm2te6EV+bpS8XRYRn3ul4X9zIElBFNpfV3Eo7GDT"
    "M2w2YqGBsUe0KgPclMaR5wA5ChbFzRODxAnDGS4EnwKBgQCmTrC9dTh3YBjcAtcMuUblXO3EVhOSd2n9vpiM3J/I+Q5d"
    "D4RVW8SFLLfxp1vulC4tbNSdw7R0eeBQqU6xBqW5LBTfZ0CMZ1fg4h4m7VKqSIIXAkJnNMpCAnGKTt2q1sojLDXw21sm"
    "le3Useout+eASaqKxhq1AGGKvs09a9LS3QKBgQDdzftI5Zi4qiCA0bkldDx6ggqfeoYvX91tB1Xatiw2N2Y1LU/cY3zk"
    "HCoNKeQDsiajA8dHOuFC+0jGCYdwAbIRy40oKVwYyFC7EqedMle7z5E7Pt1/zigJqW/vwgOVntbAhNSQhg9tXlzNbHz/"
    "TUIXn02Xh56r91PdHeD/B489tA==";

Key *dare_draw_secret(Arena *arena, Random *random, KeyKind kind, size_t size)
{
    Key *key = ARENA_NEW(arena, Key);
    *key = (Key){.kind = kind, .value = random_bytes(random, arena, size)};
    return key;
}

Key *dare_draw_key_pair(Arena *arena, Random *random, KeyAlgorithm algorithm)
{
    static const size_t sizes[] = {[KEY_ALG_X25519] = 32,
                                   [KEY_ALG_X448] = 56,
                                   [KEY_ALG_ED25519] = 32,
                                   [KEY_ALG_ED448] = 57,
                                   [KEY_ALG_DH] = 255};
    Key *key = ARENA_NEW(arena, Key);
    *key = (Key){.kind = KEY_DARE_PRIVATE, .algorithm = algorithm};
    if (algorithm == KEY_ALG_RSA) {
        const char *fault = key_read_value(arena, key, rsa_test_key, NULL);
        g_assert(!fault);
        return key;
    }
    size_t size = sizes[algorithm];
    uint8_t *value = arena_bytes(arena, size);
    random_fill(random, value, size);
    if (algorithm == KEY_ALG_DH)
        value[size - 1] = 0x40 | (value[size - 1] & 0x3f); /* positive, and in its shortest form */
    key->value = span(value, size);
    return key;
}

Key *dare_public_half(Arena *arena, const Key *pair)
{
    Key *half = ARENA_NEW(arena, Key);
    *half = (Key){.kind = KEY_DARE_PUBLIC,
                  .algorithm = pair->algorithm,
                  .value = dare_public_value(arena, pair, pair->algorithm)};
    if (pair->rsa) {
        RsaKey *rsa = ARENA_NEW(arena, RsaKey);
        *rsa = (RsaKey){.n = pair->rsa->n, .e = pair->rsa->e};
        half->rsa = rsa;
    }
    return half;
}

const char *dare_signing_refusal(KeyAlgorithm algorithm)
{
    if (algorithm == KEY_ALG_RSA)
        return NULL;
    return eddsa_sign_refusal(dare_signing_scheme(algorithm), curve_key_size(key_curve(algorithm)));
}
