/* The names that capturing programs give the files of a ring buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/ring_name.h"

/* dumpcap counts from 1, and goes on with 0 after 99999. */
#define LAST_FIRST_NUMBER 1U

static const char *const patterns[] = {
    "^(?<start>.*)_(?<number>\\d{5})_\\d{14}(?<end>\\.[^/]*)?$",
    "^(?<start>.*)_\\d{14}_(?<number>\\d{5})(?<end>\\.[^/]*)?$",
    "^(?<start>.*\\.p?cap)(?<number>\\d{0,6})(?<end>)$",
};

const char *path_without_compression(Arena *arena, const char *path)
{
    static const char *const endings[] = {".gz", ".zst", ".lz4"};
    for (size_t i = 0; i < G_N_ELEMENTS(endings); i++)
        if (g_str_has_suffix(path, endings[i]))
            return arena_string(arena, span(path, strlen(path) - strlen(endings[i])));
    return path;
}

RingName ring_name(Arena *arena, const char *path)
{
    const char *plain = path_without_compression(arena, path);
    for (size_t i = 0; i < G_N_ELEMENTS(patterns); i++) {
        g_autoptr(GRegex) pattern = g_regex_new(patterns[i], G_REGEX_RAW | G_REGEX_DOTALL, 0, NULL);
        g_autoptr(GMatchInfo) match = NULL;
        if (!g_regex_match(pattern, plain, 0, &match))
            continue;
        g_autofree char *start = g_match_info_fetch_named(match, "start");
        g_autofree char *number = g_match_info_fetch_named(match, "number");
        return (RingName){arena_printf(arena, "%zu %s", i, start),
                          (unsigned)g_ascii_strtoull(number, NULL, 10)};
    }
    return (RingName){0};
}

unsigned ring_missing_between(RingName earlier, RingName later)
{
    if (!earlier.ring || g_strcmp0(earlier.ring, later.ring) != 0)
        return 0;
    if (later.number > earlier.number)
        return later.number - earlier.number - 1;
    bool has_started_again = later.number < earlier.number && later.number > LAST_FIRST_NUMBER;
    return has_started_again ? later.number - LAST_FIRST_NUMBER : 0;
}
