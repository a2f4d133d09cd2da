/* DARE containers: read, sought in, redacted, appended to, and with a salt erased.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/redact.h"
#include "plugins/dare/core/verify/seek.h"
#include "test/fuzz/dare.h"

/* A seek gives the frame that was asked for, or none. */
static void seek(Arena *arena, KeyStore *keys, Span input, uint64_t index)
{
    g_autoptr(DareVerifier) verifier = dare_verifier_new(arena, keys);
    DareFile file = dare_file(verifier, input);
    DareItem item;
    if (!dare_file_next(&file, arena, &item) || dare_file_seek(&file, index).outcome != DARE_SOUGHT)
        return;
    g_assert_true(dare_file_next(&file, arena, &item));
    g_assert_true(item.result->entry->index == index ||
                  finding_in(item.result->findings, DARE_NEW_CONTAINER));
}

static void redact(Arena *arena, KeyStore *keys, Span input)
{
    g_autoptr(DareVerifier) verifier = dare_verifier_new(arena, keys);
    DareFile file = dare_file(verifier, input);
    DareRedaction redaction = {.lasting = arena};
    for (DareItem item; dare_file_next(&file, arena, &item) && !item.result->first_break;) {
        DareRedacted redacted = dare_redact(&redaction, arena, &item, file.count == 2);
        if (redacted.fault)
            return;
        fuzz_touch(redacted.frame);
    }
}

void fuzz_one(Arena *arena, Span input)
{
    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_dare_keys(keys);
    fuzz_dare_file(arena, keys, input);
    dare_recognise_damaged(arena, input);
    seek(arena, keys, input, 2);
    redact(arena, keys, input);

    Random random = random_seeded(1, "fuzz");
    DareOptions options = {.random = &random};
    DareAppender appender = {0};
    Span output = SPAN_NONE;
    if (!dare_container_resume(&appender, arena, &options, keys, input))
        dare_container_append(&appender, arena, &(DareInput){.payload = input}, &output);
    if (!dare_container_resume_quickly(&appender, arena, &options, keys, input))
        dare_container_append(&appender, arena, &(DareInput){0}, &output);
    if (!dare_erase_salt(arena, input, 1, &output))
        g_assert_true(output.size == input.size);
}

static Span container(Arena *arena, DareOptions options, DareContainerType type)
{
    Random random = random_seeded(1, "fuzz");
    DareAppender appender = {0};
    Writer out = writer_on(arena);
    Span frame = SPAN_NONE;
    options.random = &random;
    g_assert_null(dare_container_begin(&appender, arena, &options, type,
                                       options.generation == DARE_DRAFT, &frame));
    writer_put(&out, frame);
    for (int i = 0; i < 3; i++) {
        g_assert_null(dare_container_append(
            &appender, arena, &(DareInput){.payload = span_text(FUZZ_PAYLOAD)}, &frame));
        writer_put(&out, frame);
    }
    if (type == DARE_TREE && !dare_container_append_index(&appender, arena, &frame))
        writer_put(&out, frame);
    return writer_span(&out);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    g_autoptr(KeyStore) keys = key_store_new();
    fuzz_dare_keys(keys);
    const Key *kek = key_store_at(keys, 2);
    for (DareContainerType type = 0; type < DARE_CONTAINER_TYPES; type++) {
        add(container(arena, (DareOptions){.generation = DARE_LATER}, type));
        add(container(arena,
                      (DareOptions){.encoding = JSON_B, .recipients = &kek, .recipient_count = 1},
                      type));
        add(container(arena, (DareOptions){.encoding = JSON_C, .master = FUZZ_KEY}, type));
    }
}
