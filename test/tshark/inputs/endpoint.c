/* Calls libsodium as an ssp21-cpp endpoint does. For each line of its input it derives the keys of
 * a session and authenticates a message. It prints its arguments, and the first is its exit status.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KEY_SIZE 32

static void mac(const void *key, const void *first, size_t first_size, const char *second,
                unsigned char *out)
{
    crypto_auth_hmacsha256_state state;
    crypto_auth_hmacsha256_init(&state, key, KEY_SIZE);
    crypto_auth_hmacsha256_update(&state, first, first_size);
    if (second)
        crypto_auth_hmacsha256_update(&state, (const unsigned char *)second, strlen(second));
    crypto_auth_hmacsha256_final(&state, out);
}

int main(int argc, char **argv)
{
    static const unsigned char salt[KEY_SIZE];
    if (argc < 2 || sodium_init() < 0)
        return EXIT_FAILURE;
    for (int i = 1; i < argc; i++)
        printf("[%s]", argv[i]);
    puts("");
    fflush(stdout);
    for (char secret[80]; fgets(secret, sizeof secret, stdin);) {
        unsigned char extracted[KEY_SIZE];
        unsigned char keys[2][KEY_SIZE];
        unsigned char tag[KEY_SIZE];
        mac(salt, secret, strlen(secret), NULL, extracted);
        mac(extracted, "\1", 1, NULL, keys[0]);
        mac(extracted, keys[0], KEY_SIZE, "\2", keys[1]);
        mac(keys[0], "header", strlen("header"), "\1", tag);
        fputs("session\n", stderr);
    }
    return (int)strtol(argv[1], NULL, 10);
}
