/* Wireshark decrypts the records and dissects TCPCL in them, but loses transfers there too. Its
 * records can be had only afterwards, as the packet's data sources; so the bundles that it has not
 * handed over by then are dissected last.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/tls.h"

#include <epan/proto_data.h>

#include "plugins/bpsec/carriers/carriers.h"
#include "plugins/bpsec/carriers/transfers.h"
#include "plugins/bpsec/core/wire/datagram_layers.h"
#include "plugins/seal/stream/tls.h"

#define RECORD_HEADER_SIZE 5
/* A record with no data, which Wireshark does not show, has only its type and its tag. */
#define EMPTY_RECORD_SIZE 17

/* The records of one direction, as they are on the wire. */
typedef struct {
    uint8_t header[RECORD_HEADER_SIZE];
    size_t header_size;
    size_t left;       /* of the record whose header is whole */
    bool is_encrypted; /* from the first record of application data on */
    bool is_adrift;
    bool has_opened;
    uint64_t unopened; /* how many Wireshark has not decrypted */
    uint32_t unopened_since;
} Records;

struct Tunnel {
    Transfers transfers;
    Records records;
    const Tunnel *reverse;
    uint32_t last_frame;
    Tunnel *older;
};

/* A bundle that a packet completes. */
typedef struct Listed {
    Span bytes;
    const SealFrames *frames;
    struct Listed *next;
} Listed;

/* Kept for each packet of a tunnel. */
typedef struct {
    Tunnel *tunnel;
    Listed *first;
    Listed *last;
} Passage;

static Tunnel *newest;

void bpsec_new_tunnels(Tunnel *tunnels[2])
{
    Tunnel *both = wmem_alloc_array(wmem_file_scope(), Tunnel, 2);
    for (unsigned side = 0; side < 2; side++) {
        both[side] = (Tunnel){
            .transfers = {.layer = LAYER_TCPCL4}, .reverse = &both[!side], .older = newest};
        newest = tunnels[side] = &both[side];
    }
}

static Passage *passage_of(packet_info *pinfo)
{
    return newest ? p_get_proto_data(wmem_file_scope(), pinfo, bpsec_proto, BPSEC_KEY_UNDER_TLS)
                  : NULL;
}

bool bpsec_follows_tls(packet_info *pinfo)
{
    return passage_of(pinfo) != NULL;
}

static void count_unopened(Records *records, uint32_t frame)
{
    if (!records->unopened++)
        records->unopened_since = frame;
}

static void begin_record(Records *records, uint32_t frame)
{
    enum {
        APPLICATION_DATA = 23,
        MAJOR_VERSION = 3
    };
    Reader header = reader_on(SPAN_OF(records->header));
    uint8_t type = reader_byte(&header);
    records->is_adrift = reader_number(&header, 2).value >> 8 != MAJOR_VERSION;
    records->left = (size_t)reader_number(&header, 2).value;
    records->header_size = 0;
    records->is_encrypted |= type == APPLICATION_DATA && !records->is_adrift;
    if (records->is_encrypted && (records->is_adrift || records->left > EMPTY_RECORD_SIZE))
        count_unopened(records, frame);
}

static void count_records(Records *records, Span bytes, uint32_t frame)
{
    for (Reader reader = reader_on(bytes); reader_left(&reader) && !records->is_adrift;) {
        if (records->left) {
            records->left -= reader_take(&reader, MIN(records->left, reader_left(&reader))).size;
            continue;
        }
        records->header[records->header_size++] = reader_byte(&reader);
        if (records->header_size == RECORD_HEADER_SIZE)
            begin_record(records, frame);
    }
}

void bpsec_follow_tls(const SealPiece *piece, Tunnel *tunnel)
{
    packet_info *pinfo = piece->view.pinfo;
    count_records(&tunnel->records, piece->view.bytes, pinfo->num);
    Passage *passage = wmem_new(wmem_file_scope(), Passage);
    *passage = (Passage){.tunnel = tunnel};
    p_set_proto_data(wmem_file_scope(), pinfo, bpsec_proto, BPSEC_KEY_UNDER_TLS, passage);
}

static void list_transfer(packet_info *pinfo, Span bytes, const SealFrames *frames)
{
    Passage *passage = passage_of(pinfo);
    for (bytes = arena_copy(seal_file_arena(), bytes); bytes.size;) {
        Listed *listed = wmem_new(wmem_file_scope(), Listed);
        *listed =
            (Listed){layer_next_bundle(seal_packet_arena(pinfo), &bytes, false), frames, NULL};
        if (passage->last)
            passage->last->next = listed;
        else
            passage->first = listed;
        passage->last = listed;
    }
}

/* An alert, of two bytes, stands between TCPCL's messages. */
static bool is_of_tls_itself(const Transfers *transfers, Span record)
{
    enum {
        FATAL_ALERT = 2
    };
    Reader reader = reader_on(record);
    if (record.size == 2 && !transfers->left && !seal_buffer_bytes(&transfers->header).size)
        return reader_peek(&reader) <= FATAL_ALERT;
    return seal_tls_is_handshake(record);
}

static void take_records(packet_info *pinfo, Tunnel *tunnel)
{
    Transfers *transfers = &tunnel->transfers;
    for (const GSList *source = pinfo->data_src; source; source = source->next) {
        Span record = seal_tls_record(pinfo, source->data);
        if (!record.data)
            continue;
        seal_tls_mark_read(pinfo);
        tunnel->records.has_opened = true;
        tunnel->records.unopened -= tunnel->records.unopened > 0;
        /* A long certificate chain spans records, so before the session all else is the handshake.
         */
        bool is_before_session = !transfers->has_messages && !span_starts(record, "\x07") &&
                                 !seal_buffer_bytes(&transfers->header).size &&
                                 layer_find(LAYER_TCPCL4, record) != 0;
        if (is_before_session || is_of_tls_itself(transfers, record))
            continue;
        transfers_take(transfers, pinfo, record, list_transfer);
        tunnel->last_frame = pinfo->num;
    }
}

static void dissect_lost_bundles(packet_info *pinfo, proto_tree *root)
{
    const Passage *passage = passage_of(pinfo);
    if (!passage || !pinfo->data_src)
        return;
    if (!PINFO_FD_VISITED(pinfo))
        take_records(pinfo, passage->tunnel);
    SealView frame = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo);
    for (const Listed *listed = passage->first; listed; listed = listed->next) {
        seal_depend_on(pinfo, listed->frames);
        if (bpsec_claim_handed(pinfo, listed->bytes))
            continue;
        SealView view = seal_new_view(&frame, listed->bytes, "Reassembled by Sealshark");
        bpsec_dissect_unit(&view, root);
    }
}

static void note_unfinished_transfers(Arena *scratch)
{
    static const Reason unopened =
        REASON("A TLS record of a TCPCL session was not decrypted although others were, so it is "
               "changed or incomplete, and any bundle from there on may not be checked");
    for (const Tunnel *tunnel = newest; tunnel; tunnel = tunnel->older) {
        const Reason *detail = transfers_unfinished(&tunnel->transfers, scratch);
        if (detail)
            seal_note_leftover(tunnel->last_frame, bpsec_seal_findings, detail);
        bool has_secrets = tunnel->records.has_opened || tunnel->reverse->records.has_opened;
        if (has_secrets && tunnel->records.unopened)
            seal_note_leftover(tunnel->records.unopened_since, bpsec_seal_findings, &unopened);
    }
}

static void end_capture(void)
{
    newest = NULL;
}

void bpsec_hand_off_tls(void)
{
    seal_after_packet(dissect_lost_bundles);
    seal_at_end_of_capture(note_unfinished_transfers);
    register_cleanup_routine(end_capture);
}
