/* Joins the pieces of a byte stream that units span.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/join.h"

#include <epan/proto_data.h>

#include "plugins/seal/shared.h"

/* The frames over which some bytes were held. */
typedef struct SealStreamRun {
    uint32_t first_frame;
    uint32_t last_frame;
    const SealFrames *frames;
} Run;

/* What the first pass did with a piece. Most pieces stand alone, and have no record. */
typedef struct {
    Span joined; /* SPAN_NONE if nothing was held, or not enough */
    const Run *run;
    bool is_adrift;
} Record;

size_t seal_stream_drop(SealStream *stream, const packet_info *pinfo)
{
    if (PINFO_FD_VISITED(pinfo))
        return 0;
    size_t size = seal_buffer_bytes(&stream->held).size;
    seal_buffer_drop(&stream->held);
    stream->run = NULL;
    return size;
}

static bool hold(SealStream *stream, packet_info *pinfo, Span bytes)
{
    if (seal_buffer_put(&stream->held, pinfo->num, bytes))
        return true;
    size_t size = seal_stream_drop(stream, pinfo) + bytes.size;
    if (stream->kind->unit)
        seal_note_no_room(pinfo, stream->kind->findings, stream->kind->unit, size);
    stream->is_adrift = true;
    return false;
}

static Record take_piece(SealStream *stream, const SealView *piece)
{
    if (!stream->run || !hold(stream, piece->pinfo, piece->bytes))
        return (Record){.is_adrift = stream->is_adrift};
    Record record = {.run = stream->run, .is_adrift = stream->is_adrift};
    Span held = seal_buffer_bytes(&stream->held);
    bool is_ready = stream->kind->ready ? stream->kind->ready(stream->context, held)
                                        : held.size >= stream->needed;
    if (!is_ready && !seal_missing(piece))
        return record;
    record.joined = held;
    stream->run->last_frame = piece->pinfo->num;
    stream->run->frames = stream->held.frames;
    stream->run = NULL;
    stream->given = seal_buffer_take(&stream->held);
    return record;
}

static Record record_for(SealStream *stream, const SealView *piece)
{
    packet_info *pinfo = piece->pinfo;
    uint32_t key = SEAL_KEY_JOINED + seal_packet(pinfo)->piece_count++;
    if (PINFO_FD_VISITED(pinfo)) {
        const Record *kept = p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, key);
        return kept ? *kept : (Record){0};
    }
    Record record = take_piece(stream, piece);
    if (record.run || record.is_adrift)
        p_add_proto_data(wmem_file_scope(), pinfo, seal->proto, key,
                         wmem_memdup(wmem_file_scope(), &record, sizeof record));
    return record;
}

SealJoined seal_stream_join(SealStream *stream, const SealView *piece, proto_tree *tree)
{
    Record record = record_for(stream, piece);
    SealJoined joined = {.is_ready = true, .view = *piece, .is_adrift = record.is_adrift};
    if (record.joined.data) {
        joined.view =
            seal_new_cut_view(piece, record.joined, seal_missing(piece), stream->kind->tab);
        seal_generated(seal_add_uint(tree, seal->fields.begun_in, &joined.view, SPAN_NONE,
                                     record.run->first_frame));
        seal_depend_on(piece->pinfo, record.run->frames);
    } else if (record.run) {
        joined.is_ready = false;
        if (record.run->last_frame)
            seal_generated(seal_add_uint(tree, seal->fields.continued_in, piece, piece->bytes,
                                         record.run->last_frame));
    }
    return joined;
}

void seal_stream_keep(SealStream *stream, const SealView *view, Span rest, size_t needed)
{
    packet_info *pinfo = view->pinfo;
    if (PINFO_FD_VISITED(pinfo))
        return;
    seal_stream_drop(stream, pinfo);
    stream->needed = needed;
    if (rest.size == 0)
        return;
    /* Copying it could cost a whole unit for each small piece. */
    if (span_tail(writer_span(&stream->given), rest.size).data == rest.data)
        seal_buffer_resume(&stream->held, pinfo->num, &stream->given, rest.size);
    else if (!hold(stream, pinfo, rest))
        return;
    stream->run = wmem_new0(wmem_file_scope(), Run);
    stream->run->first_frame = pinfo->num;
}

const Reason *seal_stream_unfinished(const SealStream *stream, Arena *arena)
{
    size_t size = seal_buffer_bytes(&stream->held).size;
    return size ? seal_describe_unfinished(arena, stream->kind->unit, size, stream->needed) : NULL;
}
