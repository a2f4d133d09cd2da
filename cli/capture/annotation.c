/* Expectations as a packet comment and as JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/capture/annotation.h"

#include <inttypes.h>

#include "base/json_writer.h"
#include "base/text.h"
#include "crypto/hash.h"

/* Longer ones are given by their digest. */
#define LONGEST_PLAINTEXT 256
/* Longer ones are given by their size. */
#define LONGEST_CHANGE 8

void expect_check(Annotation *annotation, CheckKind kind, uint64_t target, Status status,
                  Span plaintext)
{
    g_assert(annotation->check_count < ANNOTATION_CHECKS);
    bool revealed = status == STATUS_VERIFIED || status == STATUS_UNAUTHENTICATED;
    annotation->checks[annotation->check_count++] =
        (ExpectedCheck){kind, target, status, revealed ? plaintext : SPAN_NONE};
}

static void add_tag(FindingTags *list, const char *tag)
{
    g_assert(list->count < ANNOTATION_FINDINGS);
    list->tags[list->count++] = tag;
}

void expect_finding(Annotation *annotation, const char *tag)
{
    add_tag(&annotation->findings, tag);
}

void allow_note(Annotation *annotation, const char *tag)
{
    add_tag(&annotation->notes, tag);
}

static const char *shown_bytes(Arena *arena, Span bytes)
{
    if (bytes.size > LONGEST_CHANGE)
        return arena_printf(arena, "a run of %zu bytes", bytes.size);
    return arena_printf(arena, "0x%s", hex_encode(arena, bytes));
}

const char *describe_change(Arena *arena, Span right, Span changed, const char *part)
{
    size_t shorter = MIN(right.size, changed.size);
    size_t first = 0;
    while (first < shorter && right.data[first] == changed.data[first])
        first++;
    size_t same_tail = 0;
    while (first + same_tail < shorter &&
           right.data[right.size - 1 - same_tail] == changed.data[changed.size - 1 - same_tail])
        same_tail++;
    Span before = span_drop_tail(span_from(right, first), same_tail);
    Span after = span_drop_tail(span_from(changed, first), same_tail);
    if (before.size == 1 && after.size == 1)
        return arena_printf(arena, "Byte %zu, in %s, was 0x%02x and is 0x%02x", first, part,
                            before.data[0], after.data[0]);
    if (before.size == after.size && before.size > LONGEST_CHANGE)
        return arena_printf(arena, "Bytes from %zu to %zu, in %s, were changed", first,
                            first + before.size - 1, part);
    if (!before.size)
        return arena_printf(arena, "At byte %zu, in %s, %s was put in", first, part,
                            shown_bytes(arena, after));
    if (!after.size)
        return arena_printf(arena, "At byte %zu, in %s, %s was left out", first, part,
                            shown_bytes(arena, before));
    return arena_printf(arena, "At byte %zu, in %s, %s became %s", first, part,
                        shown_bytes(arena, before), shown_bytes(arena, after));
}

const char *lesson_text(Arena *arena, const char *what, const Lesson *lesson)
{
    Writer out = writer_on(arena);
    writer_text(&out, what);
    if (lesson->purpose)
        writer_printf(&out, ". %s", lesson->purpose);
    if (lesson->section)
        writer_printf(&out, " (%s)", lesson->section);
    if (lesson->change)
        writer_printf(&out, ". %s", lesson->change);
    if (lesson->rule)
        writer_printf(&out, ". This breaks rule %s (%s): %s", lesson->rule->id,
                      lesson->rule->section, lesson->rule->text);
    if (lesson->duty)
        writer_printf(&out, ". A receiver %s", lesson->duty);
    writer_byte(&out, '.');
    return writer_string(&out);
}

const char *annotation_comment(Arena *arena, const Annotation *annotation)
{
    Writer out = writer_on(arena);
    writer_text(&out, lesson_text(arena, annotation->what, &annotation->lesson));
    if (annotation->is_lesson_only)
        return writer_string(&out);
    writer_text(&out, " Expect: ");
    for (size_t i = 0; i < annotation->check_count; i++) {
        const ExpectedCheck *check = &annotation->checks[i];
        writer_text(&out, arena_printf(arena, "%s%s %" PRIu64 " %s", i ? ", " : "",
                                       check_names[check->kind], check->target,
                                       status_names[check->status]));
    }
    if (!annotation->check_count)
        writer_text(&out, "no check");
    for (size_t i = 0; i < annotation->findings.count; i++) {
        writer_text(&out, ", finding ");
        writer_text(&out, annotation->findings.tags[i]);
    }
    writer_byte(&out, '.');
    return writer_string(&out);
}

static void write_check(JsonWriter *json, const ExpectedCheck *check)
{
    Arena *arena = json->out.arena;
    json_open(json, NULL, '{');
    json_write_string(json, "check", check_names[check->kind]);
    json_write_uint(json, "target", check->target);
    json_write_string(json, "status", status_names[check->status]);
    if (check->plaintext.size > LONGEST_PLAINTEXT) {
        Digest digest = hash_of(HASH_SHA256, check->plaintext, SPAN_NONE);
        json_write_string(json, "plaintext_sha256", hex_encode(arena, digest_span(&digest)));
    } else if (check->plaintext.data) {
        json_write_string(json, "plaintext", hex_encode(arena, check->plaintext));
    }
    json_close(json, '}');
}

static void write_tags(JsonWriter *json, const char *name, const FindingTags *list)
{
    json_open(json, name, '[');
    for (size_t i = 0; i < list->count; i++)
        json_write_string(json, NULL, list->tags[i]);
    json_close(json, ']');
}

Span annotation_json(Arena *arena, const Annotation *annotation, uint64_t frame)
{
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_uint(&json, "frame", frame);
    json_write_string(&json, "protocol", annotation->protocol);
    json_write_string(&json, "what", annotation->what);
    if (annotation->lesson.rule)
        json_write_string(&json, "rule", annotation->lesson.rule->id);
    if (!annotation->is_lesson_only) {
        json_open(&json, "checks", '[');
        for (size_t i = 0; i < annotation->check_count; i++)
            write_check(&json, &annotation->checks[i]);
        json_close(&json, ']');
        write_tags(&json, "findings", &annotation->findings);
    }
    if (annotation->notes.count)
        write_tags(&json, "notes", &annotation->notes);
    json_close(&json, '}');
    return writer_span(&json.out);
}
