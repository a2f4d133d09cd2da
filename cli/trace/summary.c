/* Sums journeys up.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/summary.h"

#include <inttypes.h>

#include "cli/trace/words.h"

Summary *summary_new(void)
{
    Summary *summary = g_new(Summary, 1);
    *summary = (Summary){.paths = g_ptr_array_new(),
                         .links = g_ptr_array_new(),
                         .nodes = g_ptr_array_new(),
                         .arena = arena_new(),
                         .index = g_hash_table_new(g_str_hash, g_str_equal)};
    return summary;
}

void summary_free(Summary *summary)
{
    g_ptr_array_unref(summary->paths);
    g_ptr_array_unref(summary->links);
    g_ptr_array_unref(summary->nodes);
    g_hash_table_unref(summary->index);
    arena_free(summary->arena);
    g_free(summary);
}

static const char *keep(const Summary *summary, const char *text)
{
    return arena_string(summary->arena, span_text(text));
}

/* A new sum is `size` zeros. NULL if the list is full. Keys of different lists must differ. */
static void *find_or_add(Summary *summary, GPtrArray *list, const char *key, size_t size)
{
    void *sum = g_hash_table_lookup(summary->index, key);
    if (sum || list->len == LIMIT_TRACE_SUMS)
        return sum;
    sum = arena_zeroed(summary->arena, 1, size);
    g_hash_table_insert(summary->index, unconst(keep(summary, key)), sum);
    g_ptr_array_add(list, sum);
    return sum;
}

static NodeSum *node_named(Summary *summary, const char *name)
{
    NodeSum *node = find_or_add(summary, summary->nodes, name, sizeof *node);
    if (node && !node->name)
        *node = (NodeSum){.name = keep(summary, name), .index = summary->nodes->len - 1};
    return node;
}

static LinkSum *link_between(Summary *summary, Arena *arena, const char *from, const char *to)
{
    NodeSum *sender = node_named(summary, from);
    NodeSum *receiver = node_named(summary, to);
    if (!sender || !receiver)
        return NULL;
    LinkSum *link =
        find_or_add(summary, summary->links, arena_printf(arena, "%s\n%s", from, to), sizeof *link);
    if (link && !link->from)
        *link = (LinkSum){.from = sender, .to = receiver, .is_unseen = true};
    return link;
}

static void count(Counts *counts, Status status, bool is_changed)
{
    counts->bundles++;
    if (is_changed)
        counts->changed++;
    else
        counts->verdicts[status]++;
}

void counts_add(Counts *counts, const Journey *journey)
{
    count(counts, journey->status, journey->changed);
    counts->deleted += journey->deletion != NULL;
    counts->delivered += journey->is_delivered;
}

/* A bundle counts once on a link, by the worst of its sendings there. */
static void count_link(LinkSum *link, const Journey *journey, const Hop *first)
{
    Status status = STATUS_NONE;
    bool is_changed = false;
    for (const Hop *hop = first; hop < journey->hops.items + journey->hops.count; hop++) {
        if (same_link(&hop->copy->hop, &first->copy->hop) && strcmp(hop->from, first->from) == 0) {
            status = MIN(status, hop_status(hop));
            is_changed |= hop->copy->is_changed;
        }
    }
    count(&link->counts, status, is_changed);
    link->is_unseen = false;
}

/* A relay that knows no Previous Node block passes on the one that it got. */
static void name_sender(const Summary *summary, NodeSum *node, const Hop *before, const Hop *hop)
{
    Span endpoint = copy_part(hop->copy, COPY_PART_PREVIOUS_NODE);
    if (!node->endpoint && endpoint.size && !span_is(endpoint, node->name) &&
        !(before && span_equal(endpoint, copy_part(before->copy, COPY_PART_PREVIOUS_NODE))))
        node->endpoint = arena_string(summary->arena, endpoint);
}

static bool has_reached(const Journey *journey, const Hop *hop)
{
    for (const Hop *earlier = journey->hops.items; earlier < hop; earlier++)
        if (strcmp(earlier->from, hop->from) == 0 || strcmp(earlier->to, hop->from) == 0)
            return true;
    return false;
}

/* Returns the nodes that it passes, as an array. */
static Span add_links(Summary *summary, const Journey *journey)
{
    Arena *arena = journey->arena;
    Writer nodes = writer_on(arena);
    const Hop *before = NULL;
    for (const Hop *hop = journey->hops.items;
         hop <= journey->last && hop < journey->hops.items + LIMIT_TRACE_ORDERED_HOPS; hop++) {
        LinkSum *link =
            hop_is_new_link(journey, hop) ? link_between(summary, arena, hop->from, hop->to) : NULL;
        if (!link)
            continue;
        count_link(link, journey, hop);
        name_sender(summary, link->from, before, hop);
        if (before && !has_reached(journey, hop))
            link_between(summary, arena, before->to, hop->from);
        if (!before || strcmp(before->to, hop->from) != 0)
            writer_put(&nodes, span((void *)&link->from, sizeof(NodeSum *)));
        writer_put(&nodes, span((void *)&link->to, sizeof(NodeSum *)));
        before = hop;
    }
    writer_zeros(&nodes, sizeof(NodeSum *));
    return writer_span(&nodes);
}

static const char *name_of_changer(const Journey *journey)
{
    for (const Hop *hop = journey->hops.items; hop < journey->changed; hop++)
        if (hop->copy == journey->changed->change.first)
            return hop->from;
    return journey->changed->from;
}

static void blame_nodes(Summary *summary, const Journey *journey)
{
    NodeSum *changer = journey->changed ? node_named(summary, name_of_changer(journey)) : NULL;
    NodeSum *deleter = journey->deletion ? node_named(summary, journey->deletion->hop->to) : NULL;
    if (changer)
        changer->changed++;
    if (deleter)
        deleter->deleted++;
}

void summary_add(Summary *summary, const Journey *journey)
{
    counts_add(&summary->counts, journey);
    summary->unchecked += journey->is_unchecked;
    summary->has_reused_id |= journey->has_reused_id;
    Span nodes = add_links(summary, journey);
    blame_nodes(summary, journey);

    const char *route = words_of_path(journey);
    PathSum *path = find_or_add(summary, summary->paths,
                                arena_printf(journey->arena, "%s\t%s", route, journey->destination),
                                sizeof *path);
    if (!path) {
        summary->unlisted++;
        return;
    }
    if (!path->route)
        *path = (PathSum){.route = keep(summary, route),
                          .destination = keep(summary, journey->destination),
                          .nodes = unconst(arena_copy(summary->arena, nodes).data),
                          .is_administrative = true};
    counts_add(&path->counts, journey);
    path->is_administrative &= journey->first->is_administrative;
    if (!journey->deletion && !journey->is_delivered && path->unexplained++ < PATH_EXAMPLES)
        path->examples[path->unexplained - 1] = keep(summary, words_of_id(journey));
}

static const NodeSum *end_of(const PathSum *path)
{
    const NodeSum *last = NULL;
    for (NodeSum **node = path->nodes; *node; node++)
        last = *node;
    return last;
}

static bool goes_on_from(const PathSum *path, const NodeSum *end)
{
    if (end_of(path) == end)
        return false;
    for (NodeSum **node = path->nodes; *node; node++)
        if (*node == end)
            return true;
    return false;
}

static int compare_paths(const void *first, const void *second)
{
    const PathSum *a = *(PathSum *const *)first;
    const PathSum *b = *(PathSum *const *)second;
    if (a->is_administrative != b->is_administrative)
        return a->is_administrative ? 1 : -1;
    return compare_numbers(b->counts.bundles, a->counts.bundles);
}

void summary_finish(Summary *summary)
{
    for (unsigned i = 0; i < summary->paths->len; i++) {
        PathSum *path = summary->paths->pdata[i];
        NodeSum *end = unconst(end_of(path));
        for (unsigned j = 0; end && j < summary->paths->len && !path->is_short; j++) {
            const PathSum *other = summary->paths->pdata[j];
            path->is_short =
                strcmp(other->destination, path->destination) == 0 && goes_on_from(other, end);
        }
        if (end && path->is_short) {
            end->stopped += path->unexplained;
            summary->stopped += path->unexplained;
        }
    }
    g_ptr_array_sort(summary->paths, compare_paths);
}

/* `separator` is written before the first, and is then a comma. */
static void write_count(Writer *out, const char **separator, uint64_t count, const char *name)
{
    if (!count)
        return;
    writer_printf(out, "%s%" PRIu64 " %s", *separator, count, name);
    *separator = ", ";
}

const char *words_of_sum(Arena *arena, const Counts *counts)
{
    Writer out = writer_on(arena);
    writer_printf(&out, "%" PRIu64 " bundle%s", counts->bundles, counts->bundles == 1 ? "" : "s");
    const char *separator = ": ";
    for (Status status = STATUSES; status-- > 0;)
        write_count(&out, &separator, counts->verdicts[status], verdict_name(status));
    write_count(&out, &separator, counts->changed, "changed");
    write_count(&out, &separator, counts->verdicts[STATUS_NONE], verdict_name(STATUS_NONE));
    separator = "; reports say ";
    write_count(&out, &separator, counts->delivered, "delivered");
    write_count(&out, &separator, counts->deleted, "deleted");
    return writer_string(&out);
}

const char *words_of_node(Arena *arena, const NodeSum *node)
{
    Writer out = writer_on(arena);
    const char *separator = "";
    write_count(&out, &separator, node->changed, "changed here");
    write_count(&out, &separator, node->deleted, "deleted here");
    write_count(&out, &separator, node->stopped, "went no further");
    return writer_string(&out);
}

const char *words_of_early_end(Arena *arena, const PathSum *path)
{
    if (!path->is_short || !path->unexplained)
        return NULL;
    Writer out = writer_on(arena);
    writer_printf(&out, "%" PRIu64 " went no further than %s, though others did", path->unexplained,
                  end_of(path)->name);
    for (size_t i = 0; i < MIN(path->unexplained, PATH_EXAMPLES); i++)
        writer_printf(&out, "%s%s", i ? ", " : ": ", path->examples[i]);
    if (path->unexplained > PATH_EXAMPLES)
        writer_text(&out, " and more");
    return writer_string(&out);
}
