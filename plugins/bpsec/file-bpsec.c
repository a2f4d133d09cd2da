/* Opens a file of bare BPv7 bundles, one record for each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/reader.h"

#include "base/bounds.h"
#include "plugins/bpsec/core/wire/bundle.h"

static SealFileGuess recognise(Span head)
{
    g_autoptr(Arena) arena = arena_new();
    Bundle bundle;
    return bundle_read(arena, head, &bundle) ? SEAL_FILE_OURS : SEAL_FILE_OTHER;
}

/* A bundle does not say how long it is, so one that is not whole asks for twice as much. */
static size_t cut(G_GNUC_UNUSED void *state, Span bytes, bool at_end)
{
    g_autoptr(Arena) arena = arena_new();
    Bundle bundle;
    if (bundle_read(arena, bytes, &bundle) && !bundle.fault)
        return bundle.raw.size;
    return at_end ? bundle_cut(arena, bytes).size : 2 * bytes.size;
}

const SealFileFormat seal_file_format = {
    .name = "bpv7",
    .description = "BPv7 bundles",
    .extensions = "cbor;bundle",
    .dissector = "bpv7",
    .is_sure = true,
    .head_size = 1 + LIMIT_BPSEC_PRIMARY_SIZE,
    .recognise = recognise,
    .cut = cut,
};
