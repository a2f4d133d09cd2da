/* Files from fragments and from CFDP. An input is bundles one after another, as if each had
 * verified.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/bpsec/core/verify/files.h"
#include "test/fuzz/fuzz.h"

#define MOST_BYTES 2000

static void take_problem(const char *problem, G_GNUC_UNUSED void *context)
{
    fuzz_check_line(problem);
}

void fuzz_one(Arena *arena, Span input)
{
    g_autoptr(Files) files = files_new(MOST_BYTES);
    for (Bundle bundle; bundle_read(arena, input, &bundle) && !bundle.fault &&
                        bundle_find_type(&bundle, BLOCK_PAYLOAD);
         input = span_from(input, bundle.raw.size)) {
        File file = files_add(files, arena, &bundle);
        fuzz_touch(file.name);
        fuzz_touch(file.content);
    }
    files_list_problems(files, take_problem, NULL);
}

static Span to_cfdp(Arena *arena, const char *hex, uint64_t offset, uint64_t total_length)
{
    BundleBlock payload = {
        .type = BLOCK_PAYLOAD, .number = 1, .data = hex_decode(arena, span_text(hex))};
    Bundle bundle = {.primary = {.flags = total_length ? BUNDLE_FLAG_FRAGMENT : 0,
                                 .fragment_offset = offset,
                                 .total_length = total_length},
                     .blocks = &payload,
                     .count = 1};
    eid_from_text(arena, "ipn:1.65", &bundle.primary.destination);
    bundle.primary.source = bundle.primary.report_to = bundle.primary.destination;
    return bundle_write(arena, &bundle);
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    Writer seed = writer_on(arena);
    writer_put(&seed, to_cfdp(arena, "24 000a 00 010903 07 00 00000002 0161 0162", 0, 0));
    writer_put(&seed, to_cfdp(arena, "34 0006 00 010903", 0, 13));
    writer_put(&seed, to_cfdp(arena, "00000000 6869", 7, 13));
    add(writer_span(&seed));
    writer_put(&seed, to_cfdp(arena, "24 000a 00 010903 04 00 68690000 00000002", 0, 0));
    add(writer_span(&seed));
}
