/* Captures with dumpcap, which alone needs the right to. tshark only reads what it writes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "cli/feed/sources.h"
#include "cli/feed/tool.h"

static bool has_planned_end(const TextList *options)
{
    for (size_t i = 0; i < options->count; i++)
        if (g_strv_contains(CHOICES("-c", "-a"), options->items[i]))
            return true;
    return false;
}

void feed_from_interfaces(Feed *feed, const void *context)
{
    const FeedPlan *plan = context;
    g_autoptr(Arena) arena = arena_new();
    const char *own[] = {"dumpcap", "-q", "-w", "-"};
    TextList words = {0};
    text_list_add_all(arena, &words, &(TextList){own, G_N_ELEMENTS(own)});
    /* Those before the first interface hold for all. */
    text_list_add_all(arena, &words, &plan->options);
    for (size_t i = 0; i < plan->names.count; i++) {
        text_list_add(arena, &words, "-i");
        text_list_add(arena, &words, plan->names.items[i]);
    }
    Tool dumpcap = tool_start(arena, NULL, &words, false);
    dumpcap.fails_by_complaining = true; /* as when the interface has gone */
    Blocks blocks = {feed, "The capture", .is_live = true, .most_queued = LIMIT_CAPTURE_BACKLOG};
    tool_pass_output(&dumpcap, &blocks);
    blocks_end(&blocks);
    const char *fault = tool_finish(&dumpcap);
    if (feed_should_stop(feed))
        return;
    if (fault || !has_planned_end(&plan->options))
        feed_remark(feed, WEIGHT_UNDECIDED, "capture_ended",
                    "dumpcap -D lists the interfaces that you may capture on", "%s",
                    fault ? fault : "dumpcap has ended");
}
