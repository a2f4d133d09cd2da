/* The account of a frame: whatever no layer has read is searched, and a unit that is found there is
 * `unchecked`.
 *
 * A tunnel's payload holds bytes that the host feeds again, further in. So a find stands only when
 * the frame ends, and only if it lies in no later input.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <stdlib.h>

#include "engine/state.h"

void account_begin_frame(Engine *engine)
{
    engine->inputs = engine->derived = engine->found = writer_on(engine->scratch);
}

void account_input(Engine *engine, Span bytes)
{
    writer_put(&engine->inputs, span(&bytes, sizeof bytes));
}

static size_t input_count(const Engine *engine)
{
    return engine->inputs.size / sizeof(Span);
}

static Span input_at(const Engine *engine, size_t index)
{
    return ((const Span *)(const void *)engine->inputs.data)[index];
}

Unread unread_in(const Flow *flow, unsigned side, Span bytes, const char *place)
{
    return (Unread){
        .bytes = bytes, .place = place, .has_flow = true, .key = flow->key, .side = side};
}

static bool is_in_an_input(const Engine *engine, Span bytes)
{
    for (size_t i = input_count(engine); i > 0; i--)
        if (span_contains(input_at(engine, i - 1), bytes))
            return true;
    return false;
}

static void keep_finds(Engine *engine, Unread *unread)
{
    if (!finds_strongest(&unread->finds))
        return;
    /* Bytes of the engine's own buffers are gone by then, and no input can lie in them. */
    if (!is_in_an_input(engine, unread->bytes))
        unread->bytes = SPAN_EMPTY;
    unread->first_input = input_count(engine);
    writer_put(&engine->found, span(unread, sizeof *unread));
}

Finds account_piece(Engine *engine, Unread *unread, Search *search, bool is_lead_in)
{
    Haystack piece = {.bytes = unread->bytes,
                      .goes_on = search != NULL,
                      .ends_packet = true,
                      .is_lead_in = is_lead_in};
    search_piece(engine, search, piece, &unread->finds);
    keep_finds(engine, unread);
    return unread->finds;
}

/* A unit may span packets too. Their searches share a few places, so that other traffic costs no
 * memory. */
static Search *search_of(Engine *engine, const FlowKey *key, unsigned side)
{
    unsigned hash = flow_key_hash(key) + side;
    PacketSearch *place = &engine->packet_searches[hash % PACKET_SEARCHES];
    if (place->hash != hash)
        place->search.tail_size = 0;
    place->hash = hash;
    return &place->search;
}

static void search_alone(Engine *engine, Span bytes, Finds *finds)
{
    search_piece(engine, NULL, (Haystack){.bytes = bytes, .ends_packet = true}, finds);
}

/* Around an IP header, the data of TCP or UDP is searched as it would be without the tunnel. */
static void search_ip_packet(Engine *engine, Span bytes, const IpHeader *ip, Finds *finds)
{
    Span inner = ip->is_fragment || !ip->data.data ? ip->payload : ip->data;
    size_t start = span_offset(bytes, inner);
    if (ip->is_fragment) {
        engine->account.searched -= inner.size;
        ip_fragments_add(engine, ip);
        search_alone(engine, span_head(bytes, start), finds);
        search_alone(engine, span_from(bytes, start + inner.size), finds);
        return;
    }
    bool is_datagram = ip->protocol == IP_PROTOCOL_UDP;
    unsigned side = 0;
    FlowKey key = flow_key_of(is_datagram ? FLOW_UDP : FLOW_TCP,
                              &(Input){.from = ip->from, .to = ip->to}, NULL, &side);
    Haystack piece = {.bytes = inner, .is_datagram = is_datagram, .ends_packet = true};
    search_piece(engine, search_of(engine, &key, side), piece, finds);
    /* The header may be a likeness, with a unit across it. */
    search_alone(engine, bytes, finds);
}

/* Returns whether the bytes hold an IP packet. `search` may be NULL. */
static bool search_packet(Engine *engine, const Unread *unread, Span bytes, Search *search,
                          Finds *finds)
{
    IpHeader ip;
    bool reaches_end = span_offset(unread->bytes, bytes) + bytes.size == unread->bytes.size;
    engine->account.received += bytes.size;
    engine->account.searched += bytes.size;
    if (ip_header_find(bytes, reaches_end ? unread->cut : 0, &ip)) {
        search_ip_packet(engine, bytes, &ip, finds);
        return true;
    }
    bool is_whole = bytes.size == unread->bytes.size && !unread->cut;
    Haystack piece = {.bytes = bytes,
                      .is_datagram = is_whole && unread->has_flow && unread->key.kind == FLOW_UDP,
                      .ends_packet = true};
    search_piece(engine, search, piece, finds);
    return false;
}

bool account_packet(Engine *engine, Unread *unread)
{
    Search *search = search_of(engine, &unread->key, unread->side);
    bool has_ip = search_packet(engine, unread, unread->bytes, search, &unread->finds);
    keep_finds(engine, unread);
    return has_ip || finds_strongest(&unread->finds) > EVIDENCE_WEAK;
}

static const char *name_site(Arena *arena, const Unread *unread)
{
    const char *flow = unread->has_flow && unread->key.kind != FLOW_RECORDS
                           ? flow_key_name(arena, &unread->key, unread->side)
                           : NULL;
    if (unread->place && flow)
        return arena_printf(arena, "%s, in %s", unread->place, flow);
    if (flow)
        return arena_printf(arena, "among other bytes in %s", flow);
    return unread->place ? unread->place
                         : "in a part of the frame that reaches neither TCP nor UDP";
}

static const char *ask_for_advice(const Engine *engine, const Unread *unread,
                                  const Protocol *protocol)
{
    const Endpoint *ends = unread->key.ends;
    FindSite site = {.protocol = protocol,
                     .has_flow = unread->has_flow,
                     .kind = (FlowKind)unread->key.kind,
                     .ports = {ends[unread->side].port, ends[!unread->side].port},
                     .is_payload = unread->is_payload,
                     .bytes = unread->bytes,
                     .ip_offset = unread->bytes.size};
    IpHeader ip;
    if (ip_header_find(unread->bytes, unread->cut, &ip))
        site.ip_offset = ip.offset;
    return engine->host.advise ? engine->host.advise(&site, engine->scratch) : NULL;
}

static void report(Engine *engine, Origin origin, const Unread *unread, const Protocol *protocol)
{
    const char *site = name_site(engine->scratch, unread);
    Reason *detail = reason_new(engine->scratch,
                                "At least one %s is not checked, since it lies %s, where Sealshark "
                                "does not read it",
                                protocol->unit, site);
    const char *advice = ask_for_advice(engine, unread, protocol);
    reason_advise(engine->scratch, detail, "%s",
                  advice ? advice : "check it where it travels without what is around it");
    earlier_finding(engine, origin, protocol, FINDING_UNCHECKED, reason_about(detail, site));
}

/* `is_reported` says, for each protocol, whether the frame has its finding already. */
static void report_finds(Engine *engine, Origin origin, const Unread *unread, bool *is_reported)
{
    for (size_t i = 0; i < engine->protocol_count; i++) {
        Evidence evidence = unread->finds.evidence[i];
        if (evidence > EVIDENCE_WEAK && !is_reported[i]) {
            is_reported[i] = true;
            report(engine, origin, unread, engine->protocols[i]);
        } else if (evidence == EVIDENCE_WEAK && unread->key.kind == FLOW_UDP) {
            service_doubt(engine, &(Doubt){.kind = DOUBT_DATAGRAM,
                                           .key = unread->key,
                                           .side = unread->side,
                                           .origin = origin,
                                           .protocol = engine->protocols[i]});
        }
    }
}

bool account_earlier(Engine *engine, Origin origin, Unread *unread, Search *search)
{
    bool is_reported[MOST_PROTOCOLS] = {0};
    search_piece(engine, search, (Haystack){.bytes = unread->bytes, .ends_packet = true},
                 &unread->finds);
    report_finds(engine, origin, unread, is_reported);
    return finds_strongest(&unread->finds) > EVIDENCE_WEAK;
}

bool engine_search_pieces(Engine *engine, Origin origin, const ReassemblyBuffer *pieces,
                          const char *place)
{
    Search search = {0};
    uint64_t offset = 0;
    for (Span piece; (piece = reassembly_next(pieces, &offset)).size; offset += piece.size)
        if (account_earlier(engine, origin, &(Unread){.bytes = piece, .place = place}, &search))
            return true;
    return false;
}

void flow_search(Flow *flow, unsigned side, Span bytes, const char *place)
{
    if (!bytes.size)
        return;
    Unread unread = unread_in(flow, side, bytes, place);
    account_piece(flow->engine, &unread, NULL, false);
}

void engine_derived(Engine *engine, Span bytes, const char *place)
{
    Unread unread = {.bytes = bytes, .place = place};
    writer_put(&engine->derived, span(&unread, sizeof unread));
}

void engine_quotation(Engine *engine, Span bytes)
{
    Finds finds = {0};
    account_input(engine, bytes);
    search_alone(engine, bytes, &finds);
    for (size_t i = 0; i < engine->protocol_count; i++)
        if (finds.evidence[i] > EVIDENCE_WEAK)
            mention(engine, engine->protocols[i], "quoted",
                    reason_new(engine->scratch,
                               "An ICMP error or a flow sample quotes part of a protected %s, "
                               "which is not checked there",
                               engine->protocols[i]->unit));
}

static int compare_starts(const void *first, const void *second)
{
    uintptr_t a = (uintptr_t)((const Span *)first)->data;
    uintptr_t b = (uintptr_t)((const Span *)second)->data;
    return (a > b) - (a < b);
}

/* The later inputs that lie in the bytes, by their starts. */
static size_t list_inner_inputs(Engine *engine, const Unread *unread, Span **inner)
{
    size_t count = 0;
    *inner = (void *)arena_bytes(engine->scratch,
                                 (input_count(engine) - unread->first_input) * sizeof(Span));
    for (size_t i = unread->first_input; i < input_count(engine); i++) {
        Span input = input_at(engine, i);
        if (input.size && span_contains(unread->bytes, input))
            (*inner)[count++] = input;
    }
    if (count > 1)
        qsort(*inner, count, sizeof(Span), compare_starts);
    return count;
}

static Finds search_between(Engine *engine, const Unread *unread, const Span *inner, size_t count)
{
    Finds finds = {0};
    size_t start = 0;
    for (size_t i = 0; i <= count; i++) {
        size_t end = i < count ? span_offset(unread->bytes, inner[i]) : unread->bytes.size;
        if (end > start)
            search_packet(engine, unread, span_from(span_head(unread->bytes, end), start), NULL,
                          &finds);
        if (i < count)
            start = MAX(start, end + inner[i].size);
    }
    return finds;
}

/* For the frame's own bytes, or some that the host has derived. */
static void settle_rest(Engine *engine, Unread *rest, bool *is_reported)
{
    Span *inner = NULL;
    size_t count = list_inner_inputs(engine, rest, &inner);
    if (count)
        rest->finds = search_between(engine, rest, inner, count);
    else
        search_packet(engine, rest, rest->bytes, search_of(engine, &rest->key, 0), &rest->finds);
    report_finds(engine, engine_origin(engine), rest, is_reported);
}

void account_end_frame(Engine *engine)
{
    bool is_reported[MOST_PROTOCOLS] = {0};
    /* The innermost come last, and say best where a unit lies. */
    Unread *found = (void *)engine->found.data;
    for (size_t i = engine->found.size / sizeof *found; i > 0; i--) {
        Unread *unread = &found[i - 1];
        Span *inner = NULL;
        size_t count = list_inner_inputs(engine, unread, &inner);
        if (count)
            unread->finds = search_between(engine, unread, inner, count);
        report_finds(engine, key_origin(engine, &unread->key, unread->side), unread, is_reported);
    }
    settle_rest(engine, &(Unread){.bytes = engine->frame.bytes, .cut = engine->frame.cut},
                is_reported);
    Unread *derived = (void *)engine->derived.data;
    for (size_t i = 0; i < engine->derived.size / sizeof *derived; i++) {
        ip_fragments_settle(engine, derived[i].bytes);
        settle_rest(engine, &derived[i], is_reported);
    }
}
