/* Bundles that pass from node to node, and what the nodes may do to them. Node N is 192.0.2.N.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "test/unit/vectors.h"

#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/layers/judge.h"
#include "test/unit/engine_rig.h"

#define PAYLOAD "set valve 7 to 20"
#define CREATED 820540800000

enum {
    AGE_BLOCK = 2,
    PRIVATE_BLOCK = 3,
};

static inline Eid named(const char *text)
{
    Eid eid;
    assert_true(eid_from_text(scratch(), text, &eid));
    return eid;
}

static inline Bundle opened(Span bytes)
{
    Bundle bundle;
    assert_true(bundle_read(scratch(), bytes, &bundle));
    return bundle;
}

/* It is 5 ms old, and has a block of type 200. */
static inline Span numbered_bundle(uint64_t sequence, Span payload)
{
    BundleBlock blocks[] = {{.type = BLOCK_AGE, .number = AGE_BLOCK, .data = hex("05")},
                            {.type = 200, .number = PRIVATE_BLOCK, .data = hex("0102")},
                            {.type = BLOCK_PAYLOAD, .number = 1, .data = payload}};
    Bundle bundle = {.primary = {.crc_type = BUNDLE_CRC_32C,
                                 .destination = named("ipn:4.1"),
                                 .source = named("ipn:1.1"),
                                 .report_to = named("ipn:1.0"),
                                 .creation_time = CREATED,
                                 .sequence = sequence,
                                 .lifetime = 1000},
                     .blocks = blocks,
                     .count = G_N_ELEMENTS(blocks)};
    return bundle_write(scratch(), &bundle);
}

static inline Span usual_bundle(void)
{
    return numbered_bundle(7, span_text(PAYLOAD));
}

static inline Span secured_by(const char *source, Span key, Span bundle, uint64_t type,
                              uint64_t target)
{
    static uint64_t ivs;
    Writer iv = writer_on(scratch());
    writer_zeros(&iv, 4);
    writer_number(&iv, ++ivs, 8);
    bool is_bcb = type == BLOCK_BCB;
    BpsecRequest request = {.type = type,
                            .flags = is_bcb ? BLOCK_FLAG_REPLICATE : 0,
                            .targets = &target,
                            .target_count = 1,
                            .source = named(source),
                            .variant = is_bcb ? VARIANT_AES256 : VARIANT_SHA256,
                            .scope = SCOPE_ALL,
                            .key = key,
                            .iv = is_bcb ? writer_span(&iv) : SPAN_NONE};
    Span result = SPAN_NONE;
    assert_null(bpsec_secure(scratch(), bundle, &request, NULL, &result));
    return result;
}

static inline Span with_bib(Span bundle)
{
    return secured_by("ipn:1.0", RIG_KEY, bundle, BLOCK_BIB, 1);
}

static inline Span with_bcb(Span bundle)
{
    return secured_by("ipn:1.0", RIG_KEY, bundle, BLOCK_BCB, 1);
}

static inline BundleBlock *block_to_change(const Bundle *bundle, uint64_t number)
{
    BundleBlock *block = bundle->blocks;
    while (block->number != number)
        block++;
    block->raw = SPAN_NONE;
    return block;
}

static inline Span with_data(Span bytes, uint64_t number, Span data)
{
    Bundle bundle = opened(bytes);
    block_to_change(&bundle, number)->data = data;
    return bundle_write(scratch(), &bundle);
}

/* With the lowest bit of the payload's byte at offset 10 changed: a 7 becomes a 6. */
static inline Span tampered(Span bytes)
{
    Bundle bundle = opened(bytes);
    Writer data = writer_on(scratch());
    writer_put(&data, block_to_change(&bundle, 1)->data);
    data.data[10] ^= 1;
    return with_data(bytes, 1, writer_span(&data));
}

static inline Span fragment_at(Span bytes, size_t offset, size_t size)
{
    Bundle bundle = opened(bytes);
    BundleBlock *payload = block_to_change(&bundle, 1);
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.flags |= BUNDLE_FLAG_FRAGMENT;
    bundle.primary.fragment_offset = offset;
    bundle.primary.total_length = payload->data.size;
    payload->data = span_head(span_from(payload->data, offset), size);
    return bundle_write(scratch(), &bundle);
}

/* Of ipn:NODE.0, on the bundle with sequence number 7. `assertions` are in the hex of RFC 9171. */
#define RECEIVED "81f581f481f481f4"
#define DELIVERED "81f481f481f581f4"
#define DELETED "81f481f481f482f51903e8"
static inline Span status_report(unsigned node, const char *assertions, unsigned reason)
{
    Span record = hex(arena_printf(scratch(), "82018484%s%02x8202820101821b000000bf0c0afc0007",
                                   assertions, reason));
    Bundle bundle = opened(numbered_bundle(reason, record));
    bundle.primary.raw = SPAN_NONE;
    bundle.primary.flags = BUNDLE_FLAG_ADMINISTRATIVE;
    bundle.primary.source = named(arena_printf(scratch(), "ipn:%u.0", node));
    bundle.primary.destination = named("ipn:1.0");
    return bundle_write(scratch(), &bundle);
}

static inline Endpoint node_end(unsigned node, uint16_t port)
{
    return (Endpoint){{192, 0, 2, (uint8_t)node}, 4, port};
}

static inline void send_between(Rig *rig, Endpoint from, Endpoint to, Span bundle)
{
    g_autoptr(Arena) arena = arena_new();
    Input input = {.from = from, .to = to, .bytes = bundle, .ip_id = (uint16_t)++rig->frames};
    rig->time_ns += NS_PER_SECOND;
    engine_begin_frame(rig->engine, &(Frame){rig->frames, true, rig->time_ns, bundle, 0}, arena);
    engine_datagram(rig->engine, &input);
    engine_end_frame(rig->engine);
}

static inline void hop(Rig *rig, unsigned from, unsigned to, Span bundle)
{
    send_between(rig, node_end(from, 49152), node_end(to, 4556), bundle);
}

static inline void assert_has(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("\"%s\" lacks \"%s\"", text, part);
}
