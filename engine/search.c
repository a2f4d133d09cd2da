/* Searches bytes for the units of every protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/search.h"

#include "engine/layers/decoder.h"
#include "engine/state.h"

/* The security blocks of a bundle, or the members of a trailer, lie this close together. */
#define ONE_UNIT_REACH 1024
/* In one piece. */
#define COMPRESSED_TRIES 8

typedef struct {
    Search *search;
    uint64_t position; /* of the haystack's first byte */
} Scope;

void search_begin(Engine *engine)
{
    engine->decoder_marks =
        mark_table_add(&engine->marks, decoder_marks, G_N_ELEMENTS(decoder_marks));
}

static bool is_of_first_unit(const Scope *scope, Find find)
{
    Search *search = scope->search;
    uint64_t position = scope->position + find.offset;
    if (!search->first_unit_end)
        search->first_unit_end = position + (find.evidence == EVIDENCE_PART ? ONE_UNIT_REACH : 1);
    else if (find.evidence != EVIDENCE_PART)
        search->first_unit_end = MIN(search->first_unit_end, position + 1);
    return find.evidence == EVIDENCE_PART && position < search->first_unit_end;
}

/* Returns whether the bytes may hold the start of compressed data. */
static bool ask_protocols(const Engine *engine, const Haystack *haystack, const Scope *scope,
                          Finds *finds)
{
    uint32_t marks = mark_table_scan(&engine->marks, haystack->bytes);
    Haystack rest = *haystack;
    for (size_t i = 0; i < engine->protocol_count; i++) {
        rest.from = haystack->from;
        rest.has_mark = marks & engine->protocol_marks[i];
        Find find = engine->protocols[i]->search(&rest);
        while (haystack->is_lead_in && find.evidence && is_of_first_unit(scope, find)) {
            finds->began_earlier[i] = true;
            rest.from = find.offset + 1;
            find = engine->protocols[i]->search(&rest);
        }
        finds->evidence[i] = MAX(finds->evidence[i], find.evidence);
    }
    return marks & engine->decoder_marks;
}

static void search_seam(const Engine *engine, const Haystack *piece, Scope scope, Finds *finds)
{
    const Search *search = scope.search;
    uint8_t seam[2 * SEARCH_OVERLAP];
    Span head = span_head(piece->bytes, SEARCH_OVERLAP);
    span_copy(seam, span(search->tail, search->tail_size));
    span_copy(seam + search->tail_size, head);
    Haystack haystack = *piece;
    haystack.bytes = span(seam, search->tail_size + head.size);
    haystack.goes_on = true;
    haystack.is_datagram = false;
    haystack.ends_packet &= head.size == piece->bytes.size && !piece->is_datagram;
    scope.position -= search->tail_size;
    ask_protocols(engine, &haystack, &scope, finds);
}

/* For a compressed body that no layer reaches, as in a tunnel or after a loss. */
static void search_compressed(Engine *engine, Haystack haystack, Finds *finds)
{
    Span rest = haystack.bytes;
    haystack.is_lead_in = haystack.is_datagram = haystack.goes_on = false;
    for (unsigned tries = 0; tries < COMPRESSED_TRIES; tries++) {
        rest = span_from(rest, decoder_find_magic(rest));
        if (!rest.size)
            return;
        haystack.bytes = decoder_peek(engine, rest);
        ask_protocols(engine, &haystack, NULL, finds);
        rest = span_from(rest, 1);
    }
}

static void keep_tail(Search *search, Span bytes)
{
    Span last = span_tail(bytes, SEARCH_OVERLAP);
    size_t kept = MIN(search->tail_size, SEARCH_OVERLAP - last.size);
    memmove(search->tail, search->tail + search->tail_size - kept, kept);
    span_copy(search->tail + kept, last);
    search->tail_size = kept + last.size;
}

void search_piece(Engine *engine, Search *search, Haystack piece, Finds *finds)
{
    if (!piece.bytes.size)
        return;
    uint64_t no_memory = 0;
    piece.memory = search ? &search->memory : &no_memory;
    piece.keys = engine->host.keys;
    piece.scratch = engine->scratch;
    Scope scope = {search, search ? search->position : 0};
    if (search && search->tail_size)
        search_seam(engine, &piece, scope, finds);
    if (ask_protocols(engine, &piece, &scope, finds))
        search_compressed(engine, piece, finds);
    if (!search)
        return;
    search->position += piece.bytes.size;
    /* The same evidence would otherwise be found again in the next piece's frame. */
    if (finds_strongest(finds) > EVIDENCE_WEAK)
        search->tail_size = 0;
    else
        keep_tail(search, piece.bytes);
}

Evidence finds_strongest(const Finds *finds)
{
    Evidence strongest = EVIDENCE_NONE;
    for (size_t i = 0; i < MOST_PROTOCOLS; i++)
        strongest = MAX(strongest, finds->evidence[i]);
    return strongest;
}

bool engine_would_find(Engine *engine, Span bytes)
{
    Finds finds = {0};
    search_piece(engine, NULL, (Haystack){.bytes = bytes, .ends_packet = true}, &finds);
    return finds_strongest(&finds) > EVIDENCE_WEAK;
}
