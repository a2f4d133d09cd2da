/* The names that capturing programs give the files of a ring buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/ring_name.h"

static const struct {
    const char *expression;
    unsigned first_number;
} patterns[] = {
    /* dumpcap counts from 1, though it goes on with 0 after 99999. */
    {"^(?<start>.*)_(?<number>\\d{5})_\\d{14}(\\.[^/]*)?$", 1},
    {"^(?<start>.*)_\\d{14}_(?<number>\\d{5})(\\.[^/]*)?$", 1},
    {"^(?<start>.*\\.p?cap(ng)?)(?<number>\\d{0,6})$", 0},
};

const char *path_without_compression(Arena *arena, const char *path)
{
    static const char *const endings[] = {".gz", ".zst", ".lz4"};
    for (size_t i = 0; i < G_N_ELEMENTS(endings); i++)
        if (g_str_has_suffix(path, endings[i]))
            return arena_string(arena, span(path, strlen(path) - strlen(endings[i])));
    return path;
}

static RingName read_name(Arena *arena, const char *expression, const char *path)
{
    g_autoptr(GRegex) pattern = g_regex_new(expression, G_REGEX_RAW | G_REGEX_DOTALL, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (!g_regex_match(pattern, path_without_compression(arena, path), 0, &match))
        return (RingName){0};
    g_autofree char *start = g_match_info_fetch_named(match, "start");
    g_autofree char *number = g_match_info_fetch_named(match, "number");
    return (RingName){.ring = arena_printf(arena, "%s %s", expression, start),
                      .number = (unsigned)g_ascii_strtoull(number, NULL, 10)};
}

RingName ring_name(Arena *arena, const char *path)
{
    RingName name = {0};
    for (size_t i = 0; i < G_N_ELEMENTS(patterns) && !name.ring; i++) {
        name = read_name(arena, patterns[i].expression, path);
        name.first_number = patterns[i].first_number;
    }
    return name;
}

static bool is_one_ring(RingName earlier, RingName later)
{
    return earlier.ring && g_strcmp0(earlier.ring, later.ring) == 0;
}

/* How far the number before the ending rises. 0 if that tells nothing, as when a time carries from
 * 1259 to 1300, or a date from 0131 to 0201. */
static unsigned plain_step(const char *earlier, const char *later)
{
    static const char expression[] = "^(?<start>(.*\\D)?)(?<number>\\d{1,6})(\\.[a-z]+)?$";
    g_autoptr(Arena) arena = arena_new();
    RingName from = read_name(arena, expression, earlier);
    RingName to = read_name(arena, expression, later);
    if (!is_one_ring(from, to) || to.number <= from.number)
        return 0;
    bool is_carry = from.number % 100 < 60 && to.number % 100 <= 1;
    return is_carry ? 0 : to.number - from.number;
}

void ring_count_step(RingSteps *steps, const char *earlier, const char *later)
{
    unsigned step = plain_step(earlier, later);
    steps->of_one += step == 1;
    steps->longer += step > 1;
}

unsigned ring_missing_between(RingSteps steps, const char *earlier, const char *later)
{
    g_autoptr(Arena) arena = arena_new();
    RingName from = ring_name(arena, earlier);
    RingName to = ring_name(arena, later);
    if (!is_one_ring(from, to)) {
        bool is_count = steps.of_one && steps.of_one >= steps.longer;
        return is_count ? MAX(plain_step(earlier, later), 1) - 1 : 0;
    }
    if (to.number > from.number)
        return to.number - from.number - 1;
    bool has_started_again = to.number < from.number && to.number > to.first_number;
    return has_started_again ? to.number - to.first_number : 0;
}
