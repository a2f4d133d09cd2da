/* The frames from which a unit was joined. Wireshark saves them with a packet that needs them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

/* In file scope, latest first. NULL is the empty list, and lists share their tails. */
typedef struct SealFrames {
    uint32_t frame;
    const struct SealFrames *earlier;
} SealFrames;

const SealFrames *seal_frames_add(const SealFrames *frames, uint32_t frame);

/* Call on every pass. The frames that those needed are marked too. */
void seal_depend_on(packet_info *pinfo, const SealFrames *frames);

/* The frame's Unix time, clamped so that two can be subtracted. */
static inline int64_t seal_time_ms(const packet_info *pinfo)
{
    int64_t seconds = CLAMP((int64_t)pinfo->abs_ts.secs, 0, INT64_MAX / 2000);
    return seconds * 1000 + pinfo->abs_ts.nsecs / 1000000;
}
