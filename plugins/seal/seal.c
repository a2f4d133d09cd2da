/* Registers the `seal` protocol, or joins the plugin that did.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/prefs.h>
#include <epan/tap.h>
#include <wsutil/report_message.h>

Seal *seal;

static Seal own = {.version = SEALSHARK_VERSION};

static void register_fields(void)
{
    static hf_register_info fields[] = {
        {&own.fields.check,
         {"Check", "seal.check", FT_STRING, BASE_NONE, NULL, 0, "What was checked", HFILL}},
        {&own.fields.target,
         {"Target", "seal.target", FT_UINT64, BASE_DEC, NULL, 0,
          "SSP21 nonce or place in the chain, BPSec block number, or DARE frame index", HFILL}},
        {&own.fields.status,
         {"Status", "seal.status", FT_STRING, BASE_NONE, NULL, 0,
          "verified, failed, no_key, unsupported or unauthenticated", HFILL}},
        {&own.fields.reason,
         {"Reason", "seal.reason", FT_STRING, BASE_NONE, NULL, 0,
          "Why the status is not verified, and what can be done", HFILL}},
        {&own.fields.key,
         {"Key", "seal.key", FT_STRING, BASE_NONE, NULL, 0,
          "The label of the key, or its file and line", HFILL}},
        {&own.fields.derived_key,
         {"Derived key", "seal.derived_key", FT_BYTES, BASE_NONE, NULL, 0,
          "The session, content or master key; only with the preference seal.show_keys", HFILL}},
        {&own.fields.plaintext,
         {"Plaintext", "seal.plaintext", FT_BYTES, BASE_NONE, NULL, 0,
          "The protected data in the clear", HFILL}},
        {&own.fields.input,
         {"Input", "seal.input", FT_BYTES, BASE_NONE, NULL, 0,
          "The exact MAC input or additional authenticated data", HFILL}},
        {&own.fields.finding,
         {"Finding", "seal.finding", FT_STRING, BASE_NONE, NULL, 0, "A fault that is not a check",
          HFILL}},
        {&own.fields.continued_in,
         {"Continued in frame", "seal.continued_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame in which these bytes are decoded", HFILL}},
        {&own.fields.begun_in,
         {"Begun in frame", "seal.begun_in", FT_FRAMENUM, BASE_NONE, NULL, 0,
          "The frame that holds the first of the reassembled bytes", HFILL}},
    };
    static ei_register_info experts[] = {
        {&own.status_experts[STATUS_FAILED],
         {"seal.failed", PI_SECURITY, PI_ERROR, "A check failed", EXPFILL}},
        {&own.status_experts[STATUS_UNSUPPORTED],
         {"seal.unsupported", PI_UNDECODED, PI_WARN, "The algorithm or context is not supported",
          EXPFILL}},
        {&own.status_experts[STATUS_NO_KEY],
         {"seal.no_key", PI_DECRYPTION, PI_NOTE, "No key applies", EXPFILL}},
        {&own.status_experts[STATUS_UNAUTHENTICATED],
         {"seal.unauthenticated", PI_SECURITY, PI_NOTE, "Decrypted, but nothing proves the result",
          EXPFILL}},
    };
    static int *trees[] = {&own.check_tree};

    own.check_tree = -1;
    for (size_t i = 0; i < STATUS_VERIFIED; i++)
        own.status_experts[i] = (expert_field)EI_INIT;
    proto_register_field_array(own.proto, fields, G_N_ELEMENTS(fields));
    proto_register_subtree_array(trees, G_N_ELEMENTS(trees));
    expert_register_field_array(expert_register_protocol(own.proto), experts,
                                G_N_ELEMENTS(experts));
}

static void register_preferences(void)
{
    module_t *module = prefs_register_protocol(own.proto, NULL);
    prefs_register_filename_preference(
        module, "keyfile", "Key file",
        "The keys for SSP21, BPSec and DARE, one a line: PROTOCOL KIND VALUE [name=value]... "
        "If empty, the environment variable SEALSHARK_KEYFILE names the file.",
        &own.key_file_path, false);
    prefs_register_bool_preference(
        module, "show_keys", "Show derived keys",
        "Show derived and unwrapped keys in each check, and offer them in Export Objects. "
        "Whoever sees them can read and forge the traffic.",
        &own.show_keys);
}

void seal_register(void)
{
    /* GLib's interned strings and datasets are the same for every module of a process. */
    const char *meeting_point = g_intern_string("sealshark-shared-state");
    seal = g_dataset_get_data(meeting_point, "state");
    if (seal) {
        if (strcmp(seal->version, SEALSHARK_VERSION) != 0)
            g_error("Sealshark plugins of versions %s and %s are installed; remove one version "
                    "(tshark -G folders shows where plugins are)",
                    seal->version, SEALSHARK_VERSION);
        return;
    }
    seal = &own;
    g_dataset_set_data(meeting_point, "state", seal);

    own.proto = proto_register_protocol("Sealshark checks and keys", "Sealshark", "seal");
    proto_set_cant_toggle(own.proto);
    register_fields();
    register_preferences();
    register_init_routine(seal_open_keys);
    register_cleanup_routine(seal_close_keys);
    own.event_tap = register_tap(SEAL_EVENT_TAP);
    seal_register_statistics();
    seal_register_exports();
}
