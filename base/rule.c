/* Looks rules up.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/rule.h"

#include <glib.h>

const char *const rule_level_names[RULE_LEVELS] = {"MUST", "SHOULD"};
const char *const rule_party_names[RULE_PARTIES] = {"sender", "receiver"};

const Rule *rule_find(const RuleTable *table, const char *id)
{
    for (size_t i = 0; i < table->count; i++)
        if (g_ascii_strcasecmp(table->rules[i].id, id) == 0)
            return &table->rules[i];
    return NULL;
}

const Rule *rule_implied_by_finding(const RuleTable *table, const char *tag)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->rules[i].is_implied && g_strcmp0(table->rules[i].finding, tag) == 0)
            return &table->rules[i];
    return NULL;
}

const Rule *rule_implied_by_check(const RuleTable *table, const char *name)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->rules[i].is_implied && g_strcmp0(table->rules[i].check, name) == 0)
            return &table->rules[i];
    return NULL;
}
