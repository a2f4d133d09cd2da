/* Builds DARE messages and containers for tests, and tells in one line what the verifier says.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "keyfile/keyfile.h"
#include "keyfile/value.h"
#include "plugins/dare/core/encode/encode.h"
#include "plugins/dare/core/verify/asymmetric.h"
#include "plugins/dare/core/verify/file.h"
#include "plugins/dare/core/wire/recognise.h"
#include "test/unit/dare_examples.h"
#include "test/unit/vectors.h"

#define assert_lacks(text, part)                                                                   \
    do {                                                                                           \
        const char *whole = (text);                                                                \
        if (whole && strstr(whole, part))                                                          \
            fail_msg("\"%s\" has \"%s\"", whole, part);                                            \
    } while (0)

static inline Random *dice(void)
{
    static Random random;
    if (!random.seeded)
        random = random_seeded(1, "dare tests");
    return &random;
}

static inline Key *raw_key(KeyKind kind, KeyAlgorithm algorithm, Span value)
{
    Key *key = ARENA_NEW(scratch(), Key);
    *key = (Key){
        .kind = kind, .algorithm = algorithm, .value = value, .place = "keys:1", .name = "keys:1"};
    return key;
}

static inline Key *random_key(KeyKind kind, KeyAlgorithm algorithm, size_t size)
{
    return raw_key(kind, algorithm, random_bytes(dice(), scratch(), size));
}

static inline Key *key_from(KeyKind kind, const char *value)
{
    Key *key = raw_key(kind, KEY_ALG_UNSTATED, SPAN_NONE);
    assert_null(key_read_value(scratch(), key, value, NULL));
    return key;
}

static inline Key *rsa_private(void)
{
    return key_from(KEY_DARE_PRIVATE, arena_printf(scratch(), "base64:%s", TEST_RSA_PRIVATE));
}

static inline Key *public_half(const Key *key)
{
    Key *half =
        raw_key(KEY_DARE_PUBLIC, key->algorithm, dare_public_value(scratch(), key, key->algorithm));
    half->rsa = key->rsa;
    return half;
}

static inline Key *with_option(const Key *key, const char *name, const char *value)
{
    Key *copy = ARENA_NEW(scratch(), Key);
    *copy = *key;
    assert_null(key_set_option(scratch(), copy, name, value));
    return copy;
}

/* The list ends with NULL. */
static inline KeyStore *store_of(const Key *const *keys)
{
    static GPtrArray *stores; /* reachable, so no leak */
    stores = stores ? stores : g_ptr_array_new();
    KeyStore *store = key_store_new();
    g_ptr_array_add(stores, store);
    for (; *keys; keys++)
        key_store_add(store, *keys);
    return store;
}
#define KEYS(...) store_of((const Key *[]){__VA_ARGS__, NULL})
#define NO_KEYS KEYS(NULL)
#define LIST(...) ((const Key *[]){__VA_ARGS__})

static inline Span message_of(DareOptions options, DareInput input)
{
    Span message = SPAN_NONE;
    options.random = dice();
    input.payload = input.payload.data ? input.payload : span_text(EXAMPLE_TEXT);
    assert_null(dare_message_write(scratch(), &options, &input, &message));
    return message;
}

/* Frame n holds `size` bytes of the value n. */
static inline Span *frames_of(DareOptions options, DareContainerType type, bool is_linked,
                              size_t count, size_t size)
{
    Span *frames = ARENA_ARRAY(scratch(), Span, count + 1);
    DareAppender appender;
    options.random = dice();
    assert_null(dare_container_begin(&appender, scratch(), &options, type, is_linked, frames));
    for (size_t i = 1; i < count; i++)
        assert_null(dare_container_append(
            &appender, scratch(), &(DareInput){.payload = repeated((uint8_t)i, size)}, &frames[i]));
    return frames;
}

static inline Span joined(const Span *frames)
{
    Writer out = writer_on(scratch());
    for (; frames->data; frames++)
        writer_put(&out, *frames);
    return writer_span(&out);
}

static inline size_t offset_of(Span bytes, Span part)
{
    size_t offset = 0;
    while (offset < bytes.size && !span_equal(span_head(span_from(bytes, offset), part.size), part))
        offset++;
    assert_true(offset < bytes.size);
    return offset;
}

static inline Span replaced(Span bytes, Span old, Span new)
{
    size_t offset = offset_of(bytes, old);
    return span_join(scratch(), span_join(scratch(), span_head(bytes, offset), new),
                     span_from(bytes, offset + old.size));
}

/* The frame with other text in its header. */
static inline Span edited(Span frame, const char *old, const char *new)
{
    DareEnvelope envelope = dare_envelope_read(scratch(), frame);
    return dare_frame_write(scratch(),
                            replaced(envelope.records[0].content, span_text(old), span_text(new)),
                            envelope.payload, envelope.records[2].content);
}

static inline Span with_payload_changed(Span bytes)
{
    DareEnvelope envelope = dare_envelope_read(scratch(), bytes);
    return with_bit_flipped(bytes, 8 * span_offset(bytes, envelope.payload));
}

typedef struct {
    DareItem *items;
    size_t count;
} Outcome;

static inline Outcome outcome_of(KeyStore *keys, Span bytes)
{
    g_autoptr(DareVerifier) verifier = dare_verifier_new(scratch(), keys);
    DareFile file = dare_file(verifier, bytes);
    Writer items = writer_on(scratch());
    writer_reserve(&items, sizeof(DareItem));
    for (DareItem item; dare_file_next(&file, scratch(), &item);)
        writer_put(&items, span(&item, sizeof item));
    return (Outcome){(void *)items.data, file.count};
}

static inline DareItem *only_item(KeyStore *keys, Span bytes)
{
    Outcome outcome = outcome_of(keys, bytes);
    assert_int_equal(outcome.count, 1);
    return outcome.items;
}

/* "!truncated decrypt=failed ", findings first. */
static inline const char *told(const DareItem *item)
{
    Writer out = writer_on(scratch());
    for (const Finding *finding = item->result->findings; finding; finding = finding->next)
        writer_text(&out, arena_printf(scratch(), "!%s ", dare_finding_types[finding->kind].tag));
    for (const DareCheck *check = item->result->checks;
         check < item->result->checks + item->result->check_count; check++)
        writer_text(&out, arena_printf(scratch(), "%s=%s ", check_names[check->kind],
                                       status_names[check->verdict.status]));
    return writer_string(&out);
}

static inline const char *reason_of(const DareItem *item, CheckKind kind)
{
    for (size_t i = 0; i < item->result->check_count; i++)
        if (item->result->checks[i].kind == kind)
            return reason_text(scratch(), item->result->checks[i].verdict.reason);
    return NULL;
}

static inline bool shows(const DareItem *item, Span payload)
{
    Span clear = dare_clear_payload(&item->content);
    return clear.data && span_equal(clear, payload);
}

static inline bool shows_nothing(const DareItem *item)
{
    for (size_t i = 0; i < item->content.count; i++)
        if (item->content.pieces[i].clear.data)
            return false;
    return true;
}
