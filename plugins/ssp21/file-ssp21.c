/* Opens a raw log of a serial line: one record for each frame, and for the noise between.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/reader.h"
#include "plugins/ssp21/core/wire/frame.h"

/* A log may begin anywhere, and a whole frame with both CRCs right is no accident. But a capture in
 * a format without a magic number holds such frames too, with headers of its own between them. */
static SealFileGuess recognise(Span head)
{
    size_t start = 0;
    size_t frames = 0;
    size_t framed = 0;
    size_t size = 0;
    for (Span rest = head; rest.size; rest = span_from(rest, size)) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(rest, &frame, &size);
        if (result == SSP21_FRAME_GOOD && !frames++)
            start = head.size - rest.size;
        if (frames && result != SSP21_FRAME_NOISE)
            framed += MIN(size, rest.size);
    }
    if (!frames || 2 * framed < head.size - start)
        return SEAL_FILE_OTHER;
    bool is_all_frames = framed == head.size - start && frames > 1;
    return is_all_frames || start == 0 ? SEAL_FILE_OURS : SEAL_FILE_OURS_AT_LAST;
}

static size_t cut(void *state G_GNUC_UNUSED, Span bytes, bool at_end)
{
    /* With two frames in view, the cut does not depend on how the file was read. */
    if (!at_end && bytes.size < 2 * SSP21_LARGEST_FRAME)
        return 2 * SSP21_LARGEST_FRAME;
    Ssp21Frame frame;
    size_t size;
    ssp21_frame_read(span_head(bytes, 2 * SSP21_LARGEST_FRAME), &frame, &size);
    return size;
}

const SealFileFormat seal_file_format = {
    .name = "ssp21",
    .description = "SSP21 serial log",
    .extensions = "ssp21",
    .dissector = "ssp21.serial",
    .head_size = 4 * SSP21_LARGEST_FRAME,
    .recognise = recognise,
    .cut = cut,
};
