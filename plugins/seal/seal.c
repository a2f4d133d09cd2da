/* Registers the `seal` protocol, or joins the plugin that does.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"
#include "plugins/seal/log.h"

#include <epan/prefs.h>
#include <epan/tap.h>
#include <wsutil/report_message.h>

#include "crypto/aes.h"

/* Plugins share a table only if they agree on it, and on the engine's types. */
#define TABLE_VERSION SEALSHARK_VERSION "-4"

const SealApi *seal;
SealHost host;

static void register_fields(void)
{
    const hf_register_info fields[] = {
        {&host.fields.check,
         {"Check", "seal.check", FT_STRING, BASE_NONE, NULL, 0, "What was checked", HFILL}},
        {&host.fields.target,
         {"Target", "seal.target", FT_UINT64, BASE_DEC, NULL, 0,
          "SSP21 nonce or place in the chain, BPSec block number, or DARE frame index", HFILL}},
        {&host.fields.status,
         {"Status", "seal.status", FT_STRING, BASE_NONE, NULL, 0,
          "verified, failed, no_key, unsupported or unauthenticated", HFILL}},
        {&host.fields.reason,
         {"Reason", "seal.reason", FT_STRING, BASE_NONE, NULL, 0,
          "Why the status is not verified, and what can be done", HFILL}},
        {&host.fields.advice,
         {"Advice", "seal.advice", FT_STRING, BASE_NONE, NULL, 0,
          "What to do about a check or a finding", HFILL}},
        {&host.fields.key_line,
         {"Key file line", "seal.key_line", FT_STRING, BASE_NONE, NULL, 0,
          "The line that the advice asks for; a word in angle brackets stands for a value", HFILL}},
        {&host.fields.key,
         {"Key", "seal.key", FT_STRING, BASE_NONE, NULL, 0,
          "The label of the key, or its file and line", HFILL}},
        {&host.fields.derived_key,
         {"Derived key", "seal.derived_key", FT_BYTES, BASE_NONE, NULL, 0,
          "The session, content or master key; only with the preference seal.show_keys", HFILL}},
        {&host.fields.plaintext,
         {"Plaintext", "seal.plaintext", FT_BYTES, BASE_NONE, NULL, 0,
          "The protected data in the clear", HFILL}},
        {&host.fields.input,
         {"Input", "seal.input", FT_BYTES, BASE_NONE, NULL, 0,
          "The exact MAC input or additional authenticated data", HFILL}},
        {&host.fields.finding,
         {"Finding", "seal.finding", FT_STRING, BASE_NONE, NULL, 0, "A fault that is not a check",
          HFILL}},
        {&host.fields.problem,
         {"Problem", "seal.problem", FT_STRING, BASE_NONE, NULL, 0,
          "Each status but verified, and the tag of each warning or error; hidden in the tree",
          HFILL}},
        {&host.fields.verdict,
         {"Verdict", "seal.verdict", FT_STRING, BASE_NONE, NULL, 0,
          "The worst status in the frame; hidden in the tree, for columns and filters", HFILL}},
        {&host.fields.continued_in,
         {"Continued in frame", "seal.continued_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame in which these bytes are decoded", HFILL}},
        {&host.fields.begun_in,
         {"Begun in frame", "seal.begun_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame that holds the first of the reassembled bytes", HFILL}},
    };
    const ei_register_info experts[] = {
        {&host.status_experts[STATUS_FAILED],
         {"seal.failed", PI_SECURITY, PI_ERROR, "A check failed", EXPFILL}},
        {&host.status_experts[STATUS_UNSUPPORTED],
         {"seal.unsupported", PI_UNDECODED, PI_WARN, "The algorithm or context is not supported",
          EXPFILL}},
        {&host.status_experts[STATUS_NO_KEY],
         {"seal.no_key", PI_DECRYPTION, PI_NOTE, "No key applies", EXPFILL}},
        {&host.status_experts[STATUS_UNAUTHENTICATED],
         {"seal.unauthenticated", PI_SECURITY, PI_NOTE, "Decrypted, but nothing proves the result",
          EXPFILL}},
    };
    int *trees[] = {&host.check_tree, &host.advice_tree};

    host.check_tree = host.advice_tree = -1;
    for (size_t i = 0; i < STATUS_VERIFIED; i++)
        host.status_experts[i] = (expert_field)EI_INIT;
    proto_register_field_array(host.proto, wmem_memdup(wmem_epan_scope(), fields, sizeof fields),
                               G_N_ELEMENTS(fields));
    proto_register_subtree_array(trees, G_N_ELEMENTS(trees));
    expert_register_field_array(expert_register_protocol(host.proto),
                                wmem_memdup(wmem_epan_scope(), experts, sizeof experts),
                                G_N_ELEMENTS(experts));
}

static void register_preferences(void)
{
    module_t *module = prefs_register_protocol(host.proto, NULL);
    seal_register_keys(module);
    prefs_register_bool_preference(
        module, "show_keys", "Show derived keys",
        "Show derived and unwrapped keys in each check, and offer them in Export Objects. "
        "Whoever sees them can read and forge the traffic.",
        &host.show_keys);
}

static void register_host(void)
{
    if (host.proto)
        return;
    host.proto = proto_register_protocol("Sealshark checks and keys", "Sealshark", "seal");
    proto_set_cant_toggle(host.proto);
    register_fields();
    register_preferences();
    register_shutdown_routine(seal_forget_packets);
    host.event_tap = register_tap(SEAL_EVENT_TAP);
    /* A protocol in name only spares each packet the adding and removing of a layer. */
    int summary =
        proto_register_protocol_in_name_only("Sealshark's summary of a packet", "Sealshark summary",
                                             "seal_summary", host.proto, FT_BYTES);
    register_postdissector(register_dissector("seal", seal_end_packet, summary));
    seal_register_common_findings();
    seal_register_statistics();
    seal_register_key_list();
    seal_register_exports();
    seal_register_report();
    seal_register_capture();
    seal_register_transport();
}

static void hand_off(void)
{
    static bool is_done;
    if (is_done)
        return;
    is_done = true;
    seal_hand_off_input();
    seal_hand_off_profile();
    seal_hand_off_transport();
}

static const SealApi own_table = {
    .version = TABLE_VERSION,
    .register_host = register_host,
    .hand_off = hand_off,
    .add_protocol = seal_add_protocol,
    .add_display = seal_add_display,
    .add_carrier = seal_add_carrier,
    .add_switch = seal_add_switch,
    .offer_keys = seal_offer_keys,
    .dissect_flow = seal_dissect_flow,
    .dissect_record = seal_dissect_record,
    .dissect_around = seal_dissect_around,
    .offer_record = seal_offer_record,
    .wants_record = seal_wants_record,
    .engine = seal_engine,
    .is_quoted = seal_is_quoted,
    .find_unit = seal_find_unit,
    .next_unit = seal_next_unit,
    .peek_finding = seal_peek_finding,
    .add_finding = seal_add_finding,
    .add_check = seal_add_check,
    .add_piece = seal_add_piece,
    .packet_arena = seal_packet_arena,
    .new_view = seal_new_view,
    .call = seal_call,
    .call_on_stream = seal_call_on_stream,
    .wants_derived_keys = seal_wants_derived_keys,
    .exporting_objects = seal_exporting_objects,
    .exporting_pdus = seal_exporting_pdus,
    .export_object = seal_export_object,
    .export_part = seal_export_part,
    .export_pdu = seal_export_pdu,
    .withhold = seal_withhold,
    .depend_on = log_depend_on,
    .command_wants = seal_command_wants,
    .command_record = seal_command_record,
};

bool seal_join(void)
{
    /* GLib's interned strings and datasets are the same for every module of a process. */
    const char *meeting_point = g_intern_string("sealshark-shared-state");
    seal = g_dataset_get_data(meeting_point, "state");
    if (!seal) {
        seal = &own_table;
        g_dataset_set_data(meeting_point, "state", unconst(seal));
    }
    if (strcmp(seal->version, TABLE_VERSION) != 0) {
        report_failure("A Sealshark %s plugin is not used, because one of version %s was loaded "
                       "first; remove one version (tshark -G plugins lists them).",
                       TABLE_VERSION, seal->version);
        return false;
    }
    register_cleanup_routine(gcm_forget_keys); /* each plugin has its own copy of crypto/ */
    return true;
}
