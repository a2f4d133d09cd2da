/* Opens a file of bundles in hex or base64, one record for each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/reader.h"

#include "base/bounds.h"
#include "plugins/bpsec/core/wire/pasted.h"

/* Enough of the next line to tell whether it starts a bundle. */
#define LOOKAHEAD 128

static SealFileGuess recognise(Span head)
{
    g_autoptr(Arena) arena = arena_new();
    return pasted_starts_bundle(arena, head) ? SEAL_FILE_OURS : SEAL_FILE_OTHER;
}

static size_t cut(G_GNUC_UNUSED void *state, Span bytes, bool at_end)
{
    size_t size = pasted_cut(bytes);
    return at_end || size + LOOKAHEAD <= bytes.size ? size : 2 * bytes.size + LOOKAHEAD;
}

const SealFileFormat seal_file_format = {
    .name = "bpv7-text",
    .description = "BPv7 bundles as hex or base64",
    .extensions = "hex;b64",
    .dissector = "bpv7.text",
    .is_sure = true,
    .head_size = 4 * KIB,
    .recognise = recognise,
    .cut = cut,
};
