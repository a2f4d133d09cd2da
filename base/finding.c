/* Lists of findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/finding.h"

Place place_of(Span whole, Span part)
{
    if (!span_contains(whole, part))
        return NO_PLACE;
    return (Place){(uint32_t)span_offset(whole, part), (uint32_t)part.size};
}

Span place_in(Span whole, Place place)
{
    return span_head(span_from(whole, place.offset), place.size);
}

bool finding_in(const Finding *list, unsigned kind)
{
    while (list && list->kind != kind)
        list = list->next;
    return list != NULL;
}

void finding_append(Arena *arena, Finding **list, unsigned kind, Place place, const Reason *detail)
{
    while (*list)
        list = &(*list)->next;
    *list = ARENA_NEW(arena, Finding);
    **list = (Finding){kind, reason_copy(arena, detail), place, NULL};
}

void finding_add(Arena *arena, Finding **list, unsigned kind, Place place, const Reason *detail)
{
    if (!finding_in(*list, kind))
        finding_append(arena, list, kind, place, detail);
}

void findings_sort(Finding **list)
{
    Finding *unsorted = *list;
    *list = NULL;
    while (unsorted) {
        Finding *finding = unsorted;
        unsorted = finding->next;
        Finding **slot = list;
        while (*slot && (*slot)->kind <= finding->kind)
            slot = &(*slot)->next;
        finding->next = *slot;
        *slot = finding;
    }
}

Finding *findings_copy(Arena *arena, const Finding *list)
{
    Finding *copy = NULL;
    for (; list; list = list->next)
        finding_append(arena, &copy, list->kind, list->place, list->detail);
    return copy;
}

bool findings_equal(const Finding *a, const Finding *b)
{
    for (; a && b; a = a->next, b = b->next)
        if (a->kind != b->kind || !reason_equal(a->detail, b->detail) ||
            a->place.offset != b->place.offset || a->place.size != b->place.size)
            return false;
    return a == b;
}
