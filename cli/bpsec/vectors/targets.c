/* Breaches in what operations target, and in how they go together (RFC 9172 §3.2 to §3.9).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

static void secure_twice(Sample *sample)
{
    sample_secure(sample);
    sample_secure(sample);
}

static void list_target_twice(Sample *sample)
{
    sample_target_two(sample, PAYLOAD_NUMBER, PAYLOAD_NUMBER);
    sample_secure(sample);
}

static void remove_target(Sample *sample)
{
    sample_secure(sample);
    sample_retarget(sample, HOP_COUNT_NUMBER);
    sample_secure(sample);
    sample_remove(sample, HOP_COUNT_NUMBER);
}

static void sign_security_block(Sample *sample)
{
    sample_secure(sample);
    if (sample_is_bib(sample))
        sample_retarget(sample, sample->number);
    else
        sample_request(sample, BLOCK_BIB, sample->number);
    sample_secure(sample);
}

/* The outer one comes first, for a receiver that decrypts in the order of the blocks. */
static void encrypt_bcb(Sample *sample)
{
    sample_secure(sample);
    sample_retarget(sample, sample->number);
    sample_secure(sample);
    sample_insert(sample, 0, sample_remove(sample, sample->number));
}

static void encrypt_primary(Sample *sample)
{
    sample_secure(sample);
    sample_retarget(sample, HOP_COUNT_NUMBER);
    sample_secure(sample);
    sample_remove(sample, HOP_COUNT_NUMBER);
    sample->asb.targets[0].value = PRIMARY_NUMBER;
    sample_write_asb(sample);
}

static void set_flags(Sample *sample)
{
    sample->request.flags = sample->argument;
    sample_secure(sample);
}

static void sign_and_encrypt(Sample *sample)
{
    sample_secure(sample);
    sample_request(sample, BLOCK_BCB, sample->argument ? sample->argument : sample->number);
    sample_secure(sample);
}

/* Each gets a BCB of its own, since the targets of one would share an IV. */
static void encrypt_payload_and_bib(Sample *sample)
{
    uint64_t bib = sample->number;
    sample_request(sample, BLOCK_BCB, PAYLOAD_NUMBER);
    sample_secure(sample);
    sample_retarget(sample, bib);
    sample_secure(sample);
}

static void encrypt_all_of_bib(Sample *sample)
{
    sample_secure(sample);
    encrypt_payload_and_bib(sample);
}

static void encrypt_part_of_bib(Sample *sample)
{
    sample_target_two(sample, PAYLOAD_NUMBER, HOP_COUNT_NUMBER);
    encrypt_all_of_bib(sample);
}

static void encrypt_wrong_mac(Sample *sample)
{
    sample_secure(sample);
    sample_set_tag(sample, 0, sample_changed(sample, sample_tag(sample, 0), 0));
    encrypt_payload_and_bib(sample);
}

static void sign_ciphertext(Sample *sample)
{
    sample_secure(sample);
    sample_request(sample, BLOCK_BIB, PAYLOAD_NUMBER);
    sample_secure(sample);
}

static void encrypt_both_at_once(Sample *sample)
{
    sample_secure(sample);
    sample_request(sample, BLOCK_BCB, PAYLOAD_NUMBER);
    sample_target_two(sample, sample->number, PAYLOAD_NUMBER);
    sample_secure(sample);
}

static const Recipe recipes[] = {
    {"twice", 1, 0, VECTOR_INVALID, secure_twice, .comment = "Two BIBs cover the payload"},
    {"target-twice", 3, 0, VECTOR_INVALID, list_target_twice,
     .comment = "The BIB lists the payload twice, with the right MAC each time"},
    {"target-removed", 4, 4, VECTOR_INVALID, remove_target,
     .comment = "The hop count is a target, and was removed"},
    {"under-bib", 13, 13, VECTOR_INVALID, sign_security_block,
     .comment = "A BIB covers the payload's security block"},
    {"under-bcb", 0, 14, VECTOR_INVALID, encrypt_bcb,
     .comment = "A BCB encrypts the payload's BCB"},
    {"primary-target", 0, 15, VECTOR_INVALID, encrypt_primary,
     .comment = "A BCB has the primary block as its target"},
    {"encrypted-alone", 16, 0, VECTOR_ACCEPTABLE, sign_and_encrypt, 0,
     .comment = "The BIB is encrypted, and its target is not"},
    {"own-bcb", 16, 0, VECTOR_ACCEPTABLE, encrypt_all_of_bib,
     .comment = "The payload and its BIB each have a BCB, which section 3.9 allows and a strict "
                "reading of 3.8 does not",
     .visibility = VISIBLE_TO_PEER},
    {"not-replicated", 0, 17, VECTOR_ACCEPTABLE, set_flags, 0,
     .comment = "The payload's BCB is not marked for replication"},
    {"discardable", 0, 19, VECTOR_ACCEPTABLE, set_flags, BLOCK_FLAG_REPLICATE | BLOCK_FLAG_DISCARD,
     .comment = "The BCB may be discarded by a node that cannot process it"},
    {"in-clear", 20, 0, VECTOR_ACCEPTABLE, sign_and_encrypt, PAYLOAD_NUMBER,
     .comment = "The payload is encrypted, and its BIB is not"},
    {"not-split", 21, 0, VECTOR_ACCEPTABLE, encrypt_part_of_bib,
     .comment = "An encrypted BIB covers the encrypted payload, and the hop count in the clear"},
    {"then-bib", 0, 22, VECTOR_INVALID, sign_ciphertext,
     .comment = "The payload was encrypted first, and the MAC is that of its ciphertext"},
    {"encrypted-wrong-mac", 47, 0, VECTOR_INVALID, encrypt_wrong_mac,
     .comment = "The payload and its BIB decrypt, and the MAC in that BIB is wrong"},
    {"shared-iv", 52, 0, VECTOR_ACCEPTABLE, encrypt_both_at_once,
     .comment = "One BCB encrypts the BIB and the payload with one key and IV, as example A.4 does",
     .visibility = VISIBLE_TO_PEER},
};

void add_target_breaches(VectorSet *set)
{
    add_recipes(set, recipes, G_N_ELEMENTS(recipes));
}
