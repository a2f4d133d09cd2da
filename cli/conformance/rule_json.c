/* A rule as JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/rule_json.h"

Span rule_json(Arena *arena, const Suite *suite, const Rule *rule)
{
    const struct {
        const char *name;
        const char *value;
    } members[] = {
        {"id", rule->id},
        {"protocol", suite->name},
        {"section", rule->section},
        {"level", rule_level_names[rule->level]},
        {"binds", rule_party_names[rule->party]},
        {"text", rule->text},
        {"breach", rule->breach},
        {"finding", rule->finding},
        {"check", rule->check},
        {"why_unseen", rule->why_unseen},
        {"why_untested", rule->why_untested},
    };
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    for (size_t i = 0; i < G_N_ELEMENTS(members); i++)
        if (members[i].value)
            json_write_string(&json, members[i].name, members[i].value);
    json_close(&json, '}');
    return writer_span(&json.out);
}

void write_element(Writer *out, size_t index, Span element)
{
    writer_text(out, index ? ",\n" : "\n");
    writer_put(out, element);
}
