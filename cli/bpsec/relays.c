/* What the relays of a scenario do to bundles, when they do no wrong.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/relays.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "cli/bpsec/forwarding.h"
#include "cli/bpsec/terms.h"

#define FIRST_RELAY_NODE 101 /* past the flows' sources */
#define PREVIOUS_NODE_BLOCK 9
#define DELAY_US 500

void relays_open(Relays *relays, Flow *flow, unsigned count)
{
    *relays = (Relays){.flow = flow, .count = count};
    for (unsigned relay = 1; relay <= count; relay++) {
        Carrier *carrier = relays_carrier(relays, relay);
        *carrier = (Carrier){.capture = flow->carrier.capture,
                             .transport = flow->carrier.transport,
                             .segment = flow->carrier.segment,
                             .relay = {(uint8_t)relay, (uint8_t)(relay < count ? relay + 1 : 0)}};
        carrier_open(carrier, flow->number, (uint16_t)flow->plan->port);
    }
}

void relays_close(Relays *relays)
{
    for (unsigned relay = 1; relay <= relays->count; relay++)
        carrier_close(relays_carrier(relays, relay));
}

Carrier *relays_carrier(Relays *relays, unsigned hop)
{
    return hop ? &relays->onward[hop - 1] : &relays->flow->carrier;
}

void relays_wait(const Relays *relays)
{
    relays->flow->carrier.capture->file.now += DELAY_US;
}

/* Of a relay or the destination. */
static Eid node_id(const Relays *relays, unsigned node)
{
    Arena *arena = relays->flow->scratch;
    Eid eid;
    unsigned number = node > relays->count ? 1 : FIRST_RELAY_NODE + node - 1;
    eid_from_text(arena, arena_printf(arena, "ipn:%u.0", number), &eid);
    return eid;
}

static BundleBlock with_next_hop(Arena *arena, BundleBlock block)
{
    Reader reader = reader_on(block.data);
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, cbor_enter(&reader, CBOR_ARRAY).count);
    cbor_write_uint(&out, cbor_read_uint(&reader).value);
    cbor_write_uint(&out, cbor_read_uint(&reader).value + 1);
    block.raw = SPAN_NONE;
    block.data = writer_span(&out);
    return block;
}

Span relays_forward(const Relays *relays, unsigned relay, Span bundle)
{
    Arena *arena = relays->flow->scratch;
    Bundle received;
    bundle_read(arena, bundle, &received);
    Bundle sent = {.primary = received.primary,
                   .blocks = ARENA_ARRAY(arena, BundleBlock, received.count + 1)};
    sent.blocks[sent.count++] = (BundleBlock){.type = BLOCK_PREVIOUS_NODE,
                                              .number = PREVIOUS_NODE_BLOCK,
                                              .data = node_id(relays, relay).raw};
    for (size_t i = 0; i < received.count; i++) {
        BundleBlock block = received.blocks[i];
        if (block.type != BLOCK_PREVIOUS_NODE)
            sent.blocks[sent.count++] =
                block.type == BLOCK_HOP_COUNT ? with_next_hop(arena, block) : block;
    }
    return bundle_write(arena, &sent);
}

static Span deletion_report(const Relays *relays, unsigned node, Span bundle, uint64_t reason_code)
{
    const Flow *flow = relays->flow;
    Bundle subject;
    bundle_read(flow->scratch, bundle, &subject);
    StatusReport report = {
        .asserts[REPORTED_DELETED] = true, .reason_code = reason_code, .subject = subject.primary};
    /* The flows share the nodes. */
    uint64_t sequence = flow->message * LIMIT_SCENARIO_FLOWS + flow->number;
    return report_bundle(flow->scratch, &report, node_id(relays, node),
                         flow_now(flow) / 1000 - DTN_EPOCH_MS, sequence);
}

void relays_report_deletion(Relays *relays, unsigned node, Span bundle, uint64_t reason_code)
{
    Flow *flow = relays->flow;
    Span report = deletion_report(relays, node, bundle, reason_code);
    for (unsigned sender = node; sender > 0; sender--) {
        Annotation annotation =
            flow_annotation(flow, "The report that bundle %" PRIu64 " was deleted", flow->message);
        annotation.lesson =
            (Lesson){.purpose = arena_printf(flow->scratch, "It tells the source why: %s",
                                             reason_code_name(reason_code)),
                     .section = reason_code < REASON_CODE_MISSING_OPERATION ? "RFC 9171 6.1.1"
                                                                            : "RFC 9172 7.1"};
        if (sender == node)
            expect_finding(&annotation, "bundle_deleted");
        else
            report = relays_forward(relays, sender, report);
        relays_wait(relays);
        carrier_send(relays_carrier(relays, sender - 1), SERVER, report, &annotation);
    }
}
