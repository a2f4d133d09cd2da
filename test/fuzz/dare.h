/* What the targets for DARE's messages and containers share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/encode/encode.h"
#include "plugins/dare/core/verify/file.h"
#include "plugins/dare/core/wire/recognise.h"
#include "test/fuzz/fuzz.h"

/* Reads every item. Nothing is decrypted after a failed MAC, and no payload but the seeds' has a
 * good one. */
static inline void fuzz_dare_file(Arena *arena, KeyStore *keys, Span input)
{
    dare_recognise(arena, input);
    g_autoptr(DareVerifier) verifier = dare_verifier_new(arena, keys);
    g_autoptr(Arena) scratch = arena_new();
    DareFile file = dare_file(verifier, input);
    for (DareItem item; dare_file_next(&file, scratch, &item); arena_clear(scratch)) {
        g_assert_true(file.count <= input.size);
        fuzz_touch(dare_file_name(&item.envelope));
        for (size_t i = 0; i < item.content.count; i++)
            fuzz_touch(item.content.pieces[i].clear);
        for (size_t i = 0; i < item.result->check_count; i++) {
            const DareCheck *check = &item.result->checks[i];
            fuzz_check_verdict(&check->verdict);
            fuzz_touch(check->input);
            Span clear =
                check->kind == CHECK_MAC ? item.content.pieces[check->piece].clear : SPAN_NONE;
            g_assert_true(!clear.size || check->verdict.status != STATUS_FAILED);
            if (clear.size && check->verdict.status == STATUS_VERIFIED)
                g_assert_true(span_is(clear, FUZZ_PAYLOAD) || span_starts(clear, "{"));
        }
    }
}

/* The key of a recipient, and that of a signer. */
static inline void fuzz_dare_keys(KeyStore *keys)
{
    fuzz_add_key(keys, KEY_DARE_PRIVATE, KEY_ALG_X25519);
    fuzz_add_key(keys, KEY_DARE_PRIVATE, KEY_ALG_ED25519);
    fuzz_add_key(keys, KEY_DARE_KEK, KEY_ALG_UNSTATED);
    fuzz_add_key(keys, KEY_DARE_MASTER, KEY_ALG_UNSTATED);
}
