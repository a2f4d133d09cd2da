/* JSON Web Keys of type OKP (RFC 8037) and RSA (RFC 7518 §6.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/pair.h"

bool import_asymmetric_jwk(KeyImport *import, const JsonValue *jwk)
{
    Span type = json_string(json_member(jwk, "kty"));
    KeyPair pair = {.label = json_string(json_member(jwk, "kid")),
                    .cose_algorithm = import_cose_algorithm_of(jwk)};
    if (span_is(type, "RSA")) {
        pair.algorithm = KEY_ALG_RSA;
        pair.rsa = import_rsa_members(import->arena, jwk);
    } else if (span_is(type, "OKP")) {
        pair.algorithm = import_curve_named(json_string(json_member(jwk, "crv")));
        pair.private_key = json_binary(import->arena, json_member(jwk, "d"));
        pair.public_key = json_binary(import->arena, json_member(jwk, "x"));
    } else {
        return false;
    }
    import_pair(import, &pair);
    return true;
}
