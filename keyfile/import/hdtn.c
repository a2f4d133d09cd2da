/* HDTN's BPSec policy: the key files that it names, and its rules.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/rule.h"

static void add_keys(KeyImport *import, const JsonValue *rule)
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
        const char *path = arena_string(arena, json_string(json_member(parameter, "value")));
        /* By this the rule's demands name it. */
        if (import->rules == RULES_WANTED)
            key_set_option(arena, &key, "label", path);
        import->add_from_file(import, &key, path, KEY_FILE_IN_TREE);
    }
}

/* HDTN takes the most exact security source, then source, and then destination. */
static uint64_t rank_of(const Demand *demand, G_GNUC_UNUSED size_t position)
{
    return 100U * policy_precision(demand->security_source) +
           10U * policy_precision(demand->selector) + policy_precision(demand->destination);
}

static const char *find_parameter(Arena *arena, const JsonValue *rule, const char *name)
{
    for (const JsonValue *parameter = json_elements(json_member(rule, "securityContextParams"));
         parameter; parameter = parameter->next)
        if (span_is(json_string(json_member(parameter, "paramName")), name))
            return policy_text(arena, json_member(parameter, "value"));
    return NULL;
}

static void add_rule(Policy *policy, const JsonValue *rule)
{
    Arena *arena = policy->import->arena;
    const char *role = policy_role(json_member(rule, "securityRole"));
    const char *kek = find_parameter(arena, rule, "keyEncryptionKeyFile");
    policy_locate(policy, rule);
    if (!role) {
        policy_refuse(policy, "its \"securityRole\" is not source, verifier or acceptor");
        return;
    }
    policy_add(policy, &(PolicyRule){
                           .sources = json_member(rule, "bundleSource"),
                           .destinations = json_member(rule, "bundleFinalDestination"),
                           .security_sources = json_member(rule, "securitySource"),
                           .targets = json_member(rule, "securityTargetBlockTypes"),
                           .service = json_member(rule, "securityService"),
                           .context = "rfc9173",
                           .key = kek ? kek : find_parameter(arena, rule, "keyFile"),
                           .scope = find_parameter(arena, rule, "scopeFlags"),
                           .group = role,
                           .rank = rank_of,
                       });
}

bool import_hdtn_policy(KeyImport *import)
{
    const JsonValue *rules = json_member(import->json, "policyRules");
    if (!rules || import->wanted)
        return false;
    import->is_policy = true;
    for (const JsonValue *rule = json_elements(rules); rule; rule = rule->next)
        add_keys(import, rule);
    Policy policy = {.import = import};
    for (const JsonValue *rule = json_elements(rules); rule && import->rules == RULES_WANTED;
         rule = rule->next)
        add_rule(&policy, rule);
    return true;
}
