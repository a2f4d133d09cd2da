/* The "policyrule" of ION's bpsecrc(5), and the policy of BSL, which is a list of them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/rule.h"

#include "base/text.h"

/* The parameters are an object, or a list of {NAME: VALUE} or of {"id": NAME, "value": VALUE}. */
static const JsonValue *find_parameter(const JsonValue *parameters, const char *name)
{
    for (const JsonValue *entry = json_elements(parameters); entry; entry = entry->next) {
        if (span_is(json_string(json_member(entry, "id")), name))
            return json_member(entry, "value");
        if (json_member(entry, name))
            return json_member(entry, name);
    }
    return json_member(parameters, name);
}

static const char *read_scope(Arena *arena, const JsonValue *parameters)
{
    /* The COSE context has a map, of which these entries are the three flags of RFC 9173. */
    static const char *const blocks[] = {"0", "-1", "-2"};
    const JsonValue *scope = find_parameter(parameters, "scope_flags");
    if (!scope)
        scope = find_parameter(parameters, "aad_scope");
    if (!scope || scope->type != JSON_OBJECT)
        return policy_text(arena, scope);
    unsigned flags = 0;
    for (unsigned i = 0; i < G_N_ELEMENTS(blocks); i++) {
        const char *text = policy_text(arena, json_member(scope, blocks[i]));
        uint64_t covered = 0;
        if (text && text_to_number(text, &covered) && covered & 1)
            flags |= 1U << i;
    }
    return arena_printf(arena, "%u", flags);
}

static const char *read_context(Arena *arena, const JsonValue *filter, const JsonValue *spec)
{
    const JsonValue *id = json_member(spec, "sc_id");
    if (!id)
        id = json_member(filter, "sc_id");
    if (span_is(json_string(id), "BIB_HMAC_SHA2"))
        return "1";
    return span_is(json_string(id), "BCB_AES_GCM") ? "2" : policy_text(arena, id);
}

const char *policy_read_policyrule(Arena *arena, const JsonValue *policyrule, PolicyRule *rule)
{
    const JsonValue *filter = json_member(policyrule, "filter");
    const JsonValue *spec = json_member(policyrule, "spec");
    const JsonValue *parameters = json_member(spec, "sc_parms");
    const JsonValue *key = find_parameter(parameters, "key_name");
    const char *role = policy_role(json_member(filter, "role"));
    if (!filter || !spec)
        return "it lacks its \"filter\" or \"spec\"";
    if (!role)
        return "its \"role\" is missing, or is not s, v or a";
    *rule = (PolicyRule){
        .sources = json_member(filter, "src"),
        .destinations = json_member(filter, "dest"),
        .security_sources = json_member(filter, "sec_src"),
        .targets = json_member(filter, "tgt"),
        .service = json_member(spec, "svc"),
        .context = read_context(arena, filter, spec),
        .key = policy_text(arena, key ? key : find_parameter(parameters, "key_id")),
        /* A receiver takes the scope from the block. */
        .scope = strcmp(role, "source") == 0 ? read_scope(arena, parameters) : NULL,
    };
    return rule->targets ? NULL : "it has no \"tgt\"";
}

bool import_bsl_policy(KeyImport *import)
{
    const JsonValue *set = json_member(import->json, "policyrule_set");
    if (!set || import->wanted)
        return false;
    import->is_policy = true;
    if (import->rules == RULES_UNWANTED)
        return true;
    if (set->type != JSON_ARRAY)
        import->refuse(import, "\"policyrule_set\" is not a list");
    Policy policy = {.import = import};
    for (const JsonValue *entry = json_elements(set); entry; entry = entry->next) {
        PolicyRule rule;
        const char *fault =
            policy_read_policyrule(import->arena, json_member(entry, "policyrule"), &rule);
        policy_locate(&policy, entry);
        if (fault)
            policy_refuse(&policy, fault);
        else
            policy_add(&policy, &rule);
    }
    return true;
}
