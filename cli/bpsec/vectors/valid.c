/* Bundles that keep every rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

#define SCOPES (SCOPE_ALL + 1)
#define RESERVED_BLOCK_FLAG 0x20

static void use_variant_and_scope(Sample *sample)
{
    sample->request.variant = sample->argument / SCOPES;
    sample->request.scope = sample->argument % SCOPES;
    sample->request.key = sample_random(sample, request_key_size(&sample->request));
    sample_secure(sample);
}

static void wrap_key(Sample *sample)
{
    sample->request.kek = sample_random(sample, sample->argument);
    sample_secure(sample);
}

static void omit_defaults(Sample *sample)
{
    sample->request.omit_variant = sample->request.omit_scope = true;
    sample_secure(sample);
}

static void reorder_parameters(Sample *sample)
{
    sample->request.scope = SCOPE_PRIMARY;
    sample_secure(sample);
    AsbPairs *list = &sample->asb.parameters;
    AsbPair first = list->pairs[0];
    list->pairs[0] = list->pairs[list->count - 1];
    list->pairs[list->count - 1] = first;
    sample_write_asb(sample);
}

static void append_tag(Sample *sample)
{
    sample->request.append_tag = true;
    sample_secure(sample);
}

static void size_payload(Sample *sample)
{
    sample_set_payload(sample, sample->argument);
    sample_secure(sample);
}

static void cover_two_targets(Sample *sample)
{
    sample_target_two(sample, HOP_COUNT_NUMBER, PAYLOAD_NUMBER);
    sample_secure(sample);
}

static void cover_primary(Sample *sample)
{
    sample_primary(sample)->crc_type = BUNDLE_CRC_NONE;
    sample_target_two(sample, PRIMARY_NUMBER, PAYLOAD_NUMBER);
    sample->request.scope = sample->argument;
    sample_secure(sample);
}

static void add_two_blocks(Sample *sample)
{
    sample_retarget(sample, HOP_COUNT_NUMBER);
    sample_secure(sample);
    sample_retarget(sample, PAYLOAD_NUMBER);
    sample_secure(sample);
}

/* The argument is the type of the relay's block. */
static void use_two_sources(Sample *sample)
{
    sample->request.source = sample->bundle.primary.source;
    sample_secure(sample);
    sample_request(sample, sample->argument, HOP_COUNT_NUMBER);
    sample->request.source = sample_eid(sample, "ipn:3.0");
    sample_secure(sample);
}

static void use_dtn_source(Sample *sample)
{
    sample_primary(sample)->source = sample_eid(sample, "dtn://rover/");
    sample_secure(sample);
}

static void use_crc(Sample *sample)
{
    sample_primary(sample)->crc_type = sample->argument;
    sample_block(sample, HOP_COUNT_NUMBER)->crc_type = sample->argument;
    sample->request.crc_type = sample->argument;
    sample_secure(sample);
}

static void use_large_number(Sample *sample)
{
    sample->number = UINT16_MAX;
    sample_secure(sample);
}

static void set_reserved_flag(Sample *sample)
{
    sample_secure(sample);
    sample_block(sample, PAYLOAD_NUMBER)->flags |= RESERVED_BLOCK_FLAG;
}

static void change_what_is_not_covered(Sample *sample)
{
    sample->request.scope = 0;
    sample_secure(sample);
    BundleBlock *hop_count = sample_block(sample, HOP_COUNT_NUMBER);
    hop_count->data =
        span_join(sample->arena, span_drop_tail(hop_count->data, 1), sample_uint(sample, 1));
}

static void use_age_block(Sample *sample)
{
    sample_primary(sample)->creation_time = 0;
    BundleBlock *block = sample_block(sample, HOP_COUNT_NUMBER);
    block->type = BLOCK_AGE;
    block->data = age_block_data(sample->arena, 300);
    sample_secure(sample);
}

static const Recipe recipes[] = {
    {"kek-128", 40, 40, VECTOR_VALID, wrap_key, 16,
     .comment = "The key is wrapped with a key of 128 bits"},
    {"kek-192", 40, 40, VECTOR_VALID, wrap_key, 24,
     .comment = "The key is wrapped with a key of 192 bits"},
    {"kek-256", 40, 40, VECTOR_VALID, wrap_key, 32,
     .comment = "The key is wrapped with a key of 256 bits"},
    {"defaults", 38, 38, VECTOR_VALID, omit_defaults,
     .comment = "The variant and the scope are left out, and have their default values"},
    {"parameter-order", 9, 9, VECTOR_VALID, reorder_parameters,
     .comment = "The parameters are not in the order of their ids"},
    {"appended-tag", 0, 57, VECTOR_VALID, append_tag,
     .comment = "The tag follows the ciphertext, and the list of results is empty"},
    {"iv-8", 0, 50, VECTOR_VALID, sample_size_iv, 8, .comment = "The IV has 8 bytes"},
    {"iv-16", 0, 50, VECTOR_VALID, sample_size_iv, 16, .comment = "The IV has 16 bytes"},
    {"empty-payload", 47, 58, VECTOR_VALID, size_payload, 0, .comment = "The payload is empty"},
    {"long-payload", 47, 58, VECTOR_VALID, size_payload, 1000,
     .comment = "The length of the payload takes two bytes"},
    {"two-targets", 11, 0, VECTOR_VALID, cover_two_targets,
     .comment = "One BIB covers the hop count and then the payload"},
    {"primary-target", 31, 0, VECTOR_VALID, cover_primary, 0,
     .comment = "The primary block has no CRC, and is a target of the BIB"},
    {"two-blocks", 1, 1, VECTOR_VALID, add_two_blocks,
     .comment = "The hop count and the payload each have a security block of their own"},
    {"second-source-bib", 8, 8, VECTOR_VALID, use_two_sources, BLOCK_BIB,
     .comment = "The source secures the payload, and a relay with another key signs the hop count"},
    {"second-source-bcb", 8, 0, VECTOR_VALID, use_two_sources, BLOCK_BCB,
     .comment = "The source signs the payload, and a relay encrypts the hop count"},
    {"dtn-source", 8, 0, VECTOR_VALID, use_dtn_source,
     .comment = "The security source has the scheme dtn"},
    {"crc-16", 32, 0, VECTOR_VALID, use_crc, BUNDLE_CRC_16,
     .comment = "Each block but the target has a CRC-16"},
    {"crc-32", 0, 32, VECTOR_VALID, use_crc, BUNDLE_CRC_32C,
     .comment = "Each block but the target has a CRC-32C"},
    {"large-number", 33, 0, VECTOR_VALID, use_large_number,
     .comment = "The security block has the number 65536"},
    {"reserved-flag", 24, 24, VECTOR_VALID, set_reserved_flag,
     .comment = "The target has a reserved flag, which is covered as zero"},
    {"hop-counted", 28, 0, VECTOR_VALID, change_what_is_not_covered,
     .comment = "A relay has raised the hop count, which no operation covers"},
    {"age-block", 62, 0, VECTOR_VALID, use_age_block,
     .comment = "The source has no clock, and sends the bundle's age"},
};

static void add_variants_and_scopes(VectorSet *set)
{
    static const struct {
        const char *name;
        uint64_t variant;
        uint16_t bib_rule;
        uint16_t bcb_rule;
    } variants[] = {
        {"sha256", VARIANT_SHA256, 46, 0}, {"sha384", VARIANT_SHA384, 46, 0},
        {"sha512", VARIANT_SHA512, 46, 0}, {"aes128", VARIANT_AES128, 0, 58},
        {"aes256", VARIANT_AES256, 0, 58},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(variants); i++) {
        for (unsigned scope = 0; scope < SCOPES; scope++) {
            Recipe recipe = {arena_printf(set->arena, "%s-scope-%u", variants[i].name, scope),
                             variants[i].bib_rule,
                             variants[i].bcb_rule,
                             VECTOR_VALID,
                             use_variant_and_scope,
                             variants[i].variant * SCOPES + scope,
                             .comment =
                                 arena_printf(set->arena, "%s covers the payload, with scope %u",
                                              bpsec_variant_name(variants[i].variant), scope)};
            add_recipes(set, &recipe, 1);
        }
    }
}

void add_valid_bundles(VectorSet *set)
{
    add_variants_and_scopes(set);
    add_recipes(set, recipes, G_N_ELEMENTS(recipes));
}
