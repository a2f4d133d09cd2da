/* Breaches in the encoding of a bundle or a security block (RFC 9171 §4, RFC 9172 §3.6, §4).
 * The MACs and tags are right wherever they can be, so that only the rule's own check rejects each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

#include "base/cbor.h"

#define PRIVATE_BLOCK_TYPE 192
#define RESERVED_BLOCK_FLAG 0x20
#define ONE_BYTE_FOLLOWS "\x18"

static void list_no_target(Sample *sample)
{
    sample_secure(sample);
    sample->asb.target_count = sample->asb.result_count = 0;
    sample_write_asb(sample);
}

static void add_trailing_item(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, span_tail(sample->asb.raw_results, 0), sample_uint(sample, 0));
}

static void put_fields_in_array(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, span_head(sample->asb.raw_targets, 0), span_text("\x86"));
}

static void cut_results_off(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, span_tail(sample->asb.raw_results, 1), SPAN_EMPTY);
}

static void set_context_flags(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, sample->asb.flags.raw, sample_uint(sample, sample->argument));
}

static void promise_parameters(Sample *sample)
{
    sample->request.omit_variant = sample->request.omit_scope = true;
    set_context_flags(sample);
}

static void send_number_as_source(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, sample->asb.source.raw, sample_uint(sample, 2));
}

/* The argument is 1 for a result, and 0 for a parameter. */
static void lengthen_pair(Sample *sample)
{
    sample_secure(sample);
    Span pair = (sample->argument ? sample->asb.results : &sample->asb.parameters)->pairs[0].raw;
    Writer triple = writer_on(sample->arena);
    cbor_write_head(&triple, CBOR_ARRAY, 3);
    writer_put(&triple, span_from(pair, 1));
    cbor_write_uint(&triple, 0);
    sample_splice(sample, pair, writer_span(&triple));
}

/* The argument is 1 to leave out the last list of results, and 0 to leave out the last target. */
static void miscount_results(Sample *sample)
{
    sample_target_two(sample, PAYLOAD_NUMBER, HOP_COUNT_NUMBER);
    sample_secure(sample);
    *(sample->argument ? &sample->asb.result_count : &sample->asb.target_count) = 1;
    sample_write_asb(sample);
}

static void swap_results(Sample *sample)
{
    sample_target_two(sample, PAYLOAD_NUMBER, HOP_COUNT_NUMBER);
    sample_secure(sample);
    Span first = sample_tag(sample, 0);
    sample_set_tag(sample, 0, sample_tag(sample, 1));
    sample_set_tag(sample, 1, first);
}

static void send_bare_result(Sample *sample)
{
    sample->request.dialect = BPSEC_DRAFT10;
    sample_secure(sample);
}

/* Gives the BIB the MAC of a sender that makes nothing canonical. */
static void sign_as_sent(Sample *sample)
{
    const BundleBlock *blocks[] = {sample_block(sample, PAYLOAD_NUMBER),
                                   sample_block(sample, sample->number)};
    Writer headers = writer_on(sample->arena);
    cbor_write_uint(&headers, SCOPE_ALL);
    writer_put(&headers, sample->bundle.primary.raw);
    for (size_t i = 0; i < G_N_ELEMENTS(blocks); i++) {
        cbor_write_uint(&headers, blocks[i]->type);
        cbor_write_uint(&headers, blocks[i]->number);
        cbor_write_uint(&headers, blocks[i]->flags);
    }
    Digest mac = hmac_of(HASH_SHA384, sample->request.key, writer_span(&headers),
                         sample_string(sample, blocks[0]->data));
    sample_set_tag(sample, 0, digest_span(&mac));
}

static void open_destination_array(Sample *sample)
{
    BundlePrimary *primary = &sample->bundle.primary;
    sample_secure(sample);
    Span eid = primary->destination.raw;
    size_t offset = span_offset(primary->raw, eid);
    Writer out = writer_on(sample->arena);
    writer_put(&out, span_head(primary->raw, offset));
    writer_byte(&out, CBOR_OPEN_ARRAY);
    writer_put(&out, span_from(eid, 1));
    writer_byte(&out, CBOR_BREAK);
    writer_put(&out,
               span_drop_tail(span_from(primary->raw, offset + eid.size), 1 + primary->crc.size));
    bundle_write_crc(&out, 0, primary->crc_type);
    primary->raw = writer_span(&out);
}

static void cover_primary_as_sent(Sample *sample)
{
    open_destination_array(sample);
    sign_as_sent(sample);
}

static void cover_reserved_flag(Sample *sample)
{
    sample_block(sample, PAYLOAD_NUMBER)->flags = RESERVED_BLOCK_FLAG;
    sample_secure(sample);
    sign_as_sent(sample);
}

static void leave_primary_unprotected(Sample *sample)
{
    sample_primary(sample)->crc_type = BUNDLE_CRC_NONE;
    sample_secure(sample);
}

static void change_primary_crc(Sample *sample)
{
    sample_primary(sample)->crc_type = sample->argument;
    sample->request.scope = 0;
    sample_secure(sample);
    Span *raw = &sample->bundle.primary.raw;
    *raw = sample_changed(sample, *raw, raw->size - 1);
}

static void change_block_crc(Sample *sample)
{
    sample->request.crc_type = sample->argument;
    sample_secure(sample);
    Span *raw = &sample->bundle.blocks[0].raw;
    *raw = sample_changed(sample, *raw, raw->size - 1);
}

static void add_private_block(Sample *sample)
{
    sample_secure(sample);
    sample_insert(sample, 1,
                  (BundleBlock){.type = PRIVATE_BLOCK_TYPE,
                                .number = sample->argument,
                                .data = sample_uint(sample, 0)});
}

static void add_second_payload(Sample *sample)
{
    sample_secure(sample);
    sample_insert(sample, sample->bundle.count - sample->argument,
                  (BundleBlock){.type = BLOCK_PAYLOAD,
                                .number = PAYLOAD_NUMBER,
                                .data = span_text("Nothing protects this payload")});
}

static void put_payload_first(Sample *sample)
{
    sample_secure(sample);
    sample_insert(sample, 0, sample_remove(sample, PAYLOAD_NUMBER));
}

static void renumber_payload(Sample *sample)
{
    sample_block(sample, PAYLOAD_NUMBER)->number = sample->argument;
    sample_retarget(sample, sample->argument);
    sample_secure(sample);
}

static void lengthen_context_id(Sample *sample)
{
    sample_secure(sample);
    sample_splice(sample, span_head(sample->asb.raw_context, 0), span_text(ONE_BYTE_FOLLOWS));
}

static void omit_age_block(Sample *sample)
{
    sample_primary(sample)->creation_time = 0;
    sample_secure(sample);
}

static const Recipe recipes[] = {
    {"no-target", 2, 0, VECTOR_INVALID, list_no_target,
     .comment = "The lists of targets and of results are empty"},
    {"trailing-item", 5, 5, VECTOR_INVALID, add_trailing_item,
     .comment = "A number follows the results"},
    {"fields-in-array", 5, 0, VECTOR_INVALID, put_fields_in_array,
     .comment = "The fields are an array, not a sequence"},
    {"cut-off", 5, 0, VECTOR_INVALID, cut_results_off,
     .comment = "The block's data ends inside its results"},
    {"reserved-context-flag", 6, 0, VECTOR_ACCEPTABLE, set_context_flags, 3,
     .comment = "Bit 1 of the security context flags is set, which a receiver is to ignore"},
    {"unflagged-parameters", 7, 0, VECTOR_INVALID, set_context_flags, 0,
     .comment = "The block has parameters, and its flags say that it has none"},
    {"missing-parameters", 7, 0, VECTOR_INVALID, promise_parameters, ASB_HAS_PARAMETERS,
     .comment = "The flags say that the block has parameters, and it has none"},
    {"number-as-source", 8, 0, VECTOR_INVALID, send_number_as_source,
     .comment = "The security source is a number"},
    {"long-parameter", 9, 0, VECTOR_INVALID, lengthen_pair, 0,
     .comment = "A parameter has a third item"},
    {"long-result", 9, 0, VECTOR_INVALID, lengthen_pair, 1, .comment = "A result has a third item"},
    {"too-few-results", 10, 0, VECTOR_INVALID, miscount_results, 1,
     .comment = "There are two targets, and results for the first alone"},
    {"too-many-results", 10, 0, VECTOR_INVALID, miscount_results, 0,
     .comment = "There is one target, and two lists of results"},
    {"swapped-results", 11, 0, VECTOR_INVALID, swap_results,
     .comment = "Each of two targets has the MAC of the other"},
    {"bare-result", 0, 12, VECTOR_INVALID, send_bare_result,
     .comment = "The target has a pair in place of a list of pairs, as in draft 10"},
    {"indefinite-array", 23, 23, VECTOR_ACCEPTABLE, open_destination_array,
     .comment =
         "The destination is an array of indefinite length, and is covered in canonical form",
     .visibility = VISIBLE_TO_PEER},
    {"primary-as-sent", 23, 0, VECTOR_INVALID, cover_primary_as_sent,
     .comment = "The destination is an array of indefinite length, and is covered as it is sent"},
    {"flag-as-sent", 24, 0, VECTOR_INVALID, cover_reserved_flag,
     .comment = "The target has a reserved flag, which is covered as it is sent"},
    {"unprotected-primary", 31, 0, VECTOR_ACCEPTABLE, leave_primary_unprotected,
     .comment = "The primary block has no CRC and is no target, as in the examples of RFC 9173"},
    {"primary-crc-16", 32, 0, VECTOR_INVALID, change_primary_crc, BUNDLE_CRC_16,
     .comment = "The CRC-16 of the primary block, which the scope leaves out, is wrong"},
    {"primary-crc-32", 0, 32, VECTOR_INVALID, change_primary_crc, BUNDLE_CRC_32C,
     .comment = "The CRC-32C of the primary block, which the scope leaves out, is wrong"},
    {"block-crc-16", 0, 32, VECTOR_INVALID, change_block_crc, BUNDLE_CRC_16,
     .comment = "The CRC-16 of the security block is wrong"},
    {"block-crc-32", 32, 0, VECTOR_INVALID, change_block_crc, BUNDLE_CRC_32C,
     .comment = "The CRC-32C of the security block is wrong"},
    {"number-twice", 33, 0, VECTOR_INVALID, add_private_block, HOP_COUNT_NUMBER,
     .comment = "Two blocks that are no targets have the number 2"},
    {"forged-payload-after", 33, 0, VECTOR_INVALID, add_second_payload, 0,
     .comment = "A second payload block follows the one that was signed"},
    {"forged-payload-before", 33, 0, VECTOR_INVALID, add_second_payload, 1,
     .comment = "A second payload block precedes the one that was signed"},
    {"number-zero", 33, 0, VECTOR_ACCEPTABLE, add_private_block, PRIMARY_NUMBER,
     .comment = "A block that is no target has the primary block's number",
     .visibility = VISIBLE_TO_PEER},
    {"payload-first", 33, 0, VECTOR_ACCEPTABLE, put_payload_first,
     .comment = "The payload is the first block, not the last"},
    {"payload-number", 33, 0, VECTOR_ACCEPTABLE, renumber_payload, 33,
     .comment = "The payload has the number 33"},
    {"long-context-id", 34, 0, VECTOR_ACCEPTABLE, lengthen_context_id,
     .comment = "The context id takes two bytes where one would do"},
    {"no-age-block", 62, 0, VECTOR_ACCEPTABLE, omit_age_block,
     .comment = "The creation time is zero, and no block gives the bundle's age"},
};

void add_block_breaches(VectorSet *set)
{
    add_recipes(set, recipes, G_N_ELEMENTS(recipes));
}
