/* usage: bare_signature ESP256|ESP384|Ed25519 COUNT
 *
 * Verifies one signature COUNT times with Nettle alone: the least that a COSE check can cost.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <nettle/ecc-curve.h>
#include <nettle/ecdsa.h>
#include <nettle/eddsa.h>
#include <nettle/knuth-lfib.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_DIGEST 48
#define MESSAGE_SIZE 128

static void draw(void *generator, size_t size, uint8_t *out)
{
    knuth_lfib_random(generator, size, out);
}

static bool verify_ecdsa(const struct ecc_curve *curve, unsigned long count)
{
    struct knuth_lfib_ctx generator;
    struct ecc_point public_key;
    struct ecc_scalar private_key;
    struct dsa_signature signature;
    uint8_t digest[LARGEST_DIGEST];
    size_t size = ecc_bit_size(curve) / 8;
    knuth_lfib_init(&generator, 1);
    draw(&generator, size, digest);
    ecc_point_init(&public_key, curve);
    ecc_scalar_init(&private_key, curve);
    dsa_signature_init(&signature);
    ecdsa_generate_keypair(&public_key, &private_key, &generator, draw);
    ecdsa_sign(&private_key, &generator, draw, size, digest, &signature);
    while (count && ecdsa_verify(&public_key, size, digest, &signature))
        count--;
    dsa_signature_clear(&signature);
    ecc_scalar_clear(&private_key);
    ecc_point_clear(&public_key);
    return count == 0;
}

static bool verify_ed25519(unsigned long count)
{
    const uint8_t private_key[ED25519_KEY_SIZE] = {1};
    const uint8_t message[MESSAGE_SIZE] = {2};
    uint8_t public_key[ED25519_KEY_SIZE];
    uint8_t signature[ED25519_SIGNATURE_SIZE];
    ed25519_sha512_public_key(public_key, private_key);
    ed25519_sha512_sign(public_key, private_key, sizeof message, message, signature);
    while (count && ed25519_sha512_verify(public_key, sizeof message, message, signature))
        count--;
    return count == 0;
}

int main(int count, char **arguments)
{
    if (count != 3)
        return EXIT_FAILURE;
    const char *algorithm = arguments[1];
    unsigned long times = strtoul(arguments[2], NULL, 10);
    bool is_verified = false;
    if (strcmp(algorithm, "ESP256") == 0)
        is_verified = verify_ecdsa(nettle_get_secp_256r1(), times);
    else if (strcmp(algorithm, "ESP384") == 0)
        is_verified = verify_ecdsa(nettle_get_secp_384r1(), times);
    else if (strcmp(algorithm, "Ed25519") == 0)
        is_verified = verify_ed25519(times);
    return is_verified ? EXIT_SUCCESS : EXIT_FAILURE;
}
