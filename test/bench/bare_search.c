/* Searches a file as the engine does a stream that no layer reads, in full segments. The exit
 * status is 1 if anything is found.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/engine.h"
#include "engine/search.h"
#include "plugins/bpsec/core/layers/layers.h"
#include "plugins/dare/core/layers/layers.h"
#include "plugins/ssp21/core/layers/layers.h"

#define SEGMENT_SIZE 1400

int main(int argc, char **argv)
{
    g_autoptr(GMappedFile) file = argc == 2 ? g_mapped_file_new(argv[1], false, NULL) : NULL;
    if (!file) {
        g_printerr("usage: bare_search FILE\n");
        return 2;
    }
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(KeyStore) keys = key_store_new();
    g_autoptr(Engine) engine = engine_new(&(EngineHost){.lasting = arena, .keys = keys});
    engine_add_protocol(engine, &ssp21_protocol);
    engine_add_protocol(engine, &bpsec_protocol);
    engine_add_protocol(engine, &dare_protocol);
    engine_begin_frame(engine, &(Frame){.number = 1}, arena);

    Search search = {0};
    Finds finds = {0};
    for (Span rest = span(g_mapped_file_get_contents(file), g_mapped_file_get_length(file));
         rest.size; rest = span_from(rest, SEGMENT_SIZE)) {
        Haystack piece = {
            .bytes = span_head(rest, SEGMENT_SIZE), .goes_on = true, .ends_packet = true};
        search_piece(engine, &search, piece, &finds);
    }
    return finds_strongest(&finds) != EVIDENCE_NONE;
}
