/* Changes files that exist: erases a salt, or prepares to append frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/encode.h"

#include "plugins/dare/core/verify/seek.h"
#include "plugins/dare/core/wire/recognise.h"

static const char *damage_of(Arena *arena, const DareItem *item)
{
    if (item->envelope.unit != DARE_UNIT_FRAME)
        return "it is not a container frame";
    /* A salt that was used twice does no harm to new frames, which get their own. */
    for (const Finding *finding = item->result->findings; finding; finding = finding->next)
        if (dare_finding_types[finding->kind].severity == SEVERITY_ERROR &&
            finding->kind != DARE_SALT_REUSE)
            return finding->detail ? reason_text(arena, finding->detail)
                                   : dare_finding_types[finding->kind].summary;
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
    /* Frames that share a master key must derive their keys alike. */
    if (item->result->master) {
        options->spec_text.keys = item->result->key_form == DARE_KEYS_SPEC_TEXT;
        options->spec_text.kek |= finding_in(item->result->findings, DARE_SPEC_TEXT_KEK);
    }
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

/* Whether the item is a frame whose writing stopped at the file's end. */
static bool is_torn_end(const DareFile *file, const DareItem *item)
{
    return file->count > 1 && item->envelope.unit == DARE_UNIT_FRAME &&
           span_offset(file->walk.bytes, item->envelope.bytes) + item->envelope.bytes.size ==
               file->walk.bytes.size &&
           finding_in(item->result->findings, DARE_TRUNCATED);
}

static const char *resume(DareAppender *appender, Arena *lasting, const DareOptions *options,
                          KeyStore *keys, Span bytes, bool is_quick)
{
    *appender = (DareAppender){.lasting = lasting, .options = *options};
    g_autoptr(Arena) scratch = arena_new();
    g_autoptr(DareVerifier) verifier = dare_verifier_new(lasting, keys);
    DareFile file = dare_file(verifier, bytes);
    const char *lie = NULL;
    for (DareItem item; dare_file_next(&file, scratch, &item); arena_clear(scratch)) {
        uint64_t record = file.count - 1 + appender->unchecked_frames;
        if (is_torn_end(&file, &item))
            appender->torn_size = item.envelope.bytes.size;
        const char *fault = damage_of(scratch, &item);
        if (fault)
            return arena_printf(lasting, "cannot append after record %" G_GUINT64_FORMAT ": %s",
                                record, fault);
        if (item.result->entry->index == 0)
            fault = follow_first_frame(appender, &item);
        if (fault)
            return fault;
        if (!is_quick || file.count > 1)
            continue;
        /* A torn end can look like a lie, and only reading every frame tells them apart. */
        DareSeek seek = dare_file_seek(&file, DARE_LAST_FRAME);
        if (seek.outcome == DARE_SOUGHT)
            appender->unchecked_frames = seek.index - 1;
        else if (seek.outcome == DARE_MISLED)
            lie = arena_printf(lasting, "frame %" G_GUINT64_FORMAT ": finding %s: %s", seek.index,
                               dare_finding_types[seek.finding].tag,
                               reason_text(scratch, seek.detail));
    }
    if (lie)
        return lie;
    if (!file.count)
        return "the container is empty, and lacks even its frame 0";
    appender->type = file.container.type;
    appender->is_linked = file.container.is_linked || !file.container.is_unlinked;
    appender->ledger = file.container.ledger;
    appender->next_index = file.container.next_index;
    appender->position = file.container.position;
    return NULL;
}

const char *dare_container_resume(DareAppender *appender, Arena *lasting,
                                  const DareOptions *options, KeyStore *keys, Span bytes)
{
    return resume(appender, lasting, options, keys, bytes, false);
}

const char *dare_container_resume_quickly(DareAppender *appender, Arena *lasting,
                                          const DareOptions *options, KeyStore *keys, Span bytes)
{
    return resume(appender, lasting, options, keys, bytes, true);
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
    uint64_t next_index = 0;
    bool can_count = true;
    for (Span rest = bytes; rest.size; arena_clear(scratch)) {
        DareEnvelope envelope =
            dare_envelope_read(scratch, span_head(rest, dare_cut(&cutter, rest, true)));
        rest = span_from(rest, envelope.bytes.size);
        uint64_t found = envelope.unit == DARE_UNIT_MESSAGE ? 0 : next_index;
        /* Frames without an Index are counted, for as long as none is unreadable. */
        can_count &= envelope.is_whole;
        bool has_index = envelope.unit == DARE_UNIT_MESSAGE ||
                         json_uint(dare_find(&envelope, DARE_INDEX), &found) || can_count;
        if (envelope.unit == DARE_UNIT_FRAME)
            next_index = found + 1;
        if (envelope.is_whole && has_index && found == index)
            return overwrite_salt(arena, bytes, dare_find(&envelope, DARE_SALT), erased);
    }
    return arena_printf(
        arena, "there is no readable message or frame with index %" G_GUINT64_FORMAT, index);
}
