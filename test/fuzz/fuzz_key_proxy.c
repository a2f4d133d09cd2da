/* The YAML of ssp21-cpp's proxy. No file that it names is opened.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/value.h"
#include "test/fuzz/fuzz.h"

static void take_file(KeyImport *import, const Key *key, const char *path,
                      G_GNUC_UNUSED KeyFileForm form)
{
    g_assert_true(key_kinds_of("ssp21") & KIND(key->kind));
    g_assert_true(*path && import->line > 0);
    fuzz_check_line(key_describe(import->arena, key));
}

static void take_problem(KeyImport *import, const char *cause)
{
    g_assert_true(import->line > 0);
    fuzz_check_line(cause);
}

void fuzz_one(Arena *arena, Span input)
{
    KeyImport import = {.add_from_file = take_file, .refuse = take_problem};
    key_import_prepare(&import, arena, input, NULL);
    import_ssp21_proxy(&import);
}

void fuzz_seeds(G_GNUC_UNUSED Arena *arena, AddSeed add)
{
    static const char *const files[] = {
        "sessions:\n"
        "\t# a comment\n"
        "  - id: a\n"
        "    link_layer: {enabled: true, address: {local: 10, remote: 1}}\n"
        "    security:\n"
        "      mode: responder\n"
        "      handshake: {type: shared_secret, shared_secret_key_path: a.icf}\n",

        "sessions:\r\n"
        "- id: \"b\\u00e9\"\r\n"
        "  security: &same\r\n"
        "    handshake:\r\n"
        "      type: certificate\r\n"
        "      local_private_key_path: 'a b.icf'\r\n"
        "      local_public_key_path: !!str b.icf\r\n"
        "      local_cert_path: >-\r\n"
        "        c.icf\r\n"
        "      authority_cert_path: [d.icf]\r\n"
        "- {link_layer: {enabled: Yes, address: {remote: 0x10}}, security: *same}\r\n",

        "%YAML 1.1\n---\nsessions: [{security: {handshake: {type: qkd}}}]\n...\n",
        "sessions: [{security: {handshake: {type: preshared_public_key}}}]",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(files); i++)
        add(span_text(files[i]));
}
