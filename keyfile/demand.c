/* The `require` lines of a key file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/demand.h"

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/hosts.h"
#include "keyfile/key.h"

#define LARGEST_SCOPE 7
#define FIRST_OPTION 3 /* among the words of a line */
#define FOR(kind) (1U << (kind))
#define FOR_BUNDLES (FOR(DEMAND_BIB) | FOR(DEMAND_BCB))

enum {
    TARGET_PRIMARY = 0,
    TARGET_PAYLOAD = 1,
    TARGET_BIB = 11,
    TARGET_BCB = 12,
};
enum {
    CONTEXT_ID_COSE = 3
};

static const struct {
    const char *protocol;
    const char *name;
    int64_t rfc9173_context;
} kinds[DEMAND_KINDS] = {
    [DEMAND_BIB] = {"bpsec", "bib", 1},
    [DEMAND_BCB] = {"bpsec", "bcb", 2},
    [DEMAND_SIGNATURE] = {"dare", "signature", 0},
    [DEMAND_ENCRYPTION] = {"ssp21", "encryption", 0},
    [DEMAND_PROTECTION] = {"ssp21", "protection", 0},
};

/* By type of block (RFC 9171 §9.1). */
static const char *const target_names[] = {
    [TARGET_PRIMARY] = "primary", [TARGET_PAYLOAD] = "payload", [6] = "previous-node", [7] = "age",
    [10] = "hop-count",           [TARGET_BIB] = "bib",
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

static const char *read_scope(G_GNUC_UNUSED Arena *arena, Demand *demand, const char *value)
{
    uint64_t scope = 0;
    if (!text_to_number(value, &scope) || scope > LARGEST_SCOPE)
        return "must be a number from 0 to " G_STRINGIFY(LARGEST_SCOPE);
    demand->scope |= (unsigned)scope;
    return NULL;
}

static const char *read_address(Arena *arena, Demand *demand, const char *value)
{
    demand->selector = key_selector(arena, "address", value);
    return demand->selector ? NULL : "must be a link address from 0 to 65535";
}

static const char *read_hosts(Arena *arena, Demand *demand, const char *value)
{
    return hosts_read(arena, value, &demand->hosts);
}

static const char *read_endpoint(Arena *arena, const char *value, const char **endpoint)
{
    const char *selector = key_selector(arena, "source", value);
    if (!selector)
        return "must be an endpoint such as ipn:2.1, ipn:2.* or dtn://node/";
    *endpoint = selector + strlen("source=");
    return NULL;
}

static const char *read_source(Arena *arena, Demand *demand, const char *value)
{
    const char *endpoint = NULL;
    demand->selector = key_selector(arena, "source", value);
    return read_endpoint(arena, value, &endpoint);
}

static const char *read_destination(Arena *arena, Demand *demand, const char *value)
{
    return read_endpoint(arena, value, &demand->destination);
}

static const char *read_security_source(Arena *arena, Demand *demand, const char *value)
{
    return read_endpoint(arena, value, &demand->security_source);
}

static const char *read_target(G_GNUC_UNUSED Arena *arena, Demand *demand, const char *value)
{
    demand->has_target = text_to_number(value, &demand->target);
    for (size_t type = 0; type < G_N_ELEMENTS(target_names); type++) {
        if (target_names[type] && g_ascii_strcasecmp(value, target_names[type]) == 0) {
            demand->has_target = true;
            demand->target = type;
        }
    }
    if (!demand->has_target)
        return "must be payload, primary, previous-node, age, hop-count, bib, or the number of a "
               "type of block";
    if (demand->target == TARGET_BCB ||
        demand->target == (demand->kind == DEMAND_BIB ? TARGET_BIB : TARGET_PRIMARY))
        return "names a block that RFC 9172 forbids as a target of this service";
    return NULL;
}

static const char *read_context(G_GNUC_UNUSED Arena *arena, Demand *demand, const char *value)
{
    gint64 number = 0;
    if (g_ascii_strcasecmp(value, "rfc9173") == 0)
        number = kinds[demand->kind].rfc9173_context;
    else if (g_ascii_strcasecmp(value, "cose") == 0)
        number = CONTEXT_ID_COSE;
    else
        g_ascii_string_to_signed(value, 10, G_MININT16, G_MAXINT16, &number, NULL);
    demand->context = number;
    return number ? NULL : "must be rfc9173, cose, or the number of a security context";
}

static const char *read_name(Arena *arena, const char *value, size_t limit, const char **name)
{
    *name = text_printable(arena, span_text(value), limit);
    return *value ? NULL : "is empty";
}

static const char *read_key(Arena *arena, Demand *demand, const char *value)
{
    return read_name(arena, value, LIMIT_KEY_LABEL_SIZE, &demand->key);
}

static const char *read_group(Arena *arena, Demand *demand, const char *value)
{
    return read_name(arena, value, LIMIT_KEY_LINE_SIZE, &demand->group);
}

static const char *read_rank(G_GNUC_UNUSED Arena *arena, Demand *demand, const char *value)
{
    return text_to_number(value, &demand->rank) ? NULL : "must be a number";
}

static const char *read_administrative(G_GNUC_UNUSED Arena *arena, Demand *demand,
                                       const char *value)
{
    demand->exempts_administrative = g_ascii_strcasecmp(value, "no") == 0;
    return demand->exempts_administrative || g_ascii_strcasecmp(value, "yes") == 0
               ? NULL
               : "must be yes or no";
}

static const struct {
    const char *name;
    unsigned kinds;
    /* Returns NULL, or what is wrong, in words that go on from the option's name. */
    const char *(*read)(Arena *arena, Demand *demand, const char *value);
} options[] = {
    {"address", FOR(DEMAND_ENCRYPTION), read_address},
    {"hosts", FOR(DEMAND_PROTECTION), read_hosts},
    {"source", FOR_BUNDLES, read_source},
    {"destination", FOR_BUNDLES, read_destination},
    {"administrative", FOR_BUNDLES, read_administrative},
    {"target", FOR_BUNDLES, read_target},
    {"security-source", FOR_BUNDLES, read_security_source},
    {"scope", FOR_BUNDLES, read_scope},
    {"context", FOR_BUNDLES, read_context},
    {"key", FOR_BUNDLES, read_key},
    {"group", FOR_BUNDLES, read_group},
    {"rank", FOR_BUNDLES, read_rank},
};

const char *demand_set_option(Arena *arena, Demand *demand, const char *name, const char *value)
{
    for (size_t i = 0; i < G_N_ELEMENTS(options); i++) {
        if (!(options[i].kinds & FOR(demand->kind)) ||
            g_ascii_strcasecmp(name, options[i].name) != 0)
            continue;
        const char *fault = options[i].read(arena, demand, value);
        return fault ? arena_printf(arena, "%s= %s", options[i].name, fault) : NULL;
    }
    return arena_printf(arena, "%s has no option%s", demand_name(arena, demand->kind),
                        word_for_message(arena, name));
}

static const char *read_option(Arena *arena, const Words *words, size_t index, Demand *demand)
{
    const char *word = words->word[index];
    size_t size = strcspn(word, "=");
    const char *name = arena_string(arena, span(word, size));
    if (!word[size])
        return "an option is not written as name=value; write one line for each requirement";
    const char *fault = demand_set_option(arena, demand, name, word + size + 1);
    /* Scopes add up. */
    for (size_t i = FIRST_OPTION; !fault && i < index && g_ascii_strcasecmp(name, "scope") != 0;
         i++)
        if (g_ascii_strncasecmp(words->word[i], word, size + 1) == 0)
            return arena_printf(arena, "%s= is given twice; write one line for each", name);
    return fault;
}

const char *demand_read(Arena *arena, const Words *words, Demand *demand)
{
    const char *fault = read_kind(arena, words, demand);
    for (size_t i = FIRST_OPTION; !fault && i < words->count; i++)
        fault = read_option(arena, words, i, demand);
    return fault;
}

const char *demand_target_text(Arena *arena, uint64_t type)
{
    return type < G_N_ELEMENTS(target_names) && target_names[type]
               ? target_names[type]
               : arena_printf(arena, "%" G_GUINT64_FORMAT, type);
}

const char *demand_context_text(Arena *arena, DemandKind kind, int64_t context)
{
    if (context == kinds[kind].rfc9173_context)
        return "rfc9173";
    return context == CONTEXT_ID_COSE ? "cose" : arena_printf(arena, "%" G_GINT64_FORMAT, context);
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
    Demand shown = *demand;
    shown.group = NULL;
    const char *rule = arena_printf(arena, "%s says: %s", demand->place,
                                    g_strdelimit(demand_line(arena, &shown), "\"", '\''));
    return reason_about(reason_new(arena, "%s, but %s", fact->cause, rule),
                        arena_printf(arena, "%s %s", rule, reason_group(arena, fact)));
}

const Reason *demand_unmet(Arena *arena, const Demand *demand, const char *fact)
{
    const Reason constant = REASON(fact);
    return demand_unmet_by(arena, demand, &constant);
}
