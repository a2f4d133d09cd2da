/* The keys in a capture's secrets blocks. Whatever they say, they give only symmetric keys that are
 * marked as the capture's, and open no file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/embedded.h"
#include "test/fuzz/fuzz.h"
#include "test/fuzz/sandbox.h"

#define SECRET "0123456789abcdef0123456789ABCDEF"

static void check_problem(G_GNUC_UNUSED void *context, const char *problem)
{
    fuzz_check_line(problem);
}

static EmbeddedKeys new_keys(void)
{
    return (EmbeddedKeys){.store = key_store_new(), .report = check_problem};
}

/* Returns the keys as lines, and frees them. */
static Span take_lines(Arena *arena, const EmbeddedKeys *keys)
{
    g_autoptr(KeyStore) store = keys->store;
    Writer lines = writer_on(arena);
    g_assert_null(key_store_demands(store));
    for (size_t i = 0; i < key_store_count(store); i++) {
        const Key *key = key_store_at(store, i);
        g_assert_true(key->owner == KEY_OF_CAPTURE &&
                      key_kind_role(key->kind) == KEY_ROLE_SYMMETRIC);
        g_assert_null(key_fault(arena, key));
        fuzz_check_line(key->name);
        writer_printf(&lines, "%s\n", key_line(arena, key));
    }
    return writer_span(&lines);
}

static Span read_block(Arena *arena, Span text)
{
    EmbeddedKeys keys = new_keys();
    embedded_keys_add(&keys, text);
    return take_lines(arena, &keys);
}

void fuzz_one(Arena *arena, Span input)
{
    EmbeddedKeys in_memory = new_keys();
    bool is_capture = embedded_keys_read_bytes(&in_memory, input);
    Span lines = take_lines(arena, &in_memory);
    if (!is_capture) {
        g_assert_true(!lines.size);
        read_block(arena, input);
        return;
    }
    EmbeddedKeys in_file = new_keys();
    g_assert_true(embedded_keys_read_path(&in_file, sandbox_write(arena, "capture", input), NULL));
    g_assert_true(span_equal(take_lines(arena, &in_file), lines));
}

typedef void (*WriteNumber)(Writer *writer, uint64_t value, size_t width);

static void write_block(Writer *out, WriteNumber write_number, uint32_t type, uint32_t first_word,
                        const char *text)
{
    size_t padding = -strlen(text) % 4;
    size_t size = 20 + strlen(text) + padding;
    write_number(out, type, 4);
    write_number(out, size, 4);
    write_number(out, first_word, 4);
    write_number(out, strlen(text), 4);
    writer_text(out, text);
    writer_zeros(out, padding);
    write_number(out, size, 4);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char *const blocks[] = {
        "bpsec aes " SECRET " source=ipn:2.* wrapped=00 label=\"a b\" # note\r\n",
        "ssp21 session-key " SECRET SECRET " address=10\ndare master base64:" SECRET " salt=00",
        "bpsec key " SECRET " kid=0x01 base-iv=00 form=ion\n",
        "include keys\nbpsec key file:keys\nbpsec require bib\n",
        "dare private-key " SECRET SECRET "\nssp21 trust-anchor " SECRET SECRET,
    };
    for (size_t i = 0; i < G_N_ELEMENTS(blocks); i++) {
        WriteNumber write_number = i % 2 ? writer_number : writer_number_le;
        Writer capture = writer_on(arena);
        write_block(&capture, write_number, PCAPNG_SECTION_BLOCK, 0x1a2b3c4d, "any size");
        write_block(&capture, write_number, PCAPNG_SECRETS_BLOCK, 0, "another type");
        write_block(&capture, write_number, PCAPNG_SECRETS_BLOCK, EMBEDDED_SECRETS_TYPE, blocks[i]);
        add(writer_span(&capture));
        add(span_text(blocks[i]));
    }
}
