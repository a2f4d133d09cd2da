/* UDP, TCP, RTAC serial records, TCPCLv4 (RFC 9174), STCP, MTCP, LTP (RFC 5326), CCSDS packets
 * and HTTP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/capture/carrier.h"

#include "base/cbor.h"
#include "plugins/bpsec/core/wire/ccsds.h"
#include "plugins/bpsec/core/wire/sdnv.h"

#define FIRST_CLIENT_PORT 49152
#define APID 1

enum {
    RTAC_TRANSMIT = 1,
    RTAC_RECEIVE = 2,
};
enum {
    TCPCL_XFER_SEGMENT = 1,
    TCPCL_XFER_ACK = 2,
    TCPCL_SESS_TERM = 5,
    TCPCL_SESS_INIT = 7,
    TCPCL_START_AND_END = 3,
    TCPCL_REPLY = 1,
};
enum {
    LTP_RED_DATA = 0,
    LTP_RED_END_OF_BLOCK = 3,
    LTP_REPORT = 8,
    LTP_REPORT_ACK = 9,
    LTP_ENGINE = 2,
    LTP_BUNDLE_SERVICE = 1,
    LTP_SERIAL = 1,
};

const char *const transport_names[TRANSPORTS + 1] = {
    "udp",     "tcp",     "serial",  "tcpcl",   "ltp",     "http",    "stcp", "mtcp",
    "spp-udp", "spp-tcp", "epp-udp", "epp-tcp", "ltp-spp", "ltp-epp", NULL};

static Writer scratch_writer(const Carrier *carrier)
{
    return writer_on(carrier->capture->file.scratch);
}

static const char *remark(const Carrier *carrier, const char *text)
{
    return carrier->capture->expectations ? text : NULL;
}

static const char *comment_for(const Carrier *carrier, const Annotation *annotation, bool is_last)
{
    Arena *arena = carrier->capture->file.scratch;
    if (!carrier->capture->expectations)
        return NULL;
    return is_last ? annotation_comment(arena, annotation)
                   : arena_printf(arena, "Part of: %s.", annotation->what);
}

/* Lists the annotation of the packet that was just written. */
static void record(const Carrier *carrier, const Annotation *annotation)
{
    Capture *capture = carrier->capture;
    if (!capture->expectations)
        return;
    output_write(capture->expectations, span_text(capture->annotations++ ? ",\n" : "\n"));
    output_write(capture->expectations,
                 annotation_json(capture->file.scratch, annotation, capture->file.packets));
}

static void send_udp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    udp_send(&carrier->hosts, from, message, comment_for(carrier, annotation, true));
    record(carrier, annotation);
}

static void send_serial_record(Hosts *line, Side from, Span bytes, const char *comment)
{
    Writer header = writer_on(line->file->scratch);
    writer_number(&header, line->file->now / G_USEC_PER_SEC, 4);
    writer_number(&header, line->file->now % G_USEC_PER_SEC, 4);
    writer_byte(&header, from == CLIENT ? RTAC_TRANSMIT : RTAC_RECEIVE);
    writer_zeros(&header, 3); /* control lines and footer */
    pcapng_add_packet(line->file, line->interface_id, writer_span(&header), bytes, comment);
}

static void send_stream(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    for (; message.size; message = span_from(message, carrier->segment)) {
        const char *comment = comment_for(carrier, annotation, message.size <= carrier->segment);
        (carrier->transport == TRANSPORT_SERIAL ? send_serial_record : tcp_send)(
            &carrier->hosts, from, span_head(message, carrier->segment), comment);
    }
    record(carrier, annotation);
}

static void open_tcpcl(Carrier *carrier)
{
    static const uint8_t contact[] = {'d', 't', 'n', '!', 4, 0};
    static const char *const nodes[SIDES] = {"ipn:2.0", "ipn:1.0"};
    for (Side side = CLIENT; side < SIDES; side++)
        tcp_send(&carrier->hosts, side, SPAN_OF(contact), remark(carrier, "TCPCL contact header."));
    for (Side side = CLIENT; side < SIDES; side++) {
        Writer out = scratch_writer(carrier);
        writer_byte(&out, TCPCL_SESS_INIT);
        writer_number(&out, 0, 2);          /* no keepalives */
        writer_number(&out, UINT32_MAX, 8); /* the largest segment */
        writer_number(&out, UINT32_MAX, 8); /* the largest transfer */
        writer_number(&out, strlen(nodes[side]), 2);
        writer_text(&out, nodes[side]);
        writer_number(&out, 0, 4); /* no extensions */
        tcp_send(&carrier->hosts, side, writer_span(&out),
                 remark(carrier, "TCPCL session initialisation."));
    }
}

static Writer tcpcl_transfer(const Carrier *carrier, uint8_t type)
{
    Writer out = scratch_writer(carrier);
    writer_byte(&out, type);
    writer_byte(&out, TCPCL_START_AND_END);
    writer_number(&out, carrier->transfers, 8);
    return out;
}

static void send_tcpcl(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    Writer segment = tcpcl_transfer(carrier, TCPCL_XFER_SEGMENT);
    writer_number(&segment, 0, 4); /* no extensions */
    writer_number(&segment, message.size, 8);
    writer_put(&segment, message);
    send_stream(carrier, from, writer_span(&segment), annotation);

    Writer ack = tcpcl_transfer(carrier, TCPCL_XFER_ACK);
    writer_number(&ack, message.size, 8);
    tcp_send(&carrier->hosts, other_side(from), writer_span(&ack),
             remark(carrier, "TCPCL acknowledgement."));
}

static void close_tcpcl(Carrier *carrier)
{
    for (Side side = CLIENT; side < SIDES; side++) {
        const uint8_t term[] = {TCPCL_SESS_TERM, side == SERVER ? TCPCL_REPLY : 0, 0};
        tcp_send(&carrier->hosts, side, SPAN_OF(term),
                 remark(carrier, "TCPCL session termination."));
    }
}

static void send_stcp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    Writer out = scratch_writer(carrier);
    writer_number(&out, message.size, 4);
    writer_put(&out, message);
    send_stream(carrier, from, writer_span(&out), annotation);
}

static void send_mtcp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    Writer out = scratch_writer(carrier);
    cbor_write_string(&out, CBOR_BYTES, message);
    send_stream(carrier, from, writer_span(&out), annotation);
}

static Span space_packet(Carrier *carrier, Side from, CcsdsSequence sequence, Span data)
{
    Writer out = scratch_writer(carrier);
    CcsdsPacket packet = {.kind = CCSDS_SPACE_PACKET,
                          .channel = APID,
                          .sequence = sequence,
                          .count = carrier->packets[from]++};
    ccsds_write(&out, &packet, data);
    return writer_span(&out);
}

static Span encapsulation_packet(const Carrier *carrier, uint16_t protocol, Span data)
{
    Writer out = scratch_writer(carrier);
    ccsds_write(&out, &(CcsdsPacket){.kind = CCSDS_ENCAPSULATION_PACKET, .channel = protocol},
                data);
    return writer_span(&out);
}

static void send_spp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    bool is_stream = carrier->transport == TRANSPORT_SPP_TCP;
    size_t most = is_stream ? CCSDS_LARGEST_SPACE_DATA : carrier->segment;
    Writer stream = scratch_writer(carrier);
    for (size_t offset = 0; offset < message.size; offset += most) {
        bool is_last = message.size - offset <= most;
        unsigned sequence = (offset ? 0 : CCSDS_FIRST) | (is_last ? CCSDS_LAST : 0);
        Span packet = space_packet(carrier, from, (CcsdsSequence)sequence,
                                   span_head(span_from(message, offset), most));
        if (is_stream)
            writer_put(&stream, packet);
        else
            udp_send(&carrier->hosts, from, packet, comment_for(carrier, annotation, is_last));
    }
    send_stream(carrier, from, writer_span(&stream), annotation);
}

static void send_epp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    (carrier->transport == TRANSPORT_EPP_TCP ? send_stream : send_udp)(
        carrier, from, encapsulation_packet(carrier, CCSDS_PROTOCOL_BUNDLES, message), annotation);
}

static void send_ltp_segment(Carrier *carrier, Side from, Span segment, const char *comment)
{
    if (carrier->transport == TRANSPORT_LTP_SPP)
        segment = space_packet(carrier, from, CCSDS_UNSEGMENTED, segment);
    else if (carrier->transport == TRANSPORT_LTP_EPP)
        segment = encapsulation_packet(carrier, CCSDS_PROTOCOL_LTP, segment);
    udp_send(&carrier->hosts, from, segment, comment);
}

static Writer ltp_segment(const Carrier *carrier, uint8_t type, const uint64_t *fields,
                          size_t count)
{
    Writer out = scratch_writer(carrier);
    writer_byte(&out, type);
    sdnv_write(&out, LTP_ENGINE);
    sdnv_write(&out, carrier->transfers);
    writer_byte(&out, 0); /* no extensions */
    for (size_t i = 0; i < count; i++)
        sdnv_write(&out, fields[i]);
    return out;
}

static void send_ltp(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    for (size_t offset = 0; offset < message.size; offset += carrier->segment) {
        Span part = span_head(span_from(message, offset), carrier->segment);
        bool is_last = offset + part.size == message.size;
        /* Only the checkpoint has the two serial numbers. */
        const uint64_t fields[] = {LTP_BUNDLE_SERVICE, offset, part.size, LTP_SERIAL, 0};
        Writer data = ltp_segment(carrier, is_last ? LTP_RED_END_OF_BLOCK : LTP_RED_DATA, fields,
                                  is_last ? 5 : 3);
        writer_put(&data, part);
        send_ltp_segment(carrier, from, writer_span(&data),
                         comment_for(carrier, annotation, is_last));
    }
    record(carrier, annotation);

    /* Serial numbers, upper and lower bound, and one claim to the whole block. */
    const uint64_t fields[] = {LTP_SERIAL, LTP_SERIAL, message.size, 0, 1, 0, message.size};
    Writer report = ltp_segment(carrier, LTP_REPORT, fields, G_N_ELEMENTS(fields));
    send_ltp_segment(carrier, other_side(from), writer_span(&report),
                     remark(carrier, "LTP report."));
    Writer ack = ltp_segment(carrier, LTP_REPORT_ACK, fields, 1);
    send_ltp_segment(carrier, from, writer_span(&ack),
                     remark(carrier, "LTP report acknowledgement."));
}

static void send_http(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    Arena *arena = carrier->capture->file.scratch;
    const char *head =
        arena_printf(arena,
                     "POST /messages HTTP/1.1\r\nHost: example.com\r\n"
                     "Content-Type: application/octet-stream\r\nContent-Length: %zu\r\n\r\n",
                     message.size);
    send_stream(carrier, from, span_join(arena, span_text(head), message), annotation);
    tcp_send(&carrier->hosts, other_side(from), span_text("HTTP/1.1 204 No Content\r\n\r\n"),
             remark(carrier, "HTTP response."));
}

static const struct {
    bool over_tcp;
    void (*send)(Carrier *carrier, Side from, Span message, const Annotation *annotation);
    void (*open)(Carrier *carrier);
    void (*close)(Carrier *carrier);
} transports[TRANSPORTS] = {
    [TRANSPORT_UDP] = {.send = send_udp},
    [TRANSPORT_TCP] = {true, .send = send_stream},
    [TRANSPORT_SERIAL] = {.send = send_stream},
    [TRANSPORT_TCPCL] = {true, send_tcpcl, open_tcpcl, close_tcpcl},
    [TRANSPORT_LTP] = {.send = send_ltp},
    [TRANSPORT_HTTP] = {true, .send = send_http},
    [TRANSPORT_STCP] = {true, .send = send_stcp},
    [TRANSPORT_MTCP] = {true, .send = send_mtcp},
    [TRANSPORT_SPP_UDP] = {.send = send_spp},
    [TRANSPORT_SPP_TCP] = {true, .send = send_spp},
    [TRANSPORT_EPP_UDP] = {.send = send_epp},
    [TRANSPORT_EPP_TCP] = {true, .send = send_epp},
    [TRANSPORT_LTP_SPP] = {.send = send_ltp},
    [TRANSPORT_LTP_EPP] = {.send = send_ltp},
};

static uint32_t interface_for(Capture *capture, Transport transport, uint8_t host)
{
    if (transport == TRANSPORT_SERIAL)
        return pcapng_add_interface(&capture->file, LINKTYPE_RTAC_SERIAL,
                                    arena_printf(capture->file.scratch, "serial%u", host));
    if (!capture->has_ethernet)
        capture->ethernet = pcapng_add_interface(&capture->file, LINKTYPE_ETHERNET, "eth0");
    capture->has_ethernet = true;
    return capture->ethernet;
}

void carrier_open(Carrier *carrier, uint8_t host, uint16_t port)
{
    uint32_t interface_id = interface_for(carrier->capture, carrier->transport, host);
    carrier->hosts = (Hosts){.file = &carrier->capture->file,
                             .interface_id = interface_id,
                             .host = host,
                             .port = {(uint16_t)(FIRST_CLIENT_PORT + host), port},
                             .relay = {carrier->relay[CLIENT], carrier->relay[SERVER]}};
    if (transports[carrier->transport].over_tcp)
        tcp_connect(&carrier->hosts);
    if (transports[carrier->transport].open)
        transports[carrier->transport].open(carrier);
}

void carrier_send(Carrier *carrier, Side from, Span message, const Annotation *annotation)
{
    carrier->transfers++;
    transports[carrier->transport].send(carrier, from, message, annotation);
}

void carrier_close(Carrier *carrier)
{
    if (transports[carrier->transport].close)
        transports[carrier->transport].close(carrier);
    if (transports[carrier->transport].over_tcp)
        tcp_close(&carrier->hosts);
}
