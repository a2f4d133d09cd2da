/* The keys that a capture brings, as key file lines in a pcapng Decryption Secrets Block. Whoever
 * made the capture chose them. So only symmetric keys that are spelled out are taken, and each is
 * marked KEY_OF_CAPTURE.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/store.h"

/* "SEAL". It is not registered. */
#define EMBEDDED_SECRETS_TYPE 0x5345414CU

#define PCAPNG_SECTION_BLOCK 0x0A0D0D0AU
#define PCAPNG_SECRETS_BLOCK 0x0000000AU
/* A block's type, its size and its first word. No block is shorter. */
#define PCAPNG_HEAD_SIZE 12

typedef struct {
    bool starts_section;
    bool is_big_endian; /* as the last section header said */
    bool has_keys;      /* it is a secrets block of our type */
    bool has_other_secrets;
    uint32_t left; /* of the block, after its head */
} PcapngHead;

/* `block` starts zeroed, and is passed again for each block. False if `head` is no block's. */
bool pcapng_read_head(Span head, PcapngHead *block);

/* The loading of one capture's keys. Starts zeroed, but for the first three. */
typedef struct {
    KeyStore *store;
    /* Gets each problem, as "the capture's keys:LINE: cause". The text never holds a secret. */
    void (*report)(void *context, const char *problem);
    void *context;

    size_t size; /* of the blocks so far */
    size_t line; /* counted through all of them */
    size_t problems;
} EmbeddedKeys;

/* Loads the lines of one block. */
void embedded_keys_add(EmbeddedKeys *keys, Span text);

/* Each loads every block of a pcapng file, as far as it can be read. False for any other file. */
bool embedded_keys_read_bytes(EmbeddedKeys *keys, Span capture);
/* Only a regular file is opened, and it may be of any size. The same pass tells whether it brings
 * secrets of another type, such as TLS's, or cannot be looked through. `keys` and the last may be
 * NULL. */
bool embedded_keys_read_path(EmbeddedKeys *keys, const char *path, bool *may_have_other_secrets);
