/* Cutting bytes into frames, and finding the next frame after damage.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/link.h"

#include "plugins/ssp21/message.h"
#include "plugins/ssp21/tree.h"

/* Bytes before the first header, or after bytes that the capture lacks, are the end of a frame
 * that was whole on the line. They are not reported as damage. */
typedef enum {
    FOOTING_LOST,
    FOOTING_HOLE, /* lost just before this packet */
    FOOTING_SURE,
} Footing;

static proto_tree *add_undecoded(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                                 const char *what)
{
    proto_tree *tree = ssp21_add_protocol(carrier->root, view, bytes);
    proto_item_append_text(tree, ", %s", what);
    ssp21_add_info(view->pinfo, what);
    seal_add_bytes(tree, ssp21.fields[HF_UNDECODED], view, bytes, bytes);
    return tree;
}

static void dissect_noise(const Ssp21Carrier *carrier, const SealView *view, Span bytes)
{
    proto_tree *tree = add_undecoded(carrier, view, bytes, "Noise");
    Reader last = reader_on(span_tail(bytes, 1));
    ssp21_add_finding(tree, view, bytes,
                      reader_peek(&last) == SSP21_START_1 ? SSP21_STRAY_START : SSP21_NOISE, NULL);
}

static void dissect_damaged(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                            const Ssp21Frame *frame, Ssp21FrameResult result)
{
    Arena *arena = seal_packet_arena(view->pinfo);
    bool in_header = result == SSP21_FRAME_BAD_HEADER;
    proto_tree *tree = add_undecoded(carrier, view, bytes, "Damaged frame");
    Number crc = in_header ? frame->header_crc : frame->payload_crc;
    ssp21_add_frame(tree, view, frame);
    if (result == SSP21_FRAME_BAD_LENGTH)
        ssp21_add_finding(tree, view, frame->length.raw, SSP21_MALFORMED,
                          "The frame's length is not that of a payload of up to " G_STRINGIFY(
                              LIMIT_SSP21_PAYLOAD) " bytes; a receiver drops it");
    else if (!crc.raw.data)
        ssp21_add_finding(tree, view, frame->payload, SSP21_CRC_PAYLOAD,
                          "The next frame starts inside this one, so bytes were lost on the line; "
                          "a receiver drops both");
    else
        ssp21_add_finding(tree, view, crc.raw, in_header ? SSP21_CRC_HEADER : SSP21_CRC_PAYLOAD,
                          arena_printf(arena,
                                       "The %s CRC should be 0x%08x, so the frame was damaged on "
                                       "the line; a receiver drops it",
                                       in_header ? "header" : "payload", frame->computed_crc));
}

static void dissect_frame(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                          const Ssp21Frame *frame)
{
    proto_tree *tree = ssp21_add_protocol(carrier->root, view, bytes);
    ssp21_add_frame(tree, view, frame);
    ssp21_dissect_message(carrier, view, tree, frame, frame->payload);
}

/* Dissects all but a last frame that is incomplete, and returns the bytes of that one. */
static Span dissect_frames(const Ssp21Carrier *carrier, const SealView *view, Footing *footing,
                           size_t *needed)
{
    Span rest = view->bytes;
    while (rest.size) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(rest, &frame, needed);
        if (result == SSP21_FRAME_SHORT)
            break;
        Span bytes = span_head(rest, *needed);
        bool starts_packet = rest.size == view->bytes.size;
        if (result != SSP21_FRAME_NOISE && (result != SSP21_FRAME_BAD_HEADER || starts_packet))
            *footing = FOOTING_SURE;

        if (result == SSP21_FRAME_GOOD)
            dissect_frame(carrier, view, bytes, &frame);
        else if (*footing != FOOTING_SURE)
            add_undecoded(carrier, view, bytes, "End of an earlier frame");
        else if (result == SSP21_FRAME_NOISE)
            dissect_noise(carrier, view, bytes);
        else
            dissect_damaged(carrier, view, bytes, &frame, result);
        rest = span_from(rest, bytes.size);
    }
    return rest;
}

/* A frame whose end will never come: it is shown as far as it goes, and is not checked. */
static void dissect_unfinished(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                               Ssp21Finding finding, const char *detail)
{
    Ssp21Frame frame;
    size_t needed;
    proto_tree *tree = add_undecoded(carrier, view, bytes, "Incomplete frame");
    if (bytes.size >= SSP21_HEADER_SIZE &&
        ssp21_frame_read(bytes, &frame, &needed) == SSP21_FRAME_SHORT) {
        ssp21_add_frame(tree, view, &frame);
        if (finding == SSP21_TRUNCATED)
            ssp21_show_message(
                view, tree,
                span_from(span_head(bytes, needed - SSP21_CRC_SIZE), SSP21_HEADER_SIZE));
    }
    ssp21_add_finding(tree, view, bytes, finding, detail);
}

static void record_footing(Ssp21Direction *direction, const packet_info *pinfo, uint32_t from_frame,
                           Footing footing)
{
    if (!PINFO_FD_VISITED(pinfo))
        wmem_tree_insert32(direction->footing, from_frame, GUINT_TO_POINTER(footing));
}

/* Returns the footing after the piece. */
static Footing join_and_dissect(const Ssp21Carrier *carrier, const SealView *piece, Footing footing)
{
    SealStream *stream = &carrier->channel->directions[carrier->direction].stream;
    SealView view = *piece;
    Span rest = piece->bytes;
    size_t needed = 0;
    bool is_joined = seal_stream_join(stream, piece, carrier->root, "Reassembled SSP21", &view);
    if (is_joined)
        rest = dissect_frames(carrier, &view, &footing, &needed);
    else
        view = *piece;

    if (seal_missing(piece)) {
        dissect_unfinished(carrier, &view, rest, SSP21_TRUNCATED, NULL);
        seal_stream_drop(stream, piece->pinfo);
        return FOOTING_LOST;
    }
    if (rest.size)
        add_undecoded(carrier, &view, rest, "Part of a frame");
    if (rest.size && is_joined)
        seal_stream_keep(stream, &view, rest, needed);
    return footing == FOOTING_SURE ? FOOTING_SURE : FOOTING_LOST;
}

/* A serial capture has no sequence numbers. That a record was lost shows when the next holds a good
 * frame, while the frame before it is still far from its end. */
static bool follows_lost_record(const SealStream *stream, const SealView *piece)
{
    Ssp21Frame frame;
    size_t size;
    return stream->held.size && stream->held.size + piece->bytes.size < stream->needed &&
           ssp21_frame_read(piece->bytes, &frame, &size) == SSP21_FRAME_GOOD;
}

void ssp21_dissect_stream(const Ssp21Carrier *carrier, const SealView *piece, bool after_hole)
{
    packet_info *pinfo = piece->pinfo;
    Ssp21Direction *direction = &carrier->channel->directions[carrier->direction];
    seal_claim_columns(pinfo, "SSP21");
    if (!direction->footing)
        direction->footing = wmem_tree_new(wmem_file_scope());
    if (carrier->channel->is_serial && follows_lost_record(&direction->stream, piece))
        after_hole = seal_stream_drop(&direction->stream, pinfo);
    if (after_hole)
        record_footing(direction, pinfo, pinfo->num, FOOTING_HOLE);

    Footing before = GPOINTER_TO_UINT(wmem_tree_lookup32_le(direction->footing, pinfo->num));
    if (before == FOOTING_HOLE)
        ssp21_add_finding(ssp21_add_protocol(carrier->root, piece, SPAN_NONE), piece, SPAN_NONE,
                          SSP21_LOST_BYTES, NULL);
    Footing after = join_and_dissect(carrier, piece, before);
    if (after != before)
        record_footing(direction, pinfo, pinfo->num + 1, after);
}

void ssp21_dissect_datagram(const Ssp21Carrier *carrier, const SealView *view)
{
    seal_claim_columns(view->pinfo, "SSP21");
    Reader reader = reader_on(view->bytes);
    int first = reader_peek(&reader);
    uint32_t since = carrier->channel->framed_since;
    bool had_frames = since && since < view->pinfo->num;
    if (first == SSP21_START_1 || (first >= SSP21_FUNCTIONS && had_frames)) {
        Footing footing = FOOTING_SURE;
        size_t needed;
        Span rest = dissect_frames(carrier, view, &footing, &needed);
        if (seal_missing(view))
            dissect_unfinished(carrier, view, rest, SSP21_TRUNCATED, NULL);
        else if (rest.size)
            dissect_unfinished(carrier, view, rest, SSP21_MALFORMED,
                               "The datagram ends inside a frame; a receiver drops it");
        return;
    }
    proto_tree *tree = ssp21_add_protocol(carrier->root, view, view->bytes);
    if (seal_missing(view)) {
        ssp21_show_message(view, tree, view->bytes);
        ssp21_add_finding(tree, view, view->bytes, SSP21_TRUNCATED, NULL);
    } else {
        ssp21_dissect_message(carrier, view, tree, NULL, view->bytes);
    }
}
