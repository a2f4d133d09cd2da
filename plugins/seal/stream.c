/* Joins the pieces of a byte stream that PDUs span.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream.h"

#include <epan/conversation.h>
#include <epan/proto_data.h>

#include "plugins/seal/shared.h"

/* The frames over which some bytes were held. */
typedef struct SealStreamRun {
    uint32_t first_frame;
    uint32_t last_frame;
} Run;

/* What the first pass did with a piece. Most pieces stand alone, and have no record. */
typedef struct {
    size_t repeated; /* leading bytes that had been seen before */
    Span joined;     /* SPAN_NONE if nothing was held, or not enough */
    const Run *run;
    bool waiting;
} Record;

unsigned seal_direction(const packet_info *pinfo)
{
    return pinfo->srcport != pinfo->destport ? pinfo->srcport > pinfo->destport
                                             : cmp_address(&pinfo->src, &pinfo->dst) > 0;
}

void *seal_conversation_state(packet_info *pinfo, int proto, size_t size)
{
    conversation_t *conversation = find_or_create_conversation(pinfo);
    void *state = conversation_get_proto_data(conversation, proto);
    if (!state) {
        state = wmem_alloc0(wmem_file_scope(), size);
        conversation_add_proto_data(conversation, proto, state);
    }
    return state;
}

size_t seal_stream_drop(SealStream *stream, const packet_info *pinfo)
{
    if (PINFO_FD_VISITED(pinfo))
        return 0;
    size_t size = stream->held.size;
    stream->held = writer_on(seal_file_arena());
    stream->run = NULL;
    return size;
}

uint32_t seal_stream_sequence(SealStream *stream, const SealView *piece, uint32_t sequence)
{
    if (PINFO_FD_VISITED(piece->pinfo))
        return 0;
    uint32_t size = tvb_reported_length(piece->tvb);
    int32_t ahead = stream->has_sequence ? (int32_t)(sequence - stream->next_sequence) : 0;
    stream->has_sequence = true;
    stream->repeated = ahead < 0 ? MIN(size, 0U - (uint32_t)ahead) : 0;
    if (stream->repeated < size)
        stream->next_sequence = sequence + size;
    if (ahead <= 0)
        return 0;
    seal_stream_drop(stream, piece->pinfo);
    return (uint32_t)ahead;
}

static Record take_piece(SealStream *stream, const SealView *piece)
{
    Record record = {.repeated = stream->repeated};
    stream->repeated = 0;
    Span fresh = span_from(piece->bytes, record.repeated);
    if (stream->held.size == 0 || fresh.size == 0)
        return record;
    writer_put(&stream->held, fresh);
    Span held = writer_span(&stream->held);
    bool is_cut = seal_missing(piece);
    record.run = stream->run;
    record.waiting = !is_cut && (stream->ready ? !stream->ready(stream->context, held)
                                               : held.size < stream->needed);
    if (!record.waiting) {
        record.joined = held;
        stream->run->last_frame = piece->pinfo->num;
        /* The writer keeps its memory, in case seal_stream_keep() takes its end back. */
        stream->given = stream->held;
        seal_stream_drop(stream, piece->pinfo);
    }
    return record;
}

static Record record_for(SealStream *stream, const SealView *piece)
{
    packet_info *pinfo = piece->pinfo;
    uint32_t key = seal_packet(pinfo)->piece_count++;
    if (PINFO_FD_VISITED(pinfo)) {
        const Record *kept = p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, key);
        return kept ? *kept : (Record){0};
    }
    Record record = take_piece(stream, piece);
    if (record.repeated || record.run)
        p_add_proto_data(wmem_file_scope(), pinfo, seal->proto, key,
                         wmem_memdup(wmem_file_scope(), &record, sizeof record));
    return record;
}

bool seal_stream_join(SealStream *stream, const SealView *piece, proto_tree *tree, const char *name,
                      SealView *joined)
{
    Record record = record_for(stream, piece);
    if (record.waiting) {
        if (record.run->last_frame)
            seal_generated(seal_add_uint(tree, seal->fields.continued_in, piece, piece->bytes,
                                         record.run->last_frame));
        return false;
    }
    if (record.joined.data) {
        /* What the snapshot length cut off the piece is missing from the whole, too. */
        tvbuff_t *tvb =
            tvb_new_child_real_data(piece->tvb, record.joined.data, (unsigned)record.joined.size,
                                    (int)(record.joined.size + seal_missing(piece)));
        add_new_data_source(piece->pinfo, tvb, name);
        *joined = (SealView){tvb, record.joined, piece->pinfo};
        seal_generated(
            seal_add_uint(tree, seal->fields.begun_in, joined, SPAN_NONE, record.run->first_frame));
        return true;
    }
    if (record.repeated >= piece->bytes.size)
        return false;
    *joined =
        record.repeated
            ? seal_view(tvb_new_subset_remaining(piece->tvb, (int)record.repeated), piece->pinfo)
            : *piece;
    return true;
}

void seal_stream_keep(SealStream *stream, const SealView *view, Span rest, size_t needed)
{
    if (PINFO_FD_VISITED(view->pinfo))
        return;
    seal_stream_drop(stream, view->pinfo);
    stream->needed = needed;
    if (rest.size == 0)
        return;
    /* Copying it could cost a whole PDU for each small piece. */
    if (span_tail(writer_span(&stream->given), rest.size).data == rest.data)
        stream->held = writer_tail(&stream->given, rest.size);
    else
        writer_put(&stream->held, rest);
    stream->run = wmem_new0(wmem_file_scope(), Run);
    stream->run->first_frame = view->pinfo->num;
}
