/* Finds the settings that have no effect, by playing their flow with other values. So no protocol
 * has to know which of its settings depend on which.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/unused.h"
#include "base/bounds.h"

#include <inttypes.h>

/* A short play settles it for nearly every setting. */
#define SHORT_COUNT 8
#define SHORT_SIZE 4096

/* Of the packets and keys; NULL if the plan cannot be played. */
static const char *digest_of_play(Arena *arena, FlowPlan *plan)
{
    Scenario alone = {.description = "", .flows = {plan}, .flow_count = 1};
    if (!plan->type->ports[plan->transport] || plan->type->check(arena, plan).cause ||
        scenario_refusal(arena, &alone))
        return NULL;
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    scenario_play(&alone, 1, &(Output){.checksum = checksum}, NULL,
                  &(KeyLog){.checksum = checksum});
    return arena_string(arena, span_text(g_checksum_get_string(checksum)));
}

static TextList values_to_try(Arena *arena, const Option *option, void *settings)
{
    TextList values = {0};
    if (option->type == OPTION_CHOICE) {
        for (const char *const *choice = option->choices; *choice; choice++)
            text_list_add(arena, &values, *choice);
    } else if (option->type == OPTION_NUMBER) {
        uint64_t number = 0;
        span_copy(&number, option_value(option, settings));
        text_list_add(arena, &values, arena_printf(arena, "%" PRIu64, option->least));
        text_list_add(arena, &values, arena_printf(arena, "%" PRIu64, number + 1));
    } else {
        text_list_add(arena, &values, "no");
        text_list_add(arena, &values, "yes");
    }
    return values;
}

static void *holder_of(const GivenSetting *given, FlowPlan *plan)
{
    return given->is_protocols ? plan->settings : plan;
}

/* `digest` is that of `plan`. A value that makes it unplayable is an effect too. */
static bool has_effect(Arena *arena, const GivenSetting *given, FlowPlan *plan, const char *digest)
{
    const Option *option = given->option;
    Span value = option_value(option, holder_of(given, plan));
    TextList values = values_to_try(arena, option, holder_of(given, plan));
    for (size_t i = 0; i < values.count; i++) {
        FlowPlan other = *plan;
        other.settings = arena_zeroed(arena, 1, plan->type->settings_size);
        span_copy(other.settings, span(plan->settings, plan->type->settings_size));
        bool is_another = !option_set(arena, option, holder_of(given, &other), values.items[i]) &&
                          !span_equal(value, option_value(option, holder_of(given, &other)));
        if (is_another && g_strcmp0(digest, digest_of_play(arena, &other)) != 0)
            return true;
    }
    return false;
}

static bool has_effect_in_whole_flow(Arena *arena, const GivenSetting *given)
{
    FlowPlan whole = *given->flow;
    whole.count = MAX(whole.count, SHORT_COUNT);
    uint64_t size = whole.size == UNSET ? SHORT_SIZE : MAX(whole.size, SHORT_SIZE);
    if (whole.count > LIMIT_SCENARIO_REHEARSAL / size)
        return true;
    const char *digest = digest_of_play(arena, &whole);
    return !digest || has_effect(arena, given, &whole, digest);
}

const GivenSetting *scenario_unused_setting(const Scenario *scenario)
{
    g_autoptr(Arena) arena = arena_new();
    const FlowPlan *flow = NULL;
    FlowPlan shortened = {0};
    const char *digest = NULL;
    for (size_t i = 0; i < scenario->given_count; i++) {
        const GivenSetting *given = &scenario->given[i];
        /* Each protocol refuses the faults that it cannot commit. */
        if (strcmp(given->option->name, "faults") == 0)
            continue;
        if (!flow || given->flow != flow) {
            flow = given->flow;
            shortened = *flow;
            shortened.count = SHORT_COUNT;
            shortened.size = flow->size == UNSET ? UNSET : MIN(flow->size, SHORT_SIZE);
            digest = digest_of_play(arena, &shortened);
        }
        if (!(digest && has_effect(arena, given, &shortened, digest)) &&
            !has_effect_in_whole_flow(arena, given))
            return given;
    }
    return NULL;
}
