/* Changes one unit of a message or container that the encoder wrote.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/vectors/recipe.h"

#include "cli/scenario/flow.h"
#include "plugins/dare/core/encode/convert.h"
#include "plugins/dare/core/wire/recognise.h"

void dare_sample_open(DareSample *sample, size_t unit)
{
    dare_sample_close(sample);
    sample->at = unit;
    sample->open = dare_envelope_read(sample->arena, sample->units[unit]);
    sample->cipher.salt = json_binary(sample->arena, dare_find(&sample->open, DARE_SALT));
    sample->is_open = true;
}

static Span write_record(const DareSample *sample, DareLayer layer)
{
    if (!sample->open.layers[layer])
        return SPAN_NONE;
    DareCopy copy = {.json = json_writer(sample->arena, sample->encoding)};
    dare_copy_object(&copy, sample->open.layers[layer]);
    return writer_span(&copy.json.out);
}

void dare_sample_close(DareSample *sample)
{
    if (!sample->is_open)
        return;
    sample->is_open = false;
    Span *unit = &sample->units[sample->at];
    if (sample->open.unit == DARE_UNIT_FRAME) {
        *unit = dare_frame_write(sample->arena, write_record(sample, DARE_LAYER_HEADER),
                                 sample->open.payload, write_record(sample, DARE_LAYER_TRAILER));
        return;
    }
    const char *fault = dare_message_convert(sample->arena, &sample->open, sample->encoding, unit);
    g_assert(!fault);
}

/* The link to the value at `path`, or the one after the last of its siblings. */
static JsonValue **find_link(const DareSample *sample, const char *path)
{
    g_auto(GStrv) steps = g_strsplit(path, "/", -1);
    DareLayer layer = strcmp(steps[0], "header") == 0 ? DARE_LAYER_HEADER : DARE_LAYER_TRAILER;
    JsonValue *parent = unconst(sample->open.layers[layer]);
    for (char **step = steps + 1;; step++) {
        g_assert(parent && *step);
        JsonValue **link = &parent->first;
        if (parent->type == JSON_ARRAY)
            for (guint64 left = g_ascii_strtoull(*step, NULL, 10); *link && left; left--)
                link = &(*link)->next;
        else
            while (*link && !span_is((*link)->name, *step))
                link = &(*link)->next;
        if (!step[1])
            return link;
        parent = *link;
    }
}

const JsonValue *dare_sample_get(const DareSample *sample, const char *path)
{
    const JsonValue *value = *find_link(sample, path);
    g_assert(value);
    return value;
}

Span dare_sample_bytes(const DareSample *sample, const char *path)
{
    return json_binary(sample->arena, dare_sample_get(sample, path));
}

void dare_sample_set(DareSample *sample, const char *path, JsonValue value)
{
    JsonValue **link = find_link(sample, path);
    value.name = span_text(strrchr(path, '/') + 1);
    value.next = *link ? (*link)->next : NULL;
    *link = ARENA_NEW(sample->arena, JsonValue);
    **link = value;
}

void dare_sample_set_bytes(DareSample *sample, const char *path, Span bytes)
{
    dare_sample_set(sample, path, (JsonValue){.type = JSON_BINARY, .bytes = bytes});
}

void dare_sample_edit(DareSample *sample, DareEdit edit)
{
    switch (edit.action) {
    case DARE_SET: {
        /* In a list, since a number needs something after it to be whole. */
        Span list = span_text(arena_printf(sample->arena, "[%s]", edit.json));
        dare_sample_set(sample, edit.path, *json_parse(sample->arena, list)->first);
        break;
    }
    case DARE_REMOVE:
        *find_link(sample, edit.path) = dare_sample_get(sample, edit.path)->next;
        break;
    case DARE_FLIP:
        dare_sample_set_bytes(
            sample, edit.path,
            with_changed_bit(sample->arena, dare_sample_bytes(sample, edit.path), 0));
        break;
    default:
        break;
    }
}

Span dare_sample_encrypt(const DareSample *sample, Span prefix, Span clear)
{
    g_auto(DareKeys) keys = dare_derive_keys(&sample->cipher, prefix);
    size_t size = cbc_sealed_size(clear.size);
    uint8_t *ciphertext = arena_bytes(sample->arena, size);
    cbc_seal(SPAN_OF(keys.key), keys.iv, clear, ciphertext);
    return span(ciphertext, size);
}

void dare_sample_resalt(DareSample *sample, Span salt)
{
    sample->cipher.salt = salt;
    dare_sample_set_bytes(sample, "header/Salt", salt);
    sample->open.payload = dare_sample_encrypt(sample, SPAN_NONE, sample->clear[sample->at]);
}
