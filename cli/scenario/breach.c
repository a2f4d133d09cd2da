/* A scenario that breaks a rule, by playing a vector.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/breach.h"

/* How well a vector shows a breach of its rule; 0 if it has none. One that is only for captures has
 * the receiver or the relay commit it. */
static unsigned merit(const Vector *vector)
{
    static const unsigned merits[VISIBILITIES] = {
        [VISIBLE_TO_PEER] = 1, [VISIBLE_TO_BOTH] = 2, [VISIBLE_TO_CAPTURE] = 3};
    return vector->result == VECTOR_VALID ? 0 : merits[vector->visibility];
}

static const Vector *choose_vector(const VectorSet *set, const char *id)
{
    const Vector *best = NULL;
    for (size_t i = 0; i < set->count; i++) {
        const Vector *vector = set->vectors[i];
        if (names_match(vector->id, id))
            return vector;
        if (names_match(vector->rule->id, id) && merit(vector) > (best ? merit(best) : 0))
            best = vector;
    }
    return best;
}

const char *breach_find(Arena *arena, const char *id, const Suite **suite)
{
    const char *rule_id = arena_string(arena, span(id, strcspn(id, "-")));
    const Rule *rule = NULL;
    for (const Suite *const *each = suites; *each && !rule; each++) {
        *suite = *each;
        rule = rule_find((*each)->rules, rule_id);
    }
    if (!rule)
        return arena_printf(arena, "%s is not in 'sealshark rules'", quoted(arena, id));
    g_autoptr(Arena) scratch = arena_new();
    VectorSet set = suite_vectors(scratch, *suite, UNSET);
    if (choose_vector(&set, id))
        return NULL;
    if (strcmp(id, rule_id) != 0)
        return arena_printf(arena, "%s is not in 'sealshark vectors %s'", quoted(arena, id),
                            (*suite)->name);
    const char *why = rule->why_untested ? rule->why_untested : rule->why_unseen;
    return arena_printf(arena, "no vector breaks %s%s%s", rule->id, why ? ". " : "",
                        why ? why : "");
}

void breach_play(const Suite *suite, const char *id, uint64_t seed, Capture *capture, KeyLog *keys)
{
    g_autoptr(Arena) arena = arena_new();
    Random random = random_system();
    VectorSet set =
        suite_vectors(arena, suite, seed == UNSET ? random_below(&random, UNSET) : seed);
    const Vector *vector = choose_vector(&set, id);
    Conversation conversation = vector_conversation(arena, vector);
    conversation_write(&conversation, suite_channel(suite, 1), capture);
    TextList lines = vector_all_keys(arena, vector);
    for (size_t i = 0; i < lines.count; i++)
        key_log_add_line(keys, arena, lines.items[i]);
}
