/* What RFC 9173 requires of the way a key is sent and used (§3.8.1, §4.8.1, §6.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

#include "base/bounds.h"

/* The uses of a key, besides the variants. */
enum {
    USE_WRAPS_FOR_BIB = VARIANT_SHA512 + 1,
    USE_WRAPS_FOR_BCB,
};

bool bpsec_refuse_clear_key(BpsecAttempt *attempt, const Key *fitting)
{
    static const Reason in_clear =
        REASON("The block carries its key in the clear, so anyone could have made it",
               .advice = "replace the key, and have the sender wrap it", .rule = BPSEC_RULE(40),
               .has_full_stop = true);
    BpsecOperation *operation = attempt->operation;
    Span carried = operation->wrapped_key;
    bool is_clear = fitting ? carried.size && span_equal(fitting->value, carried)
                            : carried.size <= LIMIT_KEY_SIZE && bpsec_attempt_key(attempt, carried);
    if (!is_clear)
        return false;
    operation->plaintext = SPAN_NONE;
    bpsec_settle(operation, STATUS_FAILED, BPSEC_KEY_NOT_WRAPPED, &in_clear);
    return true;
}

/* Only keys of the key file are remembered, so it bounds the table. */
void bpsec_note_key_use(BpsecVerifier *verifier, BpsecOperation *operation)
{
    const Key *key = operation->outcome.verdict.key;
    unsigned use = (unsigned)operation->variant;
    if (key->value.data != operation->content_key.data)
        use = bpsec_is_bib(operation) ? USE_WRAPS_FOR_BIB : USE_WRAPS_FOR_BCB;
    unsigned first = GPOINTER_TO_UINT(g_hash_table_lookup(verifier->key_uses, key));
    if (!first)
        g_hash_table_insert(verifier->key_uses, unconst(key), GUINT_TO_POINTER(use));
    else if (first != use)
        bpsec_flag(operation,
                   MIN(first, use) >= USE_WRAPS_FOR_BIB ? BPSEC_KEK_TWO_CONTEXTS
                                                        : BPSEC_KEY_TWO_ALGORITHMS,
                   true);
}
