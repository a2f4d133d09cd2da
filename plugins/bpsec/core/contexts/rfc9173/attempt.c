/* Tries a key on one operation, in each form that it may have.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include "base/bounds.h"
#include "crypto/aes.h"

void bpsec_attempt_begin(BpsecAttempt *attempt, Arena *arena, BpsecOperation *operation,
                         BpsecForm likeliest)
{
    attempt->arena = arena;
    attempt->operation = operation;
    attempt->input_count = 0;
    attempt->plaintext = attempt->unwrapped = NULL;
    attempt->is_padded = attempt->takes_truncated_mac = attempt->takes_clear_data = false;
    attempt->form_count = bpsec_list_forms(&operation->coverage, attempt->forms);
    for (size_t i = attempt->form_count - 1; i > 0; i--) {
        if (attempt->forms[i] == likeliest) {
            attempt->forms[i] = attempt->forms[i - 1];
            attempt->forms[i - 1] = likeliest;
        }
    }
}

uint64_t bpsec_attempt_cost(const BpsecAttempt *attempt)
{
    return attempt->form_count * key_trial_cost(attempt->operation->coverage.data.size);
}

/* Forms are reached in order. */
static BpsecInput input_at(BpsecAttempt *attempt, size_t position)
{
    if (position == attempt->input_count)
        attempt->inputs[attempt->input_count++] =
            bpsec_input(attempt->arena, &attempt->operation->coverage, attempt->forms[position]);
    return attempt->inputs[position];
}

static void adopt(BpsecAttempt *attempt, size_t position)
{
    BpsecInput input = input_at(attempt, position);
    attempt->operation->outcome.form = attempt->forms[position];
    attempt->operation->input =
        input.tail.size ? span_join(attempt->arena, input.head, input.tail) : input.head;
}

void bpsec_attempt_expect(BpsecAttempt *attempt)
{
    adopt(attempt, 0);
}

static bool fits(BpsecAttempt *attempt, Span key, size_t position)
{
    BpsecInput input = input_at(attempt, position);
    size_t chunk_size = bpsec_chunk_size(attempt->forms[position]);
    BpsecOperation *operation = attempt->operation;
    HashKind hash = HASH_SHA256;
    if (bpsec_variant_hash(operation->variant, &hash)) {
        Digest mac = hmac_of(hash, key, input.head, input.tail);
        return crypto_equal(span_head(digest_span(&mac), attempt->takes_truncated_mac
                                                             ? operation->tag.size
                                                             : mac.size),
                            operation->tag);
    }
    Span ciphertext = operation->coverage.data;
    if (!attempt->plaintext)
        attempt->plaintext = arena_bytes(attempt->arena, ciphertext.size);
    if (key.size != bpsec_variant_key_size(operation->variant))
        return false;
    if (attempt->takes_clear_data) {
        uint8_t tag[GCM_TAG_SIZE];
        gcm_seal_in_chunks(chunk_size, key, operation->iv, input.head, ciphertext,
                           attempt->plaintext, tag);
        return crypto_equal(SPAN_OF(tag), operation->tag);
    }
    if (!gcm_open_in_chunks(chunk_size, key, operation->iv, input.head, ciphertext, operation->tag,
                            attempt->plaintext))
        return false;
    operation->plaintext = span(attempt->plaintext, ciphertext.size);
    return true;
}

bool bpsec_attempt_key(BpsecAttempt *attempt, Span key)
{
    for (size_t position = 0; key.size && position < attempt->form_count; position++) {
        if (fits(attempt, key, position)) {
            adopt(attempt, position);
            return true;
        }
    }
    return false;
}

Span bpsec_attempt_unwrap(BpsecAttempt *attempt, Span kek)
{
    Span wrapped = attempt->operation->wrapped_key;
    if (wrapped.size > LIMIT_KEY_SIZE + KEY_WRAP_OVERHEAD)
        return SPAN_NONE;
    if (!attempt->unwrapped)
        attempt->unwrapped = arena_bytes(attempt->arena, wrapped.size);
    Span key = span(attempt->unwrapped, span_drop_tail(wrapped, KEY_WRAP_OVERHEAD).size);
    attempt->is_padded = false;
    if (key_unwrap(kek, wrapped, attempt->unwrapped))
        return key;
    attempt->is_padded =
        key_unwrap_with(KEY_WRAP_PADDED_VALUE(key.size), kek, wrapped, attempt->unwrapped);
    return attempt->is_padded ? key : SPAN_NONE;
}

Span bpsec_content_key(BpsecAttempt *attempt, const Key *key)
{
    bool is_kek = attempt->operation->wrapped_key.data && !key_has_selector(key, "wrapped");
    return is_kek ? bpsec_attempt_unwrap(attempt, key->value) : key->value;
}
