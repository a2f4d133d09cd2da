/* Changes files that exist: erases a salt, or prepares to append frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/encode.h"

#include "plugins/dare/core/verify/file.h"
#include "plugins/dare/core/wire/recognise.h"

static const char *damage_of(const DareItem *item)
{
    if (item->envelope.unit != DARE_UNIT_FRAME)
        return "it is not a container frame";
    for (const Finding *finding = item->result->findings; finding; finding = finding->next)
        if (dare_finding_types[finding->kind].severity == SEVERITY_ERROR)
            return finding->detail ? finding->detail : dare_finding_types[finding->kind].summary;
    return item->result->first_break ? "it fails a check" : NULL;
}

/* Takes from frame 0 what new frames must have in common with it. */
static const char *follow_first_frame(DareAppender *appender, const DareItem *item)
{
    DareOptions *options = &appender->options;
    const DareProtection *protection = &item->content.outer;
    options->generation = dare_find(&item->envelope, DARE_SEQUENCE_INFO) ? DARE_LATER : DARE_DRAFT;
    if (dare_find(&item->envelope, DARE_PAYLOAD_DIGEST))
        options->digest = dare_digest_named(json_string(dare_find(&item->envelope, DARE_DIG)));
    appender->exchanges_each_frame = options->recipient_count > 0;
    if (!protection->is_encrypted)
        return NULL;
    if (!options->encryption)
        options->encryption = protection->cipher.algorithm;
    if (appender->exchanges_each_frame)
        return NULL;
    if (!item->result->master && item->result->curve_refusal)
        return arena_printf(appender->lasting,
                            "the container's frame 0 cannot be opened, since %s; give an X25519 or "
                            "X448 recipient for the new frames",
                            item->result->curve_refusal);
    if (!item->result->master)
        return "the container is encrypted, and no key opens its frame 0; give its key, or a "
               "recipient for the new frames";
    options->master = arena_copy(appender->lasting, item->result->master->value);
    return NULL;
}

const char *dare_container_resume(DareAppender *appender, Arena *lasting,
                                  const DareOptions *options, KeyStore *keys, Span bytes)
{
    *appender = (DareAppender){.lasting = lasting, .options = *options};
    g_autoptr(Arena) scratch = arena_new();
    g_autoptr(DareVerifier) verifier = dare_verifier_new(lasting, keys);
    DareFile file = dare_file(verifier, bytes);
    for (DareItem item; dare_file_next(&file, scratch, &item); arena_clear(scratch)) {
        const char *fault = damage_of(&item);
        if (fault)
            return arena_printf(lasting, "cannot append after record %u: %s", file.count - 1,
                                fault);
        if (item.result->entry->index == 0)
            fault = follow_first_frame(appender, &item);
        if (fault)
            return fault;
    }
    if (!file.count)
        return "the container is empty, and lacks even its frame 0";
    appender->type = file.container.type;
    appender->is_linked = file.container.is_linked || !file.container.is_unlinked;
    appender->ledger = file.container.ledger;
    appender->next_index = file.container.next_index;
    appender->position = file.container.position;
    return NULL;
}

static const char *overwrite_salt(Arena *arena, Span bytes, const JsonValue *salt, Span *erased)
{
    if (!salt || (salt->type != JSON_STRING && salt->type != JSON_BINARY))
        return "there is no salt to erase";
    if (!span_contains(bytes, salt->bytes))
        return "the salt is escaped, chunked or in an encoded header, so it cannot be erased in "
               "place";
    Writer copy = writer_on(arena);
    writer_put(&copy, bytes);
    size_t start = span_offset(bytes, salt->bytes);
    for (size_t i = start; i < start + salt->bytes.size; i++) {
        if (salt->type == JSON_BINARY)
            copy.data[i] = 0;
        else if (!g_ascii_isspace(copy.data[i]) && copy.data[i] != '=')
            copy.data[i] = 'A';
    }
    *erased = writer_span(&copy);
    return NULL;
}

const char *dare_erase_salt(Arena *arena, Span bytes, uint64_t index, Span *erased)
{
    g_autoptr(Arena) scratch = arena_new();
    DareCutter cutter = {0};
    for (Span rest = bytes; rest.size; arena_clear(scratch)) {
        DareEnvelope envelope =
            dare_envelope_read(scratch, span_head(rest, dare_cut(&cutter, rest, true)));
        rest = span_from(rest, envelope.bytes.size);
        uint64_t found = 0;
        bool has_index = envelope.unit == DARE_UNIT_MESSAGE ||
                         json_uint(dare_find(&envelope, DARE_INDEX), &found);
        if (envelope.is_whole && has_index && found == index)
            return overwrite_salt(arena, bytes, dare_find(&envelope, DARE_SALT), erased);
    }
    return arena_printf(
        arena, "there is no readable message or frame with index %" G_GUINT64_FORMAT, index);
}
