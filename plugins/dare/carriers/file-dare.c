/* Opens DARE files, with one record for each message or container frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/seal/reader.h"

static SealFileGuess recognise(Span head)
{
    g_autoptr(Arena) arena = arena_new();
    return dare_recognise(arena, head) == DARE_YES ? SEAL_FILE_OURS : SEAL_FILE_OTHER;
}

static size_t cut(void *cutter, Span bytes, bool at_end)
{
    return dare_cut(cutter, bytes, at_end);
}

const SealFileFormat seal_file_format = {
    .name = "dare",
    .description = "DARE message or container",
    .extensions = "dare;dcon;dlog;dcat",
    .dissector = "dare.record",
    .is_sure = true,
    .head_size = LIMIT_DARE_RECOGNITION_SIZE,
    .recognise = recognise,
    .cut = cut,
    .state_size = sizeof(DareCutter),
};
