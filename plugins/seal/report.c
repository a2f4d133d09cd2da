/* `-z seal,report`. It counts on the first pass and not from a tap, so that neither a filter nor a
 * full tap queue can hide a check from it.
 *
 * `sealshark verify` asks for `-z seal,report,fd=N,shown|unshown,CAPTURE`, and reads lines from
 * that descriptor: "at OFFSET" as the file is read, and last the tally as JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/stat_tap_ui.h>
#include <epan/tap.h>
#include <errno.h>
#include <stdio.h>
#include <wsutil/report_message.h>

#include "base/text.h"
#include "engine/report/tally_format.h"
#include "keyfile/embedded.h"

#define OPTION "seal,report"
#define TAP_NAME "seal_report"
#define FRAMES_BETWEEN_PROGRESS 1024

typedef struct {
    FILE *command; /* or NULL, to print the text */
    bool is_written;
} Report;

static Report *asked_for;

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

static void write_report(void *context)
{
    Report *report = context;
    if (report->is_written)
        return;
    report->is_written = true;
    g_autoptr(Arena) arena = arena_new();
    seal_tally_unfinished();
    check_protocols_are_on(arena);
    check_heuristics_are_on(arena);
    seal_tally_key_problems(arena);
    tally_sort(host.tally);

    JsonWriter json = json_writer(arena, JSON_TEXT);
    if (report->command) {
        json_open(&json, NULL, '{');
        tally_write_json(&json, host.tally);
        json_close(&json, '}');
        fprintf(report->command, "%s\n", writer_string(&json.out));
        fflush(report->command);
    } else {
        Writer text = writer_on(arena);
        tally_write_text(&text, host.tally);
        fputs(writer_string(&text), stdout);
    }
}

void seal_report_frame(const packet_info *pinfo, bool has_events)
{
    host.tally->frames++;
    if (!has_events && pinfo->fd->cap_len < pinfo->fd->pkt_len)
        tally_entry(host.tally, pinfo->num,
                    &(TallyEntry){.kind = ENTRY_REMARK,
                                  .weight = WEIGHT_WARNING,
                                  .name = "snapshot_length",
                                  .cause = "A packet is cut, and what is left of it does not show "
                                           "whether it held protected data",
                                  .advice = "Capture with a larger snapshot length",
                                  .count = 1});
    FILE *command = asked_for->command;
    if (command && host.tally->frames % FRAMES_BETWEEN_PROGRESS == 0) {
        fprintf(command, "at %" PRId64 "\n", (int64_t)pinfo->fd->file_off);
        fflush(command);
    }
}

static void free_report(void *context)
{
    Report *report = context;
    if (report->command)
        fclose(report->command);
    g_clear_pointer(&host.tally, tally_free);
    g_clear_pointer(&asked_for, g_free);
}

/* `rest` follows the option's name. Returns NULL, or the fault. */
static const char *open_report(const char *rest)
{
    static const char to_descriptor[] = ",fd=";
    uint64_t descriptor = 0;
    FILE *command = NULL;
    if (asked_for)
        return "it is given twice";
    if (*rest) {
        g_auto(GStrv) parts = g_strsplit(rest + 1, ",", 3);
        if (!g_str_has_prefix(rest, to_descriptor) || g_strv_length(parts) != 3 ||
            !text_to_number(parts[0] + strlen("fd="), &descriptor) || descriptor > INT_MAX)
            return "it takes no filter, since it judges the whole capture";
        command = fdopen((int)descriptor, "w");
        if (!command)
            return g_strerror(errno);
        host.is_report_only = strcmp(parts[1], "unshown") == 0;
        host.capture_may_have_secrets = embedded_may_have_other_secrets(parts[2]);
        seal_load_capture_keys(parts[2]);
    }
    asked_for = g_new(Report, 1);
    *asked_for = (Report){.command = command};
    host.tally = tally_new();
    return NULL;
}

static SealTapStarted begin_report(const char *argument, G_GNUC_UNUSED void *unused)
{
    const char *fault = open_report(argument + strlen(OPTION));
    g_autoptr(GString) error = fault ? NULL
                                     : register_tap_listener(TAP_NAME, asked_for, NULL, 0, NULL,
                                                             NULL, write_report, free_report);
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
