/* What the BPSec tests share: bundles to secure, keys, and a look at the result.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/vectors.h"

#include "base/bounds.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/encode/encode.h"

#define HMAC_KEY "1a2b1a2b1a2b1a2b1a2b1a2b1a2b1a2b"
#define AES_KEY "71776572747975696f7061736466676871776572747975696f70617364666768"
#define AES128_KEY "71776572747975696f70617364666768"
#define KEK "6162636465666768696a6b6c6d6e6f70"
#define IV "5477656c7665313231323132"

static inline Eid eid(const char *text)
{
    Eid parsed;
    assert_true(eid_from_text(scratch(), text, &parsed));
    return parsed;
}

static inline Bundle parsed(Span bytes)
{
    Bundle bundle;
    assert_true(bundle_read(scratch(), bytes, &bundle));
    return bundle;
}

/* The primary block of the RFC's examples, a bundle age block if wanted, and the payload. */
static inline Span plain_bundle(Span payload, bool with_age)
{
    BundleBlock blocks[] = {{.type = BLOCK_AGE, .number = 2, .data = hex("19012c")},
                            {.type = BLOCK_PAYLOAD, .number = 1, .data = payload}};
    Bundle bundle = {
        .primary = {.destination = eid("ipn:1.2"),
                    .source = eid("ipn:2.1"),
                    .report_to = eid("ipn:2.1"),
                    .sequence = 40,
                    .lifetime = 1000000},
        .blocks = with_age ? blocks : &blocks[1],
        .count = with_age ? 2 : 1,
    };
    return bundle_write(scratch(), &bundle);
}

static inline BpsecRequest payload_bib(void)
{
    static const uint64_t payload[] = {1};
    return (BpsecRequest){.type = BLOCK_BIB,
                          .targets = payload,
                          .target_count = 1,
                          .variant = VARIANT_SHA384,
                          .scope = SCOPE_ALL,
                          .key = hex(HMAC_KEY)};
}

static inline BpsecRequest payload_bcb(void)
{
    BpsecRequest request = payload_bib();
    request.type = BLOCK_BCB;
    request.flags = BLOCK_FLAG_REPLICATE;
    request.variant = VARIANT_AES256;
    request.key = hex(AES_KEY);
    request.iv = hex(IV);
    return request;
}

static inline Span secured(Span bundle, BpsecRequest request)
{
    Span result = SPAN_NONE;
    assert_null(bpsec_secure(scratch(), bundle, &request, NULL, &result));
    return result;
}

typedef struct {
    KeyStore *keys;
    BpsecVerifier *verifier;
    uint32_t frames;
} Observer;

static inline void observer_free(Observer *observer)
{
    bpsec_verifier_free(observer->verifier);
    key_store_free(observer->keys);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Observer, observer_free)

static inline void give_key(Observer *observer, KeyKind kind, Span value, const char *selector)
{
    const char *place = arena_printf(scratch(), "keys:%zu", key_store_count(observer->keys) + 1);
    key_store_add(observer->keys,
                  &(Key){.kind = kind, .value = value, .selectors = {selector}, .place = place});
}

static inline Observer observer_without_keys(void)
{
    KeyStore *keys = key_store_new();
    return (Observer){keys, bpsec_verifier_new(keys), 0};
}

static inline Observer observer_with_keys(void)
{
    Observer observer = observer_without_keys();
    give_key(&observer, KEY_BPSEC_HMAC, hex(HMAC_KEY), NULL);
    give_key(&observer, KEY_BPSEC_AES, hex(AES_KEY), NULL);
    give_key(&observer, KEY_BPSEC_AES, hex(AES128_KEY), NULL);
    give_key(&observer, KEY_BPSEC_KEK, hex(KEK), NULL);
    return observer;
}

static inline BpsecReport observe(Observer *observer, Span bytes)
{
    Bundle *bundle = ARENA_NEW(scratch(), Bundle);
    *bundle = parsed(bytes);
    return bpsec_verify(observer->verifier, scratch(), bundle, ++observer->frames);
}

/* A list of findings as a set, which a test can compare at once. */
#define FINDING(kind) (UINT64_C(1) << (kind))
static inline uint64_t set_of(const Finding *list)
{
    return list ? FINDING(list->kind) | set_of(list->next) : 0;
}

/* Of the first operation of the last block, which is a BIB if there is one. */
static inline BpsecOutcome outcome_of(Observer *observer, Span bytes)
{
    BpsecReport report = observe(observer, bytes);
    assert_true(report.block_count > 0 &&
                report.blocks[report.block_count - 1].operation_count > 0);
    return report.blocks[report.block_count - 1].operations[0].outcome;
}

/* The bundle with the one occurrence of some bytes replaced. */
static inline Span replaced(Span bytes, const char *old_hex, const char *new_hex)
{
    g_auto(GStrv) parts = g_strsplit(hex_encode(scratch(), bytes), old_hex, 0);
    assert_int_equal(g_strv_length(parts), 2);
    return hex(arena_printf(scratch(), "%s%s%s", parts[0], new_hex, parts[1]));
}

static inline void assert_verdict(BpsecOutcome outcome, Status status, const char *reason_part)
{
    assert_string_equal(status_names[outcome.verdict.status], status_names[status]);
    const char *reason = reason_text(scratch(), outcome.verdict.reason);
    if (reason_part && !strstr(reason, reason_part))
        fail_msg("\"%s\" lacks \"%s\"", reason, reason_part);
}
