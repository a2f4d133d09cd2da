/* Runs a target without libFuzzer: on its seeds, whole and cut, and on the files that are named.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */

#include "test/fuzz/fuzz.h"

#define CUTS 32

static void replay(Span input)
{
    g_assert_nonnull(input.data);
    for (size_t cut = 0; cut <= CUTS; cut++)
        LLVMFuzzerTestOneInput(input.data, input.size * cut / CUTS);
}

int main(int argc, char **argv)
{
    g_autoptr(Arena) arena = arena_new();
    fuzz_seeds(arena, replay);
    for (int i = 1; i < argc; i++) {
        g_autofree char *input = NULL;
        gsize size = 0;
        g_assert_true(g_file_get_contents(argv[i], &input, &size, NULL));
        replay(span(input, size));
    }
    return 0;
}
