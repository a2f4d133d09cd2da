/* The bundle of one vector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

#include "base/cbor.h"
#include "cli/scenario/flow.h"

#define PAYLOAD_SIZE 40
#define LIFETIME_MS UINT64_C(3155760000000) /* a century, so that no receiver finds it expired */
#define HOP_LIMIT 30

Span sample_random(const Sample *sample, size_t size)
{
    return random_bytes(&sample->vector->random, sample->arena, size);
}

Eid sample_eid(const Sample *sample, const char *text)
{
    Eid eid;
    eid_from_text(sample->arena, text, &eid);
    return eid;
}

Span sample_bytes(const Sample *sample)
{
    return bundle_write(sample->arena, &sample->bundle);
}

Span sample_changed(const Sample *sample, Span bytes, size_t offset)
{
    return with_changed_bit(sample->arena, bytes, offset);
}

Span sample_uint(const Sample *sample, uint64_t value)
{
    Writer out = writer_on(sample->arena);
    cbor_write_uint(&out, value);
    return writer_span(&out);
}

Span sample_string(const Sample *sample, Span bytes)
{
    Writer out = writer_on(sample->arena);
    cbor_write_string(&out, CBOR_BYTES, bytes);
    return writer_span(&out);
}

void sample_retarget(Sample *sample, uint64_t target)
{
    BpsecRequest *request = &sample->request;
    sample->targets[0] = target;
    request->targets = sample->targets;
    request->target_count = 1;
    if (request->type == BLOCK_BCB) {
        request->iv = sample_random(sample, BPSEC_IV_SIZE);
        request->flags = target == PAYLOAD_NUMBER ? BLOCK_FLAG_REPLICATE : 0;
    }
}

void sample_request(Sample *sample, uint64_t type, uint64_t target)
{
    sample->request = (BpsecRequest){.type = type,
                                     .variant = type == BLOCK_BIB ? VARIANT_SHA384 : VARIANT_AES256,
                                     .scope = SCOPE_ALL};
    sample->request.key = sample_random(sample, request_key_size(&sample->request));
    sample_retarget(sample, target);
}

void sample_target_two(Sample *sample, uint64_t first, uint64_t second)
{
    sample->targets[0] = first;
    sample->targets[1] = second;
    sample->request.target_count = 2;
}

void sample_share_key(Sample *sample)
{
    const BpsecRequest *request = &sample->request;
    Key key = {.kind = sample_is_bib(sample) ? KEY_BPSEC_HMAC : KEY_BPSEC_AES,
               .value = request->key};
    if (request->kek.data)
        key = (Key){.kind = KEY_BPSEC_KEK, .value = request->kek};
    const TextList *lines = &sample->vector->keys[SERVER];
    const char *line = key_line(sample->arena, &key);
    for (size_t i = 0; i < lines->count; i++)
        if (strcmp(lines->items[i], line) == 0)
            return;
    const char *source =
        request->source.raw.data
            ? arena_printf(sample->arena, "source=%s", eid_text(sample->arena, &request->source))
            : NULL;
    vector_share_key(sample->set, sample->vector, &key, source);
}

static size_t place_of_number(const Sample *sample, uint64_t number)
{
    size_t place = 0;
    while (place < sample->bundle.count && sample->bundle.blocks[place].number != number)
        place++;
    g_assert(place < sample->bundle.count);
    return place;
}

void sample_add_block(Sample *sample)
{
    sample->number = MAX(sample->number, HOP_COUNT_NUMBER) + 1;
    sample->request.number = sample->number;
    const char *fault =
        bpsec_secure(sample->arena, sample_bytes(sample), &sample->request, NULL, &sample->secured);
    if (fault)
        g_error("%s: %s", sample->vector->id, fault);
    bundle_read(sample->arena, sample->secured, &sample->bundle);
    asb_read(sample->arena, sample->bundle.blocks[place_of_number(sample, sample->number)].data,
             &sample->asb);
}

void sample_secure(Sample *sample)
{
    sample_share_key(sample);
    sample_add_block(sample);
}

void sample_size_iv(Sample *sample)
{
    sample->request.iv = sample_random(sample, sample->argument);
    sample_secure(sample);
}

BundlePrimary *sample_primary(Sample *sample)
{
    sample->bundle.primary.raw = SPAN_NONE;
    return &sample->bundle.primary;
}

BundleBlock *sample_block(Sample *sample, uint64_t number)
{
    BundleBlock *block = &sample->bundle.blocks[place_of_number(sample, number)];
    block->raw = SPAN_NONE;
    return block;
}

/* Letters, so that a payload is never CBOR, and is easy to tell from ciphertext. */
void sample_set_payload(Sample *sample, size_t size)
{
    Writer text = writer_on(sample->arena);
    while (text.size < size)
        writer_byte(&text, (uint8_t)('a' + random_below(&sample->vector->random, 26)));
    sample->vector->payload = sample_block(sample, PAYLOAD_NUMBER)->data = writer_span(&text);
}

void sample_insert(Sample *sample, size_t place, BundleBlock block)
{
    Bundle *bundle = &sample->bundle;
    BundleBlock *blocks = ARENA_ARRAY(sample->arena, BundleBlock, bundle->count + 1);
    for (size_t i = 0; i < bundle->count; i++)
        blocks[i < place ? i : i + 1] = bundle->blocks[i];
    blocks[place] = block;
    bundle->blocks = blocks;
    bundle->count++;
}

BundleBlock sample_remove(Sample *sample, uint64_t number)
{
    Bundle *bundle = &sample->bundle;
    size_t place = place_of_number(sample, number);
    BundleBlock removed = bundle->blocks[place];
    for (bundle->count--; place < bundle->count; place++)
        bundle->blocks[place] = bundle->blocks[place + 1];
    return removed;
}

void sample_write_asb(Sample *sample)
{
    sample_block(sample, sample->number)->data = asb_write(sample->arena, &sample->asb);
}

void sample_splice(Sample *sample, Span part, Span replacement)
{
    BundleBlock *block = sample_block(sample, sample->number);
    size_t offset = span_offset(block->data, part);
    Span start = span_join(sample->arena, span_head(block->data, offset), replacement);
    block->data = span_join(sample->arena, start, span_from(block->data, offset + part.size));
}

AsbPair *sample_parameter(Sample *sample, int64_t bib_id, int64_t bcb_id)
{
    AsbPairs *list = &sample->asb.parameters;
    size_t index = 0;
    while (index < list->count &&
           list->pairs[index].id != (sample_is_bib(sample) ? bib_id : bcb_id))
        index++;
    g_assert(index < list->count);
    return &list->pairs[index];
}

Span sample_tag(const Sample *sample, size_t index)
{
    return asb_bytes(asb_find(&sample->asb.results[index], RESULT_TAG));
}

void sample_set_tag(Sample *sample, size_t index, Span tag)
{
    sample->asb.results[index].pairs[0].value = sample_string(sample, tag);
    sample_write_asb(sample);
}

static void begin_bundle(Sample *sample)
{
    Eid source = sample_eid(sample, "ipn:2.1");
    sample->bundle.primary =
        (BundlePrimary){.crc_type = BUNDLE_CRC_32C,
                        .destination = sample_eid(sample, "ipn:1.2"),
                        .source = source,
                        .report_to = source,
                        .creation_time = UINT64_C(1000) * VECTOR_START_S - DTN_EPOCH_MS,
                        .sequence = random_below(&sample->vector->random, UINT32_MAX),
                        .lifetime = LIFETIME_MS};
    sample_insert(sample, 0,
                  (BundleBlock){.type = BLOCK_HOP_COUNT,
                                .number = HOP_COUNT_NUMBER,
                                .data = hop_count_block_data(sample->arena, HOP_LIMIT)});
    sample_insert(sample, 1, (BundleBlock){.type = BLOCK_PAYLOAD, .number = PAYLOAD_NUMBER});
    sample_set_payload(sample, PAYLOAD_SIZE);
}

static void add_vector(VectorSet *set, const Recipe *recipe, uint64_t type, unsigned rule)
{
    const char *name =
        arena_printf(set->arena, "%s-%s", type == BLOCK_BIB ? "bib" : "bcb", recipe->name);
    Vector *vector = vector_new(set, BPSEC_RULE(rule), recipe->result, name, recipe->comment);
    vector->visibility = recipe->visibility;
    Sample sample = {set, set->arena, vector, .argument = recipe->argument};
    begin_bundle(&sample);
    sample_request(&sample, type, PAYLOAD_NUMBER);
    recipe->make(&sample);
    if (vector->conversation.count || vector->result == VECTOR_INVALID)
        vector->payload = SPAN_NONE;
    if (vector->conversation.count)
        return;
    vector->input = sample_bytes(&sample);
    if (vector->result != VECTOR_VALID && !span_equal(vector->input, sample.secured))
        vector->change = describe_change(set->arena, sample.secured, vector->input, "the bundle");
}

void add_recipes(VectorSet *set, const Recipe *recipes, size_t count)
{
    for (const Recipe *recipe = recipes; recipe < recipes + count; recipe++) {
        if (recipe->bib_rule)
            add_vector(set, recipe, BLOCK_BIB, recipe->bib_rule);
        if (recipe->bcb_rule)
            add_vector(set, recipe, BLOCK_BCB, recipe->bcb_rule);
    }
}
