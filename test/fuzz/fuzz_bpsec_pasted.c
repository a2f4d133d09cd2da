/* Bundles pasted as hex or base64.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/bpsec/core/wire/pasted.h"
#include "test/fuzz/bpsec.h"

#define BUNDLE "9f880700008201008201008201008200000085010100004100ff"

void fuzz_one(Arena *arena, Span input)
{
    pasted_starts_bundle(arena, input);

    /* No text hides a bundle on the line after it. */
    Span text = span_join(arena, input, span_text("\n" BUNDLE "\n"));
    Span last = SPAN_NONE;
    for (size_t size = 0; text.size; text = span_from(text, size)) {
        size = pasted_cut(text);
        g_assert_true(size > 0 && size <= text.size);
        last = pasted_decode(arena, span_head(text, size));
        g_assert_true(last.size < size);
        fuzz_touch(last);
    }
    g_assert_true(span_equal(last, hex_decode(arena, span_text(BUNDLE))));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Span bundle = fuzz_plain_bundle(arena);
    const char *hex = hex_encode(arena, bundle);
    const char *base64 = base64url_encode(arena, bundle);
    add(span_text(arena_printf(arena, "\xef\xbb\xbf# two\r\n%s\r\n\r\n%s\r\n", hex, base64)));
    add(span_text(arena_printf(arena, "%.64s\n%s\nand some words\n", base64, base64 + 64)));
    add(span_text(arena_printf(arena, "0x9f, 0x89, 0x07,\n  %s", hex + 6)));
}
