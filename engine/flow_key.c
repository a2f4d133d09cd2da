/* What tells one flow from another, and its name.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/ip_address.h"
#include "engine/state.h"

static bool sends_from_side_1(const Input *input)
{
    if (input->from.port != input->to.port)
        return input->from.port > input->to.port;
    int order = memcmp(input->from.address, input->to.address, sizeof input->from.address);
    return order ? order > 0 : input->is_inbound;
}

FlowKey flow_key_of(FlowKind kind, const Input *input, const Layer *layer, unsigned *side)
{
    FlowKey key = {.kind = (uint16_t)kind, .line = input->line, .layer = (uintptr_t)layer};
    *side = sends_from_side_1(input);
    key.ends[*side] = input->from;
    key.ends[!*side] = input->to;
    return key;
}

unsigned hash_words(uint64_t seed, Span words)
{
    uint64_t hash = seed;
    for (size_t at = 0; at < words.size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, words.data + at, sizeof word);
        hash = (hash ^ hash >> 32 ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    }
    return (unsigned)(hash >> 32);
}

/* The seed is unknown to whoever made the capture. Each plugin has a copy of this code, so it is
 * taken from an address that they share. */
unsigned flow_key_hash(const void *key)
{
    return hash_words((uintptr_t)&g_ascii_table, span(key, sizeof(FlowKey)));
}

gboolean flow_key_equal(const void *first, const void *second)
{
    return span_equal(span(first, sizeof(FlowKey)), span(second, sizeof(FlowKey)));
}

const char *endpoint_host(Arena *arena, const Endpoint *end)
{
    return ip_address_text(arena, span(end->address, end->address_size));
}

const char *flow_key_name(Arena *arena, const FlowKey *key, unsigned side)
{
    if (!key->ends[side].address_size)
        return "the records";
    return arena_printf(
        arena, "the %s from %s to %s", key->kind == FLOW_UDP ? "datagrams" : "stream",
        endpoint_text(arena, &key->ends[side]), endpoint_text(arena, &key->ends[!side]));
}

uint64_t flow_host(const Flow *flow, unsigned side)
{
    FlowKey host = {.ends[0] = flow->key.ends[side], .site = flow->key.site};
    host.ends[0].port = 0;
    return flow_key_hash(&host);
}

uint64_t flow_receiver(const Flow *flow, unsigned side)
{
    return flow_host(flow, !side) << 32 | flow->key.ends[!side].port;
}
