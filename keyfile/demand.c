/* The `require` lines of a key file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/demand.h"

#include "base/text.h"
#include "keyfile/hosts.h"
#include "keyfile/key.h"

#define LARGEST_SCOPE 7

static const struct {
    const char *protocol;
    const char *name;
    const char *selector;
    KeyKind options_as; /* it has the selector of this kind of key */
    bool has_scope;
} kinds[DEMAND_KINDS] = {
    [DEMAND_BIB] = {"bpsec", "bib", "source", KEY_BPSEC_HMAC, true},
    [DEMAND_BCB] = {"bpsec", "bcb", "source", KEY_BPSEC_AES, true},
    [DEMAND_SIGNATURE] = {"dare", "signature", NULL, KEY_DARE_PUBLIC, false},
    [DEMAND_ENCRYPTION] = {"ssp21", "encryption", "address", KEY_SSP21_SESSION, false},
    [DEMAND_PROTECTION] = {"ssp21", "protection", NULL, KEY_SSP21_SESSION, false},
};

const char *demand_name(Arena *arena, DemandKind kind)
{
    return arena_printf(arena, "%s require %s", kinds[kind].protocol, kinds[kind].name);
}

static const char *read_kind(Arena *arena, const Words *words, Demand *demand)
{
    const char *expected = NULL;
    for (DemandKind kind = 0; kind < DEMAND_KINDS; kind++) {
        if (g_ascii_strcasecmp(words->word[0], kinds[kind].protocol) != 0)
            continue;
        if (words->count > 2 && g_ascii_strcasecmp(words->word[2], kinds[kind].name) == 0) {
            demand->kind = kind;
            return NULL;
        }
        expected = expected ? arena_printf(arena, "%s or %s", expected, kinds[kind].name)
                            : kinds[kind].name;
    }
    return arena_printf(arena, "%s require must be followed by %s", words->word[0], expected);
}

static const char *read_scope(Demand *demand, const char *value)
{
    uint64_t scope = 0;
    if (!text_to_number(value, &scope) || scope > LARGEST_SCOPE)
        return "scope= must be a number from 0 to " G_STRINGIFY(LARGEST_SCOPE);
    demand->scope |= (unsigned)scope;
    return NULL;
}

static const char *read_option(Arena *arena, const char *word, Demand *demand, Key *options)
{
    size_t size = strcspn(word, "=");
    const char *name = arena_string(arena, span(word, size));
    const char *selector = kinds[demand->kind].selector;
    if (!word[size])
        return "an option is not written as name=value; write one line for each requirement";
    if (kinds[demand->kind].has_scope && g_ascii_strcasecmp(name, "scope") == 0)
        return read_scope(demand, word + size + 1);
    if (demand->kind == DEMAND_PROTECTION && g_ascii_strcasecmp(name, "hosts") == 0)
        return demand->hosts.data ? "hosts= is given twice; write one line for each group"
                                  : hosts_read(arena, word + size + 1, &demand->hosts);
    if (selector && g_ascii_strcasecmp(name, selector) == 0)
        return key_set_option(arena, options, name, word + size + 1);
    return arena_printf(arena, "%s has no option%s", demand_name(arena, demand->kind),
                        word_for_message(arena, name));
}

const char *demand_read(Arena *arena, const Words *words, Demand *demand)
{
    const char *fault = read_kind(arena, words, demand);
    Key options = {.kind = kinds[demand->kind].options_as};
    for (size_t i = 3; !fault && i < words->count; i++)
        fault = read_option(arena, words->word[i], demand, &options);
    demand->selector = options.selectors[0];
    return fault;
}

bool demand_applies(const Demand *demand, DemandKind kind, const char *selector)
{
    return demand->kind == kind &&
           (!demand->selector || (selector && key_option_accepts(demand->selector, selector)));
}

static bool is_between(Span hosts, Span one_end, Span other_end)
{
    if (hosts_count(hosts) > 1)
        return hosts_have(hosts, one_end) && hosts_have(hosts, other_end);
    return !hosts.size || hosts_have(hosts, one_end) || hosts_have(hosts, other_end);
}

const Demand *demand_of_protection(const Demand *demands, Span one_end, Span other_end)
{
    for (const Demand *demand = demands; demand; demand = demand->next)
        if (demand->kind == DEMAND_PROTECTION && is_between(demand->hosts, one_end, other_end))
            return demand;
    return NULL;
}

const Reason *demand_unmet_by(Arena *arena, const Demand *demand, const Reason *fact)
{
    const char *rule = arena_printf(arena, "%s says: %s", demand->place,
                                    g_strdelimit(demand_line(arena, demand), "\"", '\''));
    return reason_about(reason_new(arena, "%s, but %s", fact->cause, rule),
                        arena_printf(arena, "%s %s", rule, reason_group(arena, fact)));
}

const Reason *demand_unmet(Arena *arena, const Demand *demand, const char *fact)
{
    const Reason constant = REASON(fact);
    return demand_unmet_by(arena, demand, &constant);
}
