/* Registers the `seal` protocol, or joins the plugin that did.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/prefs.h>
#include <epan/tap.h>
#include <wsutil/report_message.h>

#include "crypto/aes.h"

Seal *seal;

static Seal own = {.version = SEAL_STATE_VERSION};

static void register_fields(void)
{
    const hf_register_info fields[] = {
        {&seal->fields.check,
         {"Check", "seal.check", FT_STRING, BASE_NONE, NULL, 0, "What was checked", HFILL}},
        {&seal->fields.target,
         {"Target", "seal.target", FT_UINT64, BASE_DEC, NULL, 0,
          "SSP21 nonce or place in the chain, BPSec block number, or DARE frame index", HFILL}},
        {&seal->fields.status,
         {"Status", "seal.status", FT_STRING, BASE_NONE, NULL, 0,
          "verified, failed, no_key, unsupported or unauthenticated", HFILL}},
        {&seal->fields.reason,
         {"Reason", "seal.reason", FT_STRING, BASE_NONE, NULL, 0,
          "Why the status is not verified, and what can be done", HFILL}},
        {&seal->fields.advice,
         {"Advice", "seal.advice", FT_STRING, BASE_NONE, NULL, 0,
          "What to do about a check or a finding", HFILL}},
        {&seal->fields.key_line,
         {"Key file line", "seal.key_line", FT_STRING, BASE_NONE, NULL, 0,
          "The line that the advice asks for; a word in angle brackets stands for a value", HFILL}},
        {&seal->fields.key,
         {"Key", "seal.key", FT_STRING, BASE_NONE, NULL, 0,
          "The label of the key, or its file and line", HFILL}},
        {&seal->fields.derived_key,
         {"Derived key", "seal.derived_key", FT_BYTES, BASE_NONE, NULL, 0,
          "The session, content or master key; only with the preference seal.show_keys", HFILL}},
        {&seal->fields.plaintext,
         {"Plaintext", "seal.plaintext", FT_BYTES, BASE_NONE, NULL, 0,
          "The protected data in the clear", HFILL}},
        {&seal->fields.input,
         {"Input", "seal.input", FT_BYTES, BASE_NONE, NULL, 0,
          "The exact MAC input or additional authenticated data", HFILL}},
        {&seal->fields.finding,
         {"Finding", "seal.finding", FT_STRING, BASE_NONE, NULL, 0, "A fault that is not a check",
          HFILL}},
        {&seal->fields.problem,
         {"Problem", "seal.problem", FT_STRING, BASE_NONE, NULL, 0,
          "Each status but verified, and the tag of each warning or error; hidden in the tree",
          HFILL}},
        {&seal->fields.verdict,
         {"Verdict", "seal.verdict", FT_STRING, BASE_NONE, NULL, 0,
          "The worst status in the frame; hidden in the tree, for columns and filters", HFILL}},
        {&seal->fields.continued_in,
         {"Continued in frame", "seal.continued_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame in which these bytes are decoded", HFILL}},
        {&seal->fields.begun_in,
         {"Begun in frame", "seal.begun_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame that holds the first of the reassembled bytes", HFILL}},
    };
    const ei_register_info experts[] = {
        {&seal->status_experts[STATUS_FAILED],
         {"seal.failed", PI_SECURITY, PI_ERROR, "A check failed", EXPFILL}},
        {&seal->status_experts[STATUS_UNSUPPORTED],
         {"seal.unsupported", PI_UNDECODED, PI_WARN, "The algorithm or context is not supported",
          EXPFILL}},
        {&seal->status_experts[STATUS_NO_KEY],
         {"seal.no_key", PI_DECRYPTION, PI_NOTE, "No key applies", EXPFILL}},
        {&seal->status_experts[STATUS_UNAUTHENTICATED],
         {"seal.unauthenticated", PI_SECURITY, PI_NOTE, "Decrypted, but nothing proves the result",
          EXPFILL}},
    };
    int *trees[] = {&seal->check_tree, &seal->advice_tree};

    seal->check_tree = seal->advice_tree = -1;
    for (size_t i = 0; i < STATUS_VERIFIED; i++)
        seal->status_experts[i] = (expert_field)EI_INIT;
    proto_register_field_array(seal->proto, wmem_memdup(wmem_epan_scope(), fields, sizeof fields),
                               G_N_ELEMENTS(fields));
    proto_register_subtree_array(trees, G_N_ELEMENTS(trees));
    expert_register_field_array(expert_register_protocol(seal->proto),
                                wmem_memdup(wmem_epan_scope(), experts, sizeof experts),
                                G_N_ELEMENTS(experts));
}

static void register_preferences(void)
{
    module_t *module = prefs_register_protocol(seal->proto, NULL);
    seal_register_keys(module);
    prefs_register_bool_preference(
        module, "show_keys", "Show derived keys",
        "Show derived and unwrapped keys in each check, and offer them in Export Objects. "
        "Whoever sees them can read and forge the traffic.",
        &seal->show_keys);
}

bool seal_join(void)
{
    /* GLib's interned strings and datasets are the same for every module of a process. */
    const char *meeting_point = g_intern_string("sealshark-shared-state");
    seal = g_dataset_get_data(meeting_point, "state");
    if (!seal) {
        seal = &own;
        g_dataset_set_data(meeting_point, "state", seal);
    }
    if (strcmp(seal->version, SEAL_STATE_VERSION) == 0)
        return true;
    report_failure("A Sealshark %s plugin is not used, because one of version %s was loaded first; "
                   "remove one version (tshark -G plugins lists them).",
                   SEAL_STATE_VERSION, seal->version);
    return false;
}

void seal_register(void)
{
    register_cleanup_routine(gcm_forget_keys); /* each plugin has its own copy of crypto/ */
    if (seal->proto)
        return;
    seal->proto = proto_register_protocol("Sealshark checks and keys", "Sealshark", "seal");
    proto_set_cant_toggle(seal->proto);
    register_fields();
    register_preferences();
    register_cleanup_routine(seal_forget_slots);
    register_shutdown_routine(seal_forget_packets);
    seal->event_tap = register_tap(SEAL_EVENT_TAP);
    /* A protocol in name only spares each packet the adding and removing of a layer. */
    int summary =
        proto_register_protocol_in_name_only("Sealshark's summary of a packet", "Sealshark summary",
                                             "seal_summary", seal->proto, FT_BYTES);
    register_postdissector(register_dissector("seal", seal_end_packet, summary));
    seal_register_statistics();
    seal_register_key_list();
    seal_register_exports();
    seal_register_report();
    seal_register_streams();
    register_postseq_cleanup_routine(seal_find_leftovers);
    register_cleanup_routine(seal_forget_leftovers);
}

void seal_hand_off(void)
{
    if (seal->samplers[0])
        return;
    seal->samplers[0] = proto_get_id_by_filter_name("sflow");
    seal->samplers[1] = proto_get_id_by_filter_name("cflow");
    seal_hand_off_streams();
}

const heur_dtbl_entry_t *seal_add_heuristic(const char *table, heur_dissector_t dissector,
                                            const char *title, const char *name, int proto)
{
    heur_dissector_add(table, dissector, title, name, proto, HEURISTIC_ENABLE);
    heur_dtbl_entry_t *entry = find_heur_dissector_by_unique_short_name(name);
    seal->heuristics = g_slist_append(seal->heuristics, entry);
    return entry;
}

static SealBool decline(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo G_GNUC_UNUSED,
                        proto_tree *root G_GNUC_UNUSED, void *data G_GNUC_UNUSED)
{
    return false;
}

const heur_dtbl_entry_t *seal_add_switch(const char *title, const char *name, int proto)
{
    register_heur_dissector_list(name, seal->proto);
    return seal_add_heuristic(name, decline, title, name, proto);
}

bool seal_protocol_is_on(int proto)
{
    return proto > 0 && proto_is_protocol_enabled(find_protocol_by_id(proto));
}

bool seal_heuristic_is_on(const heur_dtbl_entry_t *heuristic)
{
    return heuristic->enabled && proto_is_protocol_enabled(heuristic->protocol);
}
