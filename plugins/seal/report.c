/* `-z seal,report`. It counts on the first pass and not from a tap, so that neither a filter nor a
 * full tap queue can hide a check from it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"

#include <epan/stat_tap_ui.h>
#include <epan/tap.h>
#include <stdio.h>
#include <wsutil/report_message.h>

#include "base/text.h"
#include "engine/report/records.h"
#include "engine/report/tally_format.h"
#include "engine/report/tally_sink.h"

#define OPTION "seal,report"
#define TAP_NAME "seal_report"
#define FRAMES_BETWEEN_PROGRESS 1024

static struct {
    bool has_setup; /* in the tally */
    bool is_written;
    RecordSink records;
} report;

/* Without one of these, some protected traffic would pass unseen. */
static const struct {
    const char *filter_name;
    const char *title;
} needed[] = {
    {"ssp21", "SSP21"}, {"bpsec_seal", "BPSec"}, {"bpv7", "BPv7"},
    {"dare", "DARE"},   {"eth", "Ethernet"},     {"ip", "IPv4"},
    {"ipv6", "IPv6"},   {"tcp", "TCP"},          {"udp", "UDP"},
};

static void check_protocols_are_on(Arena *arena)
{
    for (size_t i = 0; i < G_N_ELEMENTS(needed); i++) {
        int proto = proto_get_id_by_filter_name(needed[i].filter_name);
        if (proto < 0)
            tally_obstacle(host.tally, "plugins",
                           arena_printf(arena, "The %s plugin did not load", needed[i].title),
                           "Install it; tshark -G plugins lists those that load");
        else if (!seal_protocol_is_on(proto))
            tally_obstacle(host.tally, "disabled",
                           arena_printf(arena, "The protocol %s is disabled, so it was not checked",
                                        needed[i].filter_name),
                           "Enable it in Wireshark's profile, or with --enable-protocol");
    }
    if (!seal_stands_in_for_transport())
        tally_obstacle(host.tally, "disabled",
                       "Another dissector has taken TCP or UDP over, so it was not checked",
                       "Remove the Decode As rule for ip.proto, or the plugin that takes it");
}

static void check_heuristics_are_on(Arena *arena)
{
    for (size_t i = 0; seal_carrier_at(i); i++) {
        const heur_dtbl_entry_t *heuristic = seal_carrier_at(i)->heuristic;
        if (heuristic->enabled)
            continue;
        const char *cause = arena_printf(arena, "%s was not looked for, since %s is disabled",
                                         heuristic->display_name, heuristic->short_name);
        tally_entry(host.tally, 0,
                    &(TallyEntry){.kind = ENTRY_REMARK,
                                  .weight = WEIGHT_WARNING,
                                  .name = "disabled",
                                  .cause = cause,
                                  .advice = "Enable it, unless the capture has none",
                                  .count = 1});
    }
}

void seal_tally_setup(void)
{
    g_autoptr(Arena) arena = arena_new();
    if (!report.has_setup) {
        check_protocols_are_on(arena);
        check_heuristics_are_on(arena);
    }
    report.has_setup = true;
    seal_tally_key_problems(arena);
}

static void write_record(void *context G_GNUC_UNUSED, const char *json)
{
    seal_command_record(json);
}

Sink seal_report_sink(void)
{
    if (!seal_command_wants("lines"))
        return tally_sink(host.tally);
    report.records = (RecordSink){
        .tally = host.tally, .wants_verified = seal_command_wants("all"), .write = write_record};
    return record_sink(&report.records);
}

static void write_report(void)
{
    if (report.is_written)
        return;
    report.is_written = true;
    g_autoptr(Arena) arena = arena_new();
    seal_tally_unfinished();
    seal_tally_setup();
    tally_finish(host.tally);
    tally_sort(host.tally);

    if (seal_command_is_open()) {
        JsonWriter json = json_writer(arena, JSON_TEXT);
        json_open(&json, NULL, '{');
        tally_write_json(&json, host.tally);
        timeline_write_json(&json, host.tally->timeline);
        json_close(&json, '}');
        seal_command_send("report", writer_string(&json.out));
    } else {
        Writer text = writer_on(arena);
        tally_write_text(&text, host.tally);
        fputs(writer_string(&text), stdout);
    }
}

static void draw_report(void *context G_GNUC_UNUSED)
{
    seal_command_lock();
    write_report();
    seal_command_unlock();
    seal_command_close();
}

void seal_report_frame(const packet_info *pinfo, bool has_events)
{
    const Frame *frame = engine_frame(seal_engine());
    tally_frame(host.tally, frame);
    if (!has_events && pinfo->fd->cap_len < pinfo->fd->pkt_len)
        tally_entry(host.tally, frame->number,
                    &(TallyEntry){.kind = ENTRY_REMARK,
                                  .weight = WEIGHT_WARNING,
                                  .name = "snapshot_length",
                                  .cause = "A packet is cut, and what is left of it does not show "
                                           "whether it held protected data",
                                  .advice = "Capture with a larger snapshot length",
                                  .period = {frame->has_time, frame->time_ns, frame->time_ns},
                                  .count = 1});
    if (host.tally->frames % FRAMES_BETWEEN_PROGRESS == 0) {
        g_autofree char *offset = g_strdup_printf("%" PRId64, (int64_t)pinfo->fd->file_off);
        seal_command_send("at", offset);
    }
}

static void free_report(void *context G_GNUC_UNUSED)
{
    g_clear_pointer(&host.tally, tally_free);
    memset(&report, 0, sizeof report);
}

/* `rest` follows the option's name. Returns NULL, or the fault. */
static const char *open_report(const char *rest)
{
    static const char to_command[] = ",fd=";
    if (host.tally)
        return "it is given twice";
    if (*rest && !g_str_has_prefix(rest, to_command))
        return "it takes no filter, since it judges the whole capture";
    host.tally = tally_new();
    return *rest ? seal_command_open(rest + strlen(to_command), write_report) : NULL;
}

static SealTapStarted begin_report(const char *argument, G_GNUC_UNUSED void *unused)
{
    const char *fault = open_report(argument + strlen(OPTION));
    g_autoptr(GString) error = fault ? NULL
                                     : register_tap_listener(TAP_NAME, &report, NULL, 0, NULL, NULL,
                                                             draw_report, free_report);
    if (fault || error)
        report_failure("-z " OPTION ": %s", fault ? fault : error->str);
    SEAL_RETURN_TAP_STARTED(!fault && !error);
}

void seal_register_report(void)
{
    static stat_tap_ui option = {
        .group = REGISTER_STAT_GROUP_GENERIC, .cli_string = OPTION, .tap_init_cb = begin_report};
    register_tap(TAP_NAME);
    register_stat_tap_ui(&option, NULL);
}
