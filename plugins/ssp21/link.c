/* Cutting bytes into frames, and finding the next frame after damage.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/link.h"

#include "base/crc.h"
#include "plugins/ssp21/message.h"
#include "plugins/ssp21/tree.h"

#define UNIT "SSP21 frame"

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
    static const Reason bad_length =
        REASON("The frame's length is not that of a payload of up to " G_STRINGIFY(
            LIMIT_SSP21_PAYLOAD) " bytes, and a receiver drops it");
    static const Reason overlapped = REASON("The next frame starts inside this one, so bytes were "
                                            "lost on the line, and a receiver drops both");
    Arena *arena = seal_packet_arena(view->pinfo);
    bool in_header = result == SSP21_FRAME_BAD_HEADER;
    proto_tree *tree = add_undecoded(carrier, view, bytes, "Damaged frame");
    Number crc = in_header ? frame->header_crc : frame->payload_crc;
    ssp21_add_frame(tree, view, frame);
    if (result == SSP21_FRAME_BAD_LENGTH)
        ssp21_add_finding(tree, view, frame->length.raw, SSP21_MALFORMED, &bad_length);
    else if (!crc.raw.data)
        ssp21_add_finding(tree, view, frame->payload, SSP21_CRC_PAYLOAD, &overlapped);
    else
        ssp21_add_finding(tree, view, crc.raw, in_header ? SSP21_CRC_HEADER : SSP21_CRC_PAYLOAD,
                          reason_exact(arena,
                                       "The %s CRC should be 0x%08x, so the frame was damaged on "
                                       "the line, and a receiver drops it",
                                       in_header ? "header" : "payload", frame->computed_crc));
}

static void dissect_frame(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                          const Ssp21Frame *frame)
{
    proto_tree *tree = ssp21_add_protocol(carrier->root, view, bytes);
    ssp21_add_frame(tree, view, frame);
    ssp21_dissect_message(carrier, view, tree, frame, frame->payload);
}

static Ssp21Direction *direction_of(const Ssp21Carrier *carrier)
{
    return &carrier->channel->directions[carrier->direction];
}

/* A few stray bytes are line noise. More than a CRC's worth may be a message whose start was lost
 * or changed, unless they are the end of one that began before the capture did. */
static void count_stray_bytes(const Ssp21Carrier *carrier, packet_info *pinfo, size_t size,
                              bool is_adrift)
{
    Ssp21Direction *direction = direction_of(carrier);
    if (PINFO_FD_VISITED(pinfo) || (is_adrift && !direction->lacks_start))
        return;
    if (direction->lacks_start && !direction->stray_size)
        seal_mention_late_start(pinfo, ssp21.findings, UNIT);
    size_t harmless = direction->lacks_start ? SSP21_LARGEST_FRAME : SSP21_CRC_SIZE;
    bool was_harmless = direction->stray_size <= harmless;
    direction->stray_size += size;
    if (was_harmless && direction->stray_size > harmless)
        seal_note_finding(pinfo, ssp21.findings, FINDING_UNCHECKED,
                          "%zu bytes belong to no " UNIT ", and may be one whose start was lost or "
                          "changed",
                          direction->stray_size);
}

static void note_frame_start(const Ssp21Carrier *carrier, const packet_info *pinfo)
{
    if (!PINFO_FD_VISITED(pinfo)) {
        direction_of(carrier)->stray_size = 0;
        direction_of(carrier)->lacks_start = false;
    }
}

/* A frame that was put together from several serial records may lack one of them. Only a CRC that
 * is off by a byte or two shows that the line is to blame. */
static bool may_lack_record(const Ssp21Frame *frame, Ssp21FrameResult result)
{
    if (result != SSP21_FRAME_BAD_HEADER && result != SSP21_FRAME_BAD_PAYLOAD)
        return false;
    bool in_header = result == SSP21_FRAME_BAD_HEADER;
    Number crc = in_header ? frame->header_crc : frame->payload_crc;
    return !crc.raw.data ||
           !crc_ssp21_is_off_by_a_burst((uint32_t)crc.value ^ frame->computed_crc,
                                        in_header ? SSP21_HEADER_SIZE - SSP21_CRC_SIZE
                                                  : frame->payload.size);
}

static void dissect_patched(const Ssp21Carrier *carrier, const SealView *view, Span bytes)
{
    proto_tree *tree = add_undecoded(carrier, view, bytes, "Incomplete frame");
    ssp21_add_finding(tree, view, bytes, SSP21_LOST_BYTES, NULL);
    seal_note_finding(view->pinfo, ssp21.findings, FINDING_UNCHECKED,
                      "%zu bytes from several records do not make up the " UNIT " that they begin: "
                      "the capture lacks a record, or the line lost or garbled many bytes",
                      bytes.size);
    if (!PINFO_FD_VISITED(view->pinfo))
        carrier->channel->lost_in[carrier->direction] = view->pinfo->num;
}

/* Dissects all but a last frame that is incomplete, and returns the bytes of that one. While
 * `*is_adrift`, bytes are the end of a frame that was whole on the line, and are no damage. The
 * first `earlier` bytes came in earlier serial records. */
static Span dissect_frames(const Ssp21Carrier *carrier, const SealView *view, size_t earlier,
                           bool *is_adrift, size_t *needed)
{
    Span rest = view->bytes;
    while (rest.size) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(rest, &frame, needed);
        if (result == SSP21_FRAME_SHORT)
            break;
        Span bytes = span_head(rest, *needed);
        /* A whole frame is not the end of an earlier one. */
        if (*is_adrift && rest.data == view->bytes.data && ssp21_starts_with_damaged_header(rest)) {
            *is_adrift = false;
            note_frame_start(carrier, view->pinfo);
        }
        /* After a gap, the start bytes alone may be any two of a payload. */
        if (result != SSP21_FRAME_NOISE && (result != SSP21_FRAME_BAD_HEADER || !*is_adrift)) {
            *is_adrift = false;
            note_frame_start(carrier, view->pinfo);
        } else {
            count_stray_bytes(carrier, view->pinfo, bytes.size, *is_adrift);
        }

        if (result == SSP21_FRAME_GOOD)
            dissect_frame(carrier, view, bytes, &frame);
        else if (*is_adrift)
            add_undecoded(carrier, view, bytes, "End of an earlier frame");
        else if (result == SSP21_FRAME_NOISE)
            dissect_noise(carrier, view, bytes);
        else if (view->bytes.size - rest.size >= earlier || !may_lack_record(&frame, result))
            dissect_damaged(carrier, view, bytes, &frame, result);
        else {
            dissect_patched(carrier, view, bytes);
            *is_adrift = true;
        }
        rest = span_from(rest, bytes.size);
    }
    return rest;
}

/* A frame whose end will never come: it is shown as far as it goes, and is not checked. */
static void dissect_unfinished(const Ssp21Carrier *carrier, const SealView *view, Span bytes,
                               Ssp21Finding finding, const Reason *detail)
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

static void note_cut(const SealView *view)
{
    seal_note_finding(view->pinfo, ssp21.findings, FINDING_UNCHECKED,
                      "The snapshot length cut %zu bytes off this packet, so any SSP21 message "
                      "with bytes there is not checked",
                      seal_missing(view));
}

static void lose_footing(const Ssp21Carrier *carrier, packet_info *pinfo)
{
    if (PINFO_FD_VISITED(pinfo))
        return;
    Ssp21Direction *direction = direction_of(carrier);
    seal_stream_drop(&direction->stream, pinfo);
    direction->stream.is_adrift = true;
    direction->lacks_start = false;
    carrier->channel->lost_in[carrier->direction] = pinfo->num;
}

static void note_lost_bytes(const Ssp21Carrier *carrier, packet_info *pinfo)
{
    seal_note_finding(pinfo, ssp21.findings, SSP21_LOST_BYTES, "%s",
                      ssp21_finding_types[SSP21_LOST_BYTES].summary);
    lose_footing(carrier, pinfo);
}

static void join_and_dissect(const Ssp21Carrier *carrier, const SealView *piece)
{
    SealStream *stream = &direction_of(carrier)->stream;
    SealJoined joined = seal_stream_join(stream, piece, carrier->root);
    Span rest = piece->bytes;
    size_t needed = 0;
    size_t earlier =
        carrier->channel->is_sequenced ? 0 : joined.view.bytes.size - piece->bytes.size;
    if (joined.is_ready)
        rest = dissect_frames(carrier, &joined.view, earlier, &joined.is_adrift, &needed);
    if (!PINFO_FD_VISITED(piece->pinfo))
        stream->is_adrift = joined.is_adrift;

    if (seal_missing(piece)) {
        dissect_unfinished(carrier, &joined.view, rest, SSP21_TRUNCATED, NULL);
        lose_footing(carrier, piece->pinfo);
        return;
    }
    if (rest.size)
        add_undecoded(carrier, &joined.view, rest, "Part of a frame");
    if (rest.size && joined.is_ready)
        seal_stream_keep(stream, &joined.view, rest, needed);
}

static void begin_piece(const Ssp21Carrier *carrier, packet_info *pinfo, bool starts_stream)
{
    static SealStreamKind frames = {.tab = "Reassembled SSP21", .unit = UNIT};
    Ssp21Direction *direction = direction_of(carrier);
    seal_claim_columns(pinfo, "SSP21");
    if (!direction->stream.kind) {
        frames.findings = ssp21.findings;
        direction->stream.kind = &frames;
        direction->stream.is_adrift = direction->lacks_start = !starts_stream;
    }
    if (!PINFO_FD_VISITED(pinfo))
        direction->last_frame = pinfo->num;
}

void ssp21_dissect_stream(const Ssp21Carrier *carrier, const SealPiece *piece)
{
    packet_info *pinfo = piece->view.pinfo;
    carrier->channel->is_sequenced = true;
    begin_piece(carrier, pinfo, piece->starts_stream);
    if (piece->gap)
        note_lost_bytes(carrier, pinfo);
    if (piece->peer_has_gap && !PINFO_FD_VISITED(pinfo))
        carrier->channel->lost_in[!carrier->direction] = pinfo->num;
    if (piece->view.bytes.size || piece->cut)
        join_and_dissect(carrier, &piece->view);
}

/* Serial records and datagrams have no sequence numbers. That one was lost shows when the next
 * starts with a good header, while the frame before it is still far from its end. */
static bool follows_lost_record(const SealStream *stream, const SealView *record)
{
    size_t held = seal_buffer_bytes(&stream->held).size;
    return held && held + record->bytes.size < stream->needed &&
           record->bytes.size >= SSP21_HEADER_SIZE &&
           ssp21_frame_find(span_head(record->bytes, SSP21_HEADER_SIZE)) == 0;
}

static void dissect_unsequenced(const Ssp21Carrier *carrier, const SealView *record,
                                bool starts_stream)
{
    packet_info *pinfo = record->pinfo;
    const SealStream *stream = &direction_of(carrier)->stream;
    begin_piece(carrier, pinfo, starts_stream);
    if (!PINFO_FD_VISITED(pinfo) && follows_lost_record(stream, record)) {
        size_t held = seal_buffer_bytes(&stream->held).size;
        seal_note_finding(pinfo, ssp21.findings, FINDING_UNCHECKED,
                          "The capture has only %zu of the %zu bytes of the " UNIT
                          " before this one",
                          held, stream->needed);
        note_lost_bytes(carrier, pinfo);
    }
    join_and_dissect(carrier, record);
    if (seal_missing(record))
        note_cut(record);
}

void ssp21_dissect_record(const Ssp21Carrier *carrier, const SealView *record)
{
    dissect_unsequenced(carrier, record, false);
}

/* What the first pass knew of a datagram. */
typedef struct {
    bool is_framed;
    uint32_t copy_of;
} Datagram;

static bool is_framed(const Ssp21Carrier *carrier, Span bytes)
{
    Reader reader = reader_on(bytes);
    Ssp21Message message;
    if (reader_peek(&reader) == SSP21_START_1 ||
        seal_buffer_bytes(&direction_of(carrier)->stream.held).size)
        return true;
    if (!carrier->channel->framed_since)
        return false;
    return ssp21_message_read(bytes, &message) || !ssp21_message_is_plausible(&message);
}

static Datagram classify(const Ssp21Carrier *carrier, const SealView *view)
{
    static const Datagram bare = {.is_framed = false};
    static const Datagram framed = {.is_framed = true};
    void **slot = ssp21_carrier_slot(view);
    if (PINFO_FD_VISITED(view->pinfo))
        return *slot ? *(const Datagram *)*slot : bare;
    Datagram datagram = {is_framed(carrier, view->bytes),
                         ssp21_mirrored_frame(&carrier->channel->copies, view, carrier->direction)};
    *slot = datagram.copy_of ? wmem_memdup(wmem_file_scope(), &datagram, sizeof datagram)
                             : unconst(datagram.is_framed ? &framed : &bare);
    return datagram;
}

/* A copy is no part of the stream, so only its whole frames can be shown. */
static void dissect_copied_frames(const Ssp21Carrier *carrier, const SealView *view)
{
    size_t size = 0;
    for (Span rest = view->bytes; rest.size; rest = span_from(rest, size)) {
        Ssp21Frame frame;
        if (ssp21_frame_read(rest, &frame, &size) == SSP21_FRAME_GOOD)
            dissect_frame(carrier, view, span_head(rest, size), &frame);
        else
            add_undecoded(carrier, view, span_head(rest, size), "Part of a frame");
    }
}

static void dissect_bare(const Ssp21Carrier *carrier, const SealView *view)
{
    proto_tree *tree = ssp21_add_protocol(carrier->root, view, view->bytes);
    if (seal_missing(view)) {
        note_cut(view);
        ssp21_show_message(view, tree, view->bytes);
        ssp21_add_finding(tree, view, view->bytes, SSP21_TRUNCATED, NULL);
    } else {
        ssp21_dissect_message(carrier, view, tree, NULL, view->bytes);
    }
}

void ssp21_dissect_datagram(const Ssp21Carrier *from, const SealView *view)
{
    Datagram datagram = classify(from, view);
    Ssp21Carrier carrier = *from;
    carrier.copy_of = datagram.copy_of;
    seal_claim_columns(view->pinfo, "SSP21");
    if (datagram.copy_of)
        seal_note_finding(view->pinfo, ssp21.findings, SSP21_CAPTURED_TWICE,
                          "The datagram is a copy of frame %u, as a mirror port makes",
                          datagram.copy_of);
    Reader reader = reader_on(view->bytes);
    if (!datagram.is_framed)
        dissect_bare(&carrier, view);
    else if (datagram.copy_of)
        dissect_copied_frames(&carrier, view);
    else
        dissect_unsequenced(&carrier, view, reader_peek(&reader) == SSP21_START_1);
}
