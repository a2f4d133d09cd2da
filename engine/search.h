/* Searches bytes for the units of every protocol, across the boundaries of their pieces.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/protocol.h"

#define MOST_PROTOCOLS 4
/* Every protocol's evidence must show within this many bytes. */
#define SEARCH_OVERLAP 128

/* What is remembered of the pieces so far. Starts zeroed. */
typedef struct {
    uint8_t tail[SEARCH_OVERLAP];
    size_t tail_size;
    uint64_t memory;
    uint64_t position;
    uint64_t first_unit_end; /* up to which evidence may be of a unit that began earlier; or 0 */
} Search;

/* For each protocol, in the order in which they were added. */
typedef struct {
    Evidence evidence[MOST_PROTOCOLS];
    bool began_earlier[MOST_PROTOCOLS]; /* there is the end of a unit from before the capture */
} Finds;

void search_begin(Engine *engine);
/* Adds to `finds`. Of the haystack, the bytes and the flags are set. `search` may be NULL, unless
 * it is a lead-in. */
void search_piece(Engine *engine, Search *search, Haystack piece, Finds *finds);

Evidence finds_strongest(const Finds *finds);
