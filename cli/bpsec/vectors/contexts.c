/* Breaches of RFC 9173: parameters, keys, MACs and tags.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

#include "crypto/aes.h"

#define BLOCK_FLAG_DELETE_BUNDLE 0x04
#define KEK_SIZE 32

static void swap_context(Sample *sample)
{
    sample->request.flags |= BLOCK_FLAG_DELETE_BUNDLE;
    sample_secure(sample);
    sample->asb.context = sample_is_bib(sample) ? CONTEXT_AES_GCM : CONTEXT_HMAC_SHA2;
    sample_write_asb(sample);
}

static void cut_tag(Sample *sample)
{
    sample_secure(sample);
    sample_set_tag(sample, 0, span_head(sample_tag(sample, 0), sample->argument));
}

static void lengthen_tag(Sample *sample)
{
    sample_secure(sample);
    sample_set_tag(sample, 0,
                   span_join(sample->arena, sample_tag(sample, 0), sample_random(sample, 1)));
}

static void declare_variant(Sample *sample, uint64_t variant)
{
    sample_secure(sample);
    sample_parameter(sample, BIB_VARIANT, BCB_VARIANT)->value = sample_uint(sample, variant);
    sample_write_asb(sample);
}

static void declare_unknown_variant(Sample *sample)
{
    declare_variant(sample, sample->argument);
}

static void use_weakest_variant(Sample *sample)
{
    sample->request.variant = sample_is_bib(sample) ? VARIANT_SHA256 : VARIANT_AES128;
    sample->request.key = sample_random(sample, request_key_size(&sample->request));
}

static void declare_stronger_variant(Sample *sample)
{
    uint64_t declared = sample->request.variant;
    use_weakest_variant(sample);
    declare_variant(sample, declared);
}

static void omit_variant(Sample *sample)
{
    use_weakest_variant(sample);
    sample->request.omit_variant = true;
    sample_secure(sample);
}

static void set_wrapped_key(Sample *sample, Span item)
{
    sample_parameter(sample, BIB_WRAPPED_KEY, BCB_WRAPPED_KEY)->value = item;
    sample_write_asb(sample);
}

static void wrap_key(Sample *sample)
{
    sample->request.kek = sample_random(sample, KEK_SIZE);
    sample_secure(sample);
}

/* The receiver has the key itself too, so that one which ignores the parameter accepts. */
static void send_number_as_key(Sample *sample)
{
    sample_share_key(sample);
    wrap_key(sample);
    set_wrapped_key(sample, sample_uint(sample, 0));
}

static void send_key_in_clear(Sample *sample)
{
    wrap_key(sample);
    set_wrapped_key(sample, sample_string(sample, sample->request.key));
}

/* The argument is the initial value, which unwrapping gives back and must check. */
static void wrap_with_other_value(Sample *sample)
{
    wrap_key(sample);
    size_t size = sample->request.key.size + KEY_WRAP_OVERHEAD;
    uint8_t *wrapped = arena_bytes(sample->arena, size);
    key_wrap_with(sample->argument, sample->request.kek, sample->request.key, wrapped);
    set_wrapped_key(sample, sample_string(sample, span(wrapped, size)));
}

static void send_scope_as_string(Sample *sample)
{
    sample_secure(sample);
    AsbPair *scope = sample_parameter(sample, BIB_SCOPE, BCB_SCOPE);
    scope->value = sample_string(sample, scope->value);
    sample_write_asb(sample);
}

static void use_scope(Sample *sample)
{
    sample->request.scope = sample->argument;
    sample_secure(sample);
}

static void declare_wider_scope(Sample *sample)
{
    use_scope(sample);
    sample_parameter(sample, BIB_SCOPE, BCB_SCOPE)->value = sample_uint(sample, SCOPE_ALL);
    sample_write_asb(sample);
}

static void size_key(Sample *sample)
{
    sample->request.key = sample_random(sample, sample->argument);
    sample_secure(sample);
}

static void change_tag(Sample *sample)
{
    sample_secure(sample);
    Span tag = sample_tag(sample, 0);
    sample_set_tag(sample, 0, sample_changed(sample, tag, sample->argument ? tag.size - 1 : 0));
}

static void change_last_byte(Sample *sample)
{
    sample_secure(sample);
    BundleBlock *payload = sample_block(sample, PAYLOAD_NUMBER);
    payload->data = sample_changed(sample, payload->data, payload->data.size - 1);
}

static void change_appended_tag(Sample *sample)
{
    sample->request.append_tag = true;
    change_last_byte(sample);
}

/* The argument is the payload's place among the targets. */
static void change_one_of_two_targets(Sample *sample)
{
    sample_target_two(sample, HOP_COUNT_NUMBER, HOP_COUNT_NUMBER);
    sample->targets[sample->argument] = PAYLOAD_NUMBER;
    change_last_byte(sample);
}

static void change_under_second_block(Sample *sample)
{
    sample_retarget(sample, HOP_COUNT_NUMBER);
    sample_secure(sample);
    sample_retarget(sample, PAYLOAD_NUMBER);
    change_last_byte(sample);
}

static void change_destination(Sample *sample)
{
    sample_secure(sample);
    sample_primary(sample)->destination = sample_eid(sample, "ipn:1.3");
}

static void change_primary_target(Sample *sample)
{
    sample_primary(sample)->crc_type = BUNDLE_CRC_NONE;
    sample_target_two(sample, PAYLOAD_NUMBER, PRIMARY_NUMBER);
    sample->request.scope = 0;
    change_destination(sample);
}

/* The argument is the block's number, or 0 for the security block. */
static void change_flags(Sample *sample)
{
    sample_secure(sample);
    sample_block(sample, sample->argument ? sample->argument : sample->number)->flags ^=
        BLOCK_FLAG_DELETE_BUNDLE;
}

static void use_other_key(Sample *sample)
{
    sample_share_key(sample);
    sample->request.key = sample_random(sample, sample->request.key.size);
    sample_add_block(sample);
}

static void omit_result(Sample *sample)
{
    sample_set_payload(sample, sample->argument);
    sample_secure(sample);
    sample->asb.results[0].count = 0;
    sample_write_asb(sample);
}

static void keep_target_crc(Sample *sample)
{
    sample_block(sample, PAYLOAD_NUMBER)->crc_type = BUNDLE_CRC_32C;
    sample->request.keep_target_crc = true;
    sample_secure(sample);
}

/* The IV is all zeros, which a receiver that makes one up is likeliest to take. */
static void omit_iv(Sample *sample)
{
    static const uint8_t zeros[BPSEC_IV_SIZE] = {0};
    sample->request.iv = SPAN_OF(zeros);
    sample_secure(sample);
    sample->asb.parameters.pairs++;
    sample->asb.parameters.count--;
    sample_write_asb(sample);
}

static void send_tag_twice(Sample *sample)
{
    sample_secure(sample);
    BundleBlock *payload = sample_block(sample, PAYLOAD_NUMBER);
    payload->data = span_join(sample->arena, payload->data, sample_tag(sample, 0));
}

static void reuse_key_for_hmac(Sample *sample)
{
    Span key = sample->request.key;
    sample_secure(sample);
    sample_request(sample, BLOCK_BIB, HOP_COUNT_NUMBER);
    sample->request.variant = VARIANT_SHA256;
    sample->request.key = key;
    sample_secure(sample);
}

static void reuse_kek_for_bib(Sample *sample)
{
    wrap_key(sample);
    Span kek = sample->request.kek;
    sample_request(sample, BLOCK_BIB, HOP_COUNT_NUMBER);
    sample->request.kek = kek;
    sample_secure(sample);
}

static const Recipe recipes[] = {
    {"other-context", 35, 35, VECTOR_INVALID, swap_context,
     .comment = "The block has the context id of the other service"},
    {"half-mac", 36, 0, VECTOR_INVALID, cut_tag, 24,
     .comment = "Only the first half of the MAC is sent"},
    {"short-tag", 0, 55, VECTOR_INVALID, cut_tag, 12,
     .comment = "Only the first 12 bytes of the tag are sent"},
    {"empty-result", 36, 55, VECTOR_INVALID, cut_tag, 0, .comment = "The MAC or tag has no bytes"},
    {"long-result", 36, 55, VECTOR_INVALID, lengthen_tag,
     .comment = "A byte follows the right MAC or tag"},
    {"weaker-variant", 36, 54, VECTOR_INVALID, declare_stronger_variant,
     .comment = "The block declares SHA-384 or AES-256, and was made with SHA-256 or AES-128"},
    {"variant-4", 37, 0, VECTOR_INVALID, declare_unknown_variant, 4,
     .comment = "The block declares variant 4, and has the MAC of the default"},
    {"variant-2", 0, 53, VECTOR_INVALID, declare_unknown_variant, 2,
     .comment = "The block declares variant 2, and was made with the default"},
    {"undeclared-variant", 38, 0, VECTOR_ACCEPTABLE, omit_variant,
     .comment = "The MAC is that of SHA-256, which only a receiver's policy could tell it"},
    {"number-as-key", 39, 39, VECTOR_INVALID, send_number_as_key,
     .comment = "The wrapped key is a number"},
    {"key-in-clear", 40, 40, VECTOR_INVALID, send_key_in_clear,
     .comment = "The parameter for the wrapped key holds the key itself"},
    {"wrap-check", 40, 40, VECTOR_INVALID, wrap_with_other_value, KEY_WRAP_VALUE ^ 1,
     .comment = "The key unwraps to the right bytes, but fails the integrity check of key wrap",
     .visibility = VISIBLE_TO_PEER},
    {"padded-wrap", 0, 40, VECTOR_ACCEPTABLE, wrap_with_other_value, KEY_WRAP_PADDED_VALUE(32),
     .comment = "The key is wrapped with padding (RFC 5649), which draft 10 cites",
     .visibility = VISIBLE_TO_PEER},
    {"string-as-scope", 41, 41, VECTOR_INVALID, send_scope_as_string,
     .comment = "The scope is a byte string"},
    {"scope-bit-16", 42, 0, VECTOR_ACCEPTABLE, use_scope, 0x10000 | SCOPE_ALL,
     .comment = "The scope has bit 16 set, which is covered as zero"},
    {"scope-bit-3", 43, 43, VECTOR_ACCEPTABLE, use_scope, 8 | SCOPE_ALL,
     .comment = "The scope has bit 3 set, which is covered as zero and a receiver is to ignore"},
    {"short-key", 45, 0, VECTOR_ACCEPTABLE, size_key, 16,
     .comment = "The key has 16 bytes, as in the examples of RFC 9173"},
    {"narrower-scope", 46, 58, VECTOR_INVALID, declare_wider_scope, 0,
     .comment = "The block declares scope 7, and was made with scope 0"},
    {"first-result-byte", 47, 58, VECTOR_INVALID, change_tag, 0,
     .comment = "A bit in the first byte of the MAC or tag is changed"},
    {"last-result-byte", 47, 58, VECTOR_INVALID, change_tag, 1,
     .comment = "A bit in the last byte of the MAC or tag is changed"},
    {"changed-payload", 47, 58, VECTOR_INVALID, change_last_byte,
     .comment = "A bit of the payload is changed"},
    {"changed-appended-tag", 0, 58, VECTOR_INVALID, change_appended_tag,
     .comment = "A bit of the tag that follows the ciphertext is changed"},
    {"changed-first-target", 47, 0, VECTOR_INVALID, change_one_of_two_targets, 0,
     .comment = "The payload is the first of two targets, and is changed"},
    {"changed-second-target", 47, 0, VECTOR_INVALID, change_one_of_two_targets, 1,
     .comment = "The payload is the second of two targets, and is changed"},
    {"changed-second-block", 47, 58, VECTOR_INVALID, change_under_second_block,
     .comment = "The payload is the target of the second security block, and is changed"},
    {"changed-destination", 47, 58, VECTOR_INVALID, change_destination,
     .comment = "The destination, which the scope covers, is changed, and the CRC is made anew"},
    {"changed-primary-target", 47, 0, VECTOR_INVALID, change_primary_target,
     .comment = "The primary block is a target, and its destination is changed"},
    {"changed-target-flags", 47, 58, VECTOR_INVALID, change_flags, PAYLOAD_NUMBER,
     .comment = "A flag of the target, which the scope covers, is changed"},
    {"changed-own-flags", 47, 58, VECTOR_INVALID, change_flags, 0,
     .comment = "A flag of the security block, which the scope covers, is changed"},
    {"other-key", 47, 58, VECTOR_INVALID, use_other_key,
     .comment = "The block was made with a key that the receiver does not have"},
    {"no-result", 47, 0, VECTOR_INVALID, omit_result, 40,
     .comment = "The target's list of results is empty"},
    {"target-crc", 48, 48, VECTOR_ACCEPTABLE, keep_target_crc,
     .comment = "The payload still has a CRC"},
    {"iv-7", 0, 50, VECTOR_INVALID, sample_size_iv, 7, .comment = "The IV has 7 bytes"},
    {"iv-17", 0, 50, VECTOR_INVALID, sample_size_iv, 17, .comment = "The IV has 17 bytes"},
    {"no-iv", 0, 51, VECTOR_INVALID, omit_iv, .comment = "The IV is all zeros, and is not sent"},
    {"tag-twice", 0, 56, VECTOR_INVALID, send_tag_twice,
     .comment = "The tag is a result, and follows the ciphertext too"},
    {"no-tag", 0, 57, VECTOR_INVALID, omit_result, 8,
     .comment = "The tag is no result, and the target is too short to end with it"},
    {"no-tag-long-target", 0, 57, VECTOR_INVALID, omit_result, 40,
     .comment = "The tag is no result, and the target ends with ciphertext",
     .visibility = VISIBLE_TO_PEER},
    {"key-for-hmac", 0, 59, VECTOR_ACCEPTABLE, reuse_key_for_hmac,
     .comment = "The key that encrypts the payload also signs the hop count"},
    {"kek-for-bib", 0, 60, VECTOR_ACCEPTABLE, reuse_kek_for_bib,
     .comment = "One key-encryption key wraps the keys of a BCB and a BIB"},
};

void add_context_breaches(VectorSet *set)
{
    add_recipes(set, recipes, G_N_ELEMENTS(recipes));
}
