/* Opens DARE files, with one record for each message or container frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/seal/reader.h"

typedef struct {
    DareCutter cutter;
    bool has_begun;
    bool is_nest; /* the file is other JSON with envelopes in it, and so one record */
} Cutting;

static SealFileGuess recognise(Span head)
{
    g_autoptr(Arena) arena = arena_new();
    if (dare_recognise(arena, head) == DARE_YES || dare_is_nest(arena, head))
        return SEAL_FILE_OURS;
    DareGuess damaged = dare_recognise_damaged(arena, head);
    if (damaged != DARE_NO)
        return damaged == DARE_YES ? SEAL_FILE_OURS : SEAL_FILE_OURS_AT_LAST;
    /* A head that is only a part of the file has the size that was asked for, and is always cut. */
    bool is_whole = head.size % LIMIT_DARE_RECOGNITION_SIZE != 0;
    if (is_whole && dare_holds_envelopes(arena, head))
        return SEAL_FILE_OURS_AT_LAST;
    return dare_starts_json(head) ? SEAL_FILE_UNDECIDED : SEAL_FILE_OTHER;
}

static size_t cut(void *state, Span bytes, bool at_end)
{
    Cutting *cutting = state;
    if (!cutting->has_begun) {
        g_autoptr(Arena) arena = arena_new();
        cutting->is_nest = dare_is_nest(arena, bytes);
        cutting->has_begun = true;
    }
    if (cutting->is_nest)
        return at_end ? bytes.size : 2 * bytes.size;
    return dare_cut(&cutting->cutter, bytes, at_end);
}

const SealFileFormat seal_file_format = {
    .name = "dare",
    .description = "DARE message or container",
    .extensions = "dare;dcon;dlog;dcat",
    .dissector = "dare.record",
    .is_sure = true,
    .takes_damaged = true,
    .head_size = LIMIT_DARE_RECOGNITION_SIZE,
    .recognise = recognise,
    .cut = cut,
    .state_size = sizeof(Cutting),
};
