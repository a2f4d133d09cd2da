/* The frames from which a unit was joined.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/streams.h"

/* TCP segments make a bundle, and bundles that are fragments make another. */
#define LEVELS 3

/* One of the lists that a frame depends on. */
typedef struct Need {
    const SealFrames *frames;
    struct Need *other;
} Need;

const SealFrames *seal_frames_add(const SealFrames *frames, uint32_t frame)
{
    if (frames && frames->frame == frame)
        return frames;
    SealFrames *added = wmem_new(wmem_file_scope(), SealFrames);
    *added = (SealFrames){frame, frames};
    return added;
}

static Need *needs_of(uint32_t frame)
{
    return wmem_map_lookup(seal->streams->needs, GUINT_TO_POINTER(frame));
}

static void mark(packet_info *pinfo, const SealFrames *frames, unsigned levels, size_t *budget)
{
    for (; frames; frames = frames->earlier) {
        if (frames->frame == pinfo->num)
            continue;
        seal_mark_needed(pinfo, frames->frame);
        for (const Need *need = levels > 1 ? needs_of(frames->frame) : NULL; need && *budget;
             need = need->other) {
            --*budget;
            mark(pinfo, need->frames, levels - 1, budget);
        }
    }
}

void seal_depend_on(packet_info *pinfo, const SealFrames *frames)
{
    if (!frames || (frames->frame == pinfo->num && !frames->earlier))
        return;
    size_t budget = 0; /* of lists, so that the work stays in proportion to this one */
    for (const SealFrames *frame = frames; frame; frame = frame->earlier)
        budget += LEVELS;
    mark(pinfo, frames, LEVELS, &budget);
    if (PINFO_FD_VISITED(pinfo))
        return;
    Need *need = wmem_new(wmem_file_scope(), Need);
    *need = (Need){frames, needs_of(pinfo->num)};
    wmem_map_insert(seal->streams->needs, GUINT_TO_POINTER(pinfo->num), need);
}
