/* The configuration files in which HDTN and ION name their key files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

#include "keyfile/words.h"

static void import_hdtn_rule(KeyImport *import, const JsonValue *rule)
{
    Arena *arena = import->arena;
    bool is_integrity = span_is(json_string(json_member(rule, "securityService")), "integrity");
    const char *source = arena_string(arena, json_string(json_member(rule, "securitySource")));
    for (const JsonValue *parameter = json_elements(json_member(rule, "securityContextParams"));
         parameter; parameter = parameter->next) {
        Span name = json_string(json_member(parameter, "paramName"));
        Key key = {.kind = is_integrity ? KEY_BPSEC_HMAC : KEY_BPSEC_AES};
        if (span_is(name, "keyEncryptionKeyFile"))
            key.kind = KEY_BPSEC_KEK;
        else if (!span_is(name, "keyFile"))
            continue;
        /* A pattern that source= cannot express, such as ipn:*.*, leaves the key for any source. */
        key_set_option(arena, &key, "source", source);
        import->add_from_file(import, &key,
                              arena_string(arena, json_string(json_member(parameter, "value"))),
                              KEY_FILE_IN_TREE);
    }
}

bool import_hdtn_policy(KeyImport *import)
{
    const JsonValue *rules = json_member(import->json, "policyRules");
    if (!rules || import->wanted)
        return false;
    for (const JsonValue *rule = json_elements(rules); rule; rule = rule->next)
        import_hdtn_rule(import, rule);
    return true;
}

/* "a key NAME FILE" adds a key and "c key NAME FILE" changes one. The file's bytes are the key. */
bool import_ionsecrc(KeyImport *import)
{
    bool found = false;
    for (Reader reader = reader_on(import->text); !import->wanted && reader_left(&reader);) {
        Span line = words_next_line(&reader);
        if (!span_starts(line, "a") && !span_starts(line, "c"))
            continue;
        Words words = words_split(import->arena, line);
        if (words.count != 4 || words.word[0][1] || strcmp(words.word[1], "key") != 0)
            continue;
        Key key = {.kind = KEY_BPSEC_ANY};
        key_set_option(import->arena, &key, "label", words.word[2]);
        import->add_from_file(import, &key, words.word[3], KEY_FILE_RAW);
        found = true;
    }
    return found;
}
