/* Finds the path that a copy has taken.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/copy_history.h"

#include "engine/layer.h"

/* How likely it is that one copy was made from another; least first. */
typedef enum {
    KIN_SAME_SENDER, /* it went to another neighbour */
    KIN_OTHER_SENDER,
    KIN_ADJACENT,     /* it went to the other's sender, or over the same link */
    KIN_SAME_PAYLOAD, /* verified, where several bundles may have the id */
    KIN_ADJACENT_AND_ALIKE,
} Kinship;

void history_add(CopyHistory *history, const BundleCopy *copy)
{
    if (history->count == G_N_ELEMENTS(history->copies)) {
        history->count--;
        for (size_t i = history->copies[0]->operation_count ? 1 : 0; i < history->count; i++)
            history->copies[i] = history->copies[i + 1];
    }
    history->copies[history->count++] = copy;
}

static bool has_other_sender(const BundleCopy *earlier, const BundleCopy *later)
{
    return !same_host(&earlier->hop.from, &later->hop.from) ||
           !span_equal(copy_part(earlier, COPY_PART_PREVIOUS_NODE),
                       copy_part(later, COPY_PART_PREVIOUS_NODE));
}

bool copy_has_travelled(const BundleCopy *earlier, const BundleCopy *later)
{
    return leads_to(&earlier->hop, &later->hop) || has_other_sender(earlier, later) ||
           earlier->hop.file != later->hop.file || earlier->hop.site != later->hop.site;
}

static Kinship kinship_of(const BundleCopy *earlier, const BundleCopy *later)
{
    bool is_adjacent =
        leads_to(&earlier->hop, &later->hop) || same_link(&earlier->hop, &later->hop);
    bool shares_payload = copies_share_payload(earlier, later);
    if (is_adjacent && shares_payload && earlier->status == later->status)
        return KIN_ADJACENT_AND_ALIKE;
    if (shares_payload && !copy_has_unique_id(later) &&
        copy_payload_status(earlier) == STATUS_VERIFIED)
        return KIN_SAME_PAYLOAD;
    if (is_adjacent)
        return KIN_ADJACENT;
    /* A relay may have another address on each link, or the capture may lack a hop. */
    return has_other_sender(earlier, later) ? KIN_OTHER_SENDER : KIN_SAME_SENDER;
}

/* `index` is not 0. */
static size_t index_before(const CopyHistory *history, size_t index)
{
    size_t best = 0;
    Kinship closest = KIN_SAME_SENDER;
    for (size_t i = index; i-- > 0 && closest != KIN_ADJACENT_AND_ALIKE;) {
        Kinship kinship = kinship_of(history->copies[i], history->copies[index]);
        if (i + 1 == index || kinship > closest) {
            best = i;
            closest = kinship;
        }
    }
    return best;
}

CopyHistory history_path(const CopyHistory *history)
{
    size_t indices[G_N_ELEMENTS(history->copies)] = {history->count - 1};
    size_t count = 1;
    for (; indices[count - 1] > 0; count++)
        indices[count] = index_before(history, indices[count - 1]);
    CopyHistory path = {.keeper = history->keeper};
    while (count > 0)
        history_add(&path, history->copies[indices[--count]]);
    return path;
}

const char *history_frame(Arena *arena, const CopyHistory *history, const BundleCopy *copy)
{
    const CopyKeeper *keeper = &history->keeper;
    const char *file = keeper->file_of ? keeper->file_of(keeper->context, copy) : NULL;
    return arena_printf(arena, "frame %u%s%s", copy->hop.frame, file ? " of " : "",
                        file ? file : "");
}

const char *history_sender(Arena *arena, const CopyHistory *history, const BundleCopy *copy)
{
    if (copy->hop.from.address_size)
        return endpoint_host(arena, &copy->hop.from);
    if (copy->part_sizes[COPY_PART_PREVIOUS_NODE])
        return reason_quote(arena, copy_part(copy, COPY_PART_PREVIOUS_NODE));
    return arena_printf(arena, "the sender of %s", history_frame(arena, history, copy));
}
