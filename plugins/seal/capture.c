/* The engine of the capture that is open. It is given each frame on the first pass, with all the
 * bytes that Wireshark makes from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"
#include "plugins/seal/log.h"

static struct {
    Engine *engine;
    const packet_info *reading; /* whose frame the engine has begun; or NULL */
    bool frame_has_events;
    uint32_t first_unended; /* frame; or 0 */
    Frame last;             /* without its bytes */

    /* Of a long run, in which Wireshark may start afresh and count its frames from 1 again. */
    Arena *lasting;
    uint32_t earlier_frames;
    bool has_decrypted;
    Sink log;
} capture;

Engine *seal_engine(void)
{
    return capture.engine;
}

static const char *advise(const FindSite *site, Arena *arena)
{
    return seal_advise(site, capture.reading, arena);
}

static void note_event(void *context G_GNUC_UNUSED, const Event *event G_GNUC_UNUSED)
{
    capture.frame_has_events = true;
}

/* The log has Wireshark's frames, by Wireshark's numbers. */
static void log_event(void *context G_GNUC_UNUSED, const Event *event)
{
    Event renumbered = *event;
    renumbered.frame -= capture.earlier_frames;
    if (capture.reading && (event->depth || renumbered.frame <= capture.reading->num))
        capture.log.take(capture.log.context, &renumbered);
}

static void begin_capture(void)
{
    if (seal_command_wants("long"))
        capture.lasting = arena_new();
    host.is_report_only = host.is_report_only && !seal_needs_dissectors();
    host.has_secrets = host.capture_may_have_secrets || seal_profile_has_secrets();
    capture.engine = engine_new(&(EngineHost){
        .lasting = capture.lasting ? capture.lasting : seal_file_arena(),
        .keys = seal_keys(),
        .has_secrets = host.has_secrets,
        .decrypts_nothing = host.is_report_only && !host.has_secrets,
        .is_endless = capture.lasting != NULL,
        .refresh_keys = seal_refresh_keys,
        .use_of_ports = seal_use_of_ports,
        .advise = advise,
    });
    seal_equip_engine(capture.engine);
    if (!host.is_report_only) {
        capture.log = log_sink();
        engine_add_sink(capture.engine,
                        capture.lasting ? (Sink){log_event, .wants_units = true} : capture.log);
    }
    if (host.tally) {
        engine_add_sink(capture.engine, seal_report_sink());
        engine_add_sink(capture.engine, (Sink){.take = note_event});
        seal_tally_setup();
    }
}

static void end_capture(void)
{
    g_clear_pointer(&capture.engine, engine_free);
    g_clear_pointer(&capture.lasting, arena_free);
    memset(&capture, 0, sizeof capture);
    log_clear();
    seal_close_keys();
}

bool seal_capture_goes_on(void)
{
    return capture.lasting && seal_command_is_open();
}

static void go_on_afresh(void)
{
    capture.earlier_frames = capture.last.number;
    log_clear();
    if (!host.is_report_only)
        capture.log = log_sink();
    if (capture.has_decrypted)
        tally_obstacle(host.tally, "secrets_forgotten",
                       "Wireshark started afresh to keep its memory flat, and cannot go on "
                       "decrypting the sessions that were open",
                       "Give -- -M 2000000000, which lets its memory grow");
}

static void clean_up(void)
{
    seal_command_lock();
    if (seal_capture_goes_on())
        go_on_afresh();
    else
        end_capture();
    seal_command_unlock();
}

/* tshark may end without drawing its taps. */
static void shut_down(void)
{
    seal_command_close();
    if (capture.lasting)
        end_capture();
}

static void notice_unended_frame(void)
{
    if (capture.reading && !capture.first_unended)
        capture.first_unended = engine_frame(capture.engine)->number;
    capture.reading = NULL;
}

static void begin_frame(SealPacket *packet)
{
    const packet_info *pinfo = packet->frame.pinfo;
    if (!capture.engine)
        begin_capture();
    notice_unended_frame();
    capture.reading = pinfo;
    capture.frame_has_events = false;
    /* So that sums and differences of times cannot overflow. */
    int64_t seconds = CLAMP((int64_t)pinfo->abs_ts.secs, 0, INT64_MAX / NS_PER_SECOND / 10 * 9);
    Frame frame = {.number = MAX(capture.earlier_frames + pinfo->num, 1),
                   .has_time = pinfo->presence_flags & PINFO_HAS_TS,
                   .time_ns = seconds * NS_PER_SECOND + pinfo->abs_ts.nsecs,
                   .bytes = packet->frame.bytes,
                   .cut = seal_missing(&packet->frame)};
    capture.last = frame;
    log_begin_frame(packet);
    engine_begin_frame(capture.engine, &frame, &packet->arena);
}

static void feed_plaintext(const SealInput *input, const char *name, Span bytes)
{
    static const struct {
        FlowKind kind;
        const char *name;
        const char *place;
    } sources[] = {
        {FLOW_TCP, "Decrypted TLS", "in TLS"},
        {FLOW_UDP, "Decrypted DTLS", "in DTLS"},
        {FLOW_UDP, "Decrypted QUIC", "in QUIC"},
        {FLOW_UDP, "Decrypted", "in a tunnel that Wireshark has decrypted"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(sources); i++) {
        if (sources[i].kind == input->kind && g_str_has_prefix(name, sources[i].name)) {
            Input record = {.from = input->input.from, .to = input->input.to, .bytes = bytes};
            capture.has_decrypted = true;
            engine_plaintext(capture.engine, input->kind, &record, sources[i].place);
            return;
        }
    }
}

/* What Wireshark has only joined or cut, the engine has read or searched in the form in which it
 * came. It undoes the codings of a segment or datagram itself. */
static void feed_source(const SealPacket *packet, const struct data_source *source)
{
    packet_info *pinfo = packet->frame.pinfo;
    const char *name = seal_source_name(pinfo->pool, source);
    bool is_reassembled = g_str_has_prefix(name, "Reassembled IP");
    bool is_decrypted = g_str_has_prefix(name, "Decrypted");
    if (!is_reassembled && !is_decrypted && (packet->input || !strstr(name, "compressed")))
        return;
    Span bytes = seal_view(get_data_source_tvb(source), pinfo).bytes;
    if (is_reassembled)
        engine_derived(capture.engine, bytes, "in a reassembled IP packet");
    else if (packet->input)
        feed_plaintext(packet->input, name, bytes);
    else
        engine_derived(capture.engine, bytes, "in bytes that Wireshark has unpacked or decrypted");
}

SealPacket *seal_feed(packet_info *pinfo)
{
    static uint32_t dissections;
    SealPacket *packet = seal_packet(pinfo);
    if (!packet->dissection) {
        seal_command_begin_packet(pinfo);
        dissections = MAX(dissections + 1, 1);
        packet->dissection = dissections;
        packet->last_source = pinfo->data_src;
        packet->frame = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo);
        packet->is_fed = !PINFO_FD_VISITED(pinfo);
        if (packet->is_fed)
            begin_frame(packet);
    }
    while (packet->is_fed && packet->last_source->next) {
        packet->last_source = packet->last_source->next;
        feed_source(packet, packet->last_source->data);
    }
    return packet;
}

SealView seal_new_view(const SealView *parent, Span bytes, const char *name)
{
    SealPacket *packet = seal_feed(parent->pinfo);
    tvbuff_t *tvb =
        tvb_new_child_real_data(parent->tvb, bytes.data, (unsigned)bytes.size, (int)bytes.size);
    add_new_data_source(parent->pinfo, tvb, name);
    if (packet->is_fed)
        packet->last_source = packet->last_source->next;
    return (SealView){tvb, bytes, parent->pinfo};
}

void seal_end_frame(SealPacket *packet)
{
    engine_end_frame(capture.engine);
    capture.reading = NULL;
    packet->is_fed = false;
    if (host.tally)
        seal_report_frame(packet->frame.pinfo, capture.frame_has_events);
}

void seal_pass_time(int64_t idle_ns)
{
    if (!capture.engine)
        return;
    notice_unended_frame();
    seal_refresh_keys();
    if (capture.last.has_time)
        engine_tick(capture.engine, capture.last.time_ns + idle_ns);
}

static void log_unfinished(void)
{
    seal_command_lock();
    notice_unended_frame();
    if (capture.engine && !host.is_report_only)
        engine_report_unfinished(capture.engine, log_late_sink());
    seal_command_unlock();
}

void seal_tally_unfinished(void)
{
    notice_unended_frame();
    Sink sink = seal_report_sink();
    if (capture.engine)
        engine_report_unfinished(capture.engine, sink);
    if (!capture.first_unended)
        return;
    g_autofree char *cause = g_strdup_printf(
        "Wireshark gave up on frame %u before Sealshark had seen all of it", capture.first_unended);
    tally_obstacle(host.tally, "abandoned", cause, "Look at that frame in Wireshark");
}

void seal_register_capture(void)
{
    register_postseq_cleanup_routine(log_unfinished);
    register_cleanup_routine(clean_up);
    register_shutdown_routine(shut_down);
}
