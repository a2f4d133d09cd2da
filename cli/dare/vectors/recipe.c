/* Makes a vector from its recipe.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/vectors/recipe.h"

#include "cli/dare/drawn_keys.h"
#include "plugins/dare/core/encode/sealing.h"
#include "plugins/dare/core/verify/asymmetric.h"

/* The keys and options of one vector. */
typedef struct {
    VectorSet *set;
    Vector *vector;
    const DareRecipe *recipe;
    DareOptions options;
    const Key *recipients[2];
    const Key *signer;
} Sender;

static bool is_encrypted(const DareRecipe *recipe)
{
    return recipe->audience != DARE_IN_CLEAR || recipe->recipient;
}

static const Key *draw_key_pair(Sender *sender, KeyAlgorithm algorithm, Side holder)
{
    Arena *arena = sender->set->arena;
    const Key *pair = dare_draw_key_pair(arena, &sender->vector->random, algorithm);
    vector_add_key(sender->set, sender->vector, holder, pair, NULL);
    vector_add_key(sender->set, sender->vector, holder == CLIENT ? SERVER : CLIENT,
                   dare_public_half(arena, pair), NULL);
    return pair;
}

static void draw_recipients(Sender *sender, DareSample *sample)
{
    const DareRecipe *recipe = sender->recipe;
    DareOptions *options = &sender->options;
    Key *master = dare_draw_secret(sample->arena, sample->random, KEY_DARE_MASTER,
                                   recipe->master_size ? recipe->master_size : DARE_KEY_SIZE);
    options->master = master->value;
    options->recipients = sender->recipients;
    sample->cipher =
        (DareCipher){.algorithm = dare_options_encryption(options), .master = master->value};
    if (recipe->audience == DARE_TO_MASTER) {
        vector_share_key(sender->set, sender->vector, master, NULL);
        return;
    }
    if (recipe->has_other_recipient) {
        const Key *other = dare_public_half(
            sample->arena, dare_draw_key_pair(sample->arena, sample->random, KEY_ALG_X25519));
        vector_add_key(sender->set, sender->vector, CLIENT, other, NULL);
        sender->recipients[options->recipient_count++] = other;
    }
    if (recipe->recipient) {
        sample->recipient = draw_key_pair(sender, recipe->recipient, SERVER);
    } else {
        sample->recipient =
            dare_draw_secret(sample->arena, sample->random, KEY_DARE_KEK, DARE_KEY_SIZE);
        vector_share_key(sender->set, sender->vector, sample->recipient, NULL);
    }
    sender->recipients[options->recipient_count++] = sample->recipient;
}

static void choose_options(Sender *sender, DareSample *sample)
{
    const DareRecipe *recipe = sender->recipe;
    DareOptions *options = &sender->options;
    *options = (DareOptions){.encoding = recipe->encoding,
                             .generation = recipe->generation,
                             .spec_text = recipe->spec_text,
                             .is_wrapped = recipe->is_wrapped,
                             .is_streamed = recipe->is_streamed,
                             .chunk_size = recipe->chunk_size,
                             .random = sample->random};
    if (recipe->encryption)
        options->encryption = dare_encryption_named(span_text(recipe->encryption));
    if (recipe->digest)
        options->digest = dare_digest_named(span_text(recipe->digest));
    if (recipe->salt_size)
        options->salt = random_bytes(sample->random, sample->arena, recipe->salt_size);
    if (is_encrypted(recipe))
        draw_recipients(sender, sample);
    if (recipe->signer) {
        sender->signer = draw_key_pair(sender, recipe->signer, CLIENT);
        options->signers = &sender->signer;
        options->signer_count = 1;
    }
}

static const char *write_message(const Sender *sender, DareSample *sample)
{
    const DareRecipe *recipe = sender->recipe;
    const Span annotations[] = {span_text("Subject: Pump 4"), span_text("Shift: night")};
    DareInput input = {
        .payload =
            span_text(recipe->payload ? recipe->payload
                                      : "The pump was stopped at 04:10 for its inspection.\n"),
        .content_type = "text/plain",
        .annotations = annotations,
        .annotation_count = recipe->has_annotations ? G_N_ELEMENTS(annotations) : 0,
        .cloaked =
            recipe->has_cloaked_header ? span_text("{\"Filename\":\"pump.txt\"}") : SPAN_NONE};
    sample->clear[sample->count++] = input.payload;
    return dare_message_write(sample->arena, &sender->options, &input, sample->units);
}

static const char *write_container(const Sender *sender, DareSample *sample)
{
    const DareRecipe *recipe = sender->recipe;
    Arena *arena = sample->arena;
    DareContainerType type = DARE_LIST;
    if (!dare_container_type_named(span_text(recipe->container), &type))
        return "the container's type is unknown";
    DareAppender appender;
    const char *fault = dare_container_begin(&appender, arena, &sender->options, type,
                                             !recipe->is_unlinked, &sample->units[sample->count++]);
    appender.exchanges_each_frame = recipe->exchanges_each_frame;
    appender.signs_at_end = recipe->signs_at_end;
    for (; !fault && sample->count <= DARE_LAST_ENTRY; sample->count++) {
        Span entry =
            span_text(arena_printf(arena, "Entry %zu: the valve was opened.\n", sample->count));
        sample->clear[sample->count] = entry;
        fault = dare_container_append(&appender, arena, &(DareInput){.payload = entry},
                                      &sample->units[sample->count]);
    }
    if (!fault && recipe->signs_at_end)
        return dare_container_close(&appender, arena, recipe->has_index,
                                    &sample->units[sample->count++]);
    if (!fault && recipe->has_index)
        return dare_container_append_index(&appender, arena, &sample->units[sample->count++]);
    return fault;
}

static Span joined(Arena *arena, const Span *parts, size_t count)
{
    Writer out = writer_on(arena);
    for (size_t i = 0; i < count; i++)
        writer_put(&out, parts[i]);
    return writer_span(&out);
}

static const char *changed_part(Arena *arena, const DareRecipe *recipe)
{
    if (recipe->container)
        return arena_printf(arena, "frame %zu", recipe->frame);
    if (recipe->change)
        return "the message";
    return g_str_has_prefix(recipe->edit.path, "header") ? "the header" : "the trailer";
}

void dare_add_vector(VectorSet *set, VectorResult result, Visibility visibility,
                     const DareRecipe *recipe)
{
    /* In FIPS mode, libgcrypt refuses some curves. */
    if ((recipe->recipient && dare_agree_refusal(recipe->recipient)) ||
        (recipe->signer && dare_signing_refusal(recipe->signer)))
        return;
    Arena *arena = set->arena;
    Vector *vector =
        vector_new(set, DARE_RULE(recipe->rule), result, recipe->name, recipe->comment);
    vector->visibility = visibility;
    Sender sender = {.set = set, .vector = vector, .recipe = recipe};
    DareSample sample = {.arena = arena, .random = &vector->random, .encoding = recipe->encoding};
    choose_options(&sender, &sample);
    const char *fault =
        recipe->container ? write_container(&sender, &sample) : write_message(&sender, &sample);
    g_assert(!fault);
    vector->input = joined(arena, sample.units, sample.count);
    if (result != VECTOR_INVALID)
        vector->payload = joined(arena, sample.clear, sample.count);
    if (!recipe->change && !recipe->edit.action)
        return;

    dare_sample_open(&sample, recipe->frame);
    if (recipe->change)
        recipe->change(&sample);
    dare_sample_edit(&sample, recipe->edit);
    dare_sample_close(&sample);
    Span right = vector->input;
    vector->input = joined(arena, sample.units, sample.count);
    if (result != VECTOR_VALID && visibility == VISIBLE_TO_BOTH)
        vector->change = describe_change(arena, right, vector->input, changed_part(arena, recipe));
}
