/* Draws nodes in columns, from the sources on the left to the destinations on the right.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/trace/graph.h"

#include <inttypes.h>

#include "cli/trace/words.h"

enum {
    NODE_HEIGHT = 44,
    LEAST_NODE_WIDTH = 112,
    CHARACTER_WIDTH = 8,
    LEAST_GAP = 110, /* between columns, for a link's counts */
    MOST_GAP = 260,
    ROW_HEIGHT = 130,
    MARGIN = 56,
    LINE_HEIGHT = 15,
    LANE = 8, /* how far each direction of a link lies from the middle */
    ARC = 80, /* how far a link that must go round a node is pulled aside */
    LONGEST_LABEL = 40,
};

typedef struct {
    bool is_drawn;
    int column;
    int row;
} Cell;

typedef struct {
    Writer *out;
    Cell *cells; /* by a node's index */
    size_t drawn;
    int rows[2 * LIMIT_TRACE_DRAWN_NODES + 1]; /* the first that is free in each column */
    int row_count;
    int top_row; /* of the network that is being placed */
    int first_column;
    int last_column;
    int node_width;
    int gap;
    int left;
} Graph;

typedef struct {
    int x;
    int y;
} Point;

Tone tone_of_counts(const Counts *counts)
{
    if (counts->changed || counts->verdicts[STATUS_FAILED])
        return TONE_BAD;
    if (counts->verdicts[STATUS_VERIFIED] + counts->verdicts[STATUS_NONE] < counts->bundles)
        return TONE_UNDECIDED;
    if (counts->deleted)
        return TONE_WARNING;
    return counts->verdicts[STATUS_VERIFIED] ? TONE_GOOD : TONE_PLAIN;
}

static const char *label_of(Arena *arena, const char *text)
{
    if (g_utf8_strlen(text, -1) <= LONGEST_LABEL)
        return text;
    const char *end = g_utf8_offset_to_pointer(text, LONGEST_LABEL - 3);
    return arena_printf(arena, "%.*s...", (int)(end - text), text);
}

static void place_node(Graph *graph, const NodeSum *node, int column)
{
    Cell *cell = &graph->cells[node->index];
    if (cell->is_drawn || graph->drawn == LIMIT_TRACE_DRAWN_NODES)
        return;
    column = CLAMP(column, 0, (int)G_N_ELEMENTS(graph->rows) - 1);
    *cell = (Cell){true, column, MAX(graph->rows[column], graph->top_row)};
    graph->rows[column] = cell->row + 1;
    graph->row_count = MAX(graph->row_count, cell->row + 1);
    graph->drawn++;
    graph->first_column = MIN(graph->first_column, column);
    graph->last_column = MAX(graph->last_column, column);
    const char *labels[] = {node->name, node->endpoint};
    for (size_t i = 0; i < G_N_ELEMENTS(labels) && labels[i]; i++) {
        int length = (int)MIN(g_utf8_strlen(labels[i], -1), LONGEST_LABEL);
        graph->node_width = MAX(graph->node_width, (length + 2) * CHARACTER_WIDTH);
    }
}

/* The index of its first node that is drawn, or -1. */
static int first_drawn(const Graph *graph, const PathSum *path)
{
    for (int i = 0; path->nodes[i]; i++)
        if (graph->cells[path->nodes[i]->index].is_drawn)
            return i;
    return -1;
}

/* A path that meets one that is drawn already is lined up with it. */
static void place_path(Graph *graph, const PathSum *path)
{
    int met = first_drawn(graph, path);
    int column =
        met < 0 ? LIMIT_TRACE_DRAWN_NODES : graph->cells[path->nodes[met]->index].column - met;
    for (NodeSum **node = path->nodes; *node; node++) {
        place_node(graph, *node, column);
        column = graph->cells[(*node)->index].column + 1;
    }
}

/* Networks that share no node lie one below the other. */
static void place_paths(Graph *graph, const GPtrArray *paths)
{
    for (unsigned first = 0; first < paths->len; first++) {
        size_t drawn = graph->drawn;
        graph->top_row = graph->row_count;
        place_path(graph, paths->pdata[first]);
        while (drawn < graph->drawn) {
            drawn = graph->drawn;
            for (unsigned i = first + 1; i < paths->len; i++)
                if (first_drawn(graph, paths->pdata[i]) >= 0)
                    place_path(graph, paths->pdata[i]);
        }
    }
}

static Point middle_of(const Graph *graph, const Cell *cell)
{
    return (Point){graph->left +
                       (cell->column - graph->first_column) * (graph->node_width + graph->gap) +
                       graph->node_width / 2,
                   MARGIN + cell->row * ROW_HEIGHT + NODE_HEIGHT / 2};
}

static void write_mark(Writer *out, Point *at, Tone tone, uint64_t count, const char *name)
{
    if (!count)
        return;
    html_printf(out,
                "<text class=\"%s\" x=\"%d\" y=\"%d\" text-anchor=\"middle\" "
                "style=\"fill:var(--ink);font-weight:%d;paint-order:stroke;stroke:#fff;"
                "stroke-width:4\">%" PRIu64 " %s</text>\n",
                html_tone_classes[tone], at->x, at->y, tone == TONE_BAD ? 700 : 400, count, name);
    at->y += LINE_HEIGHT;
}

static void write_node(const Graph *graph, const NodeSum *node)
{
    Writer *out = graph->out;
    Point middle = middle_of(graph, &graph->cells[node->index]);
    Tone tone = node->deleted || node->stopped ? TONE_WARNING : TONE_PLAIN;
    html_printf(out,
                "<rect class=\"%s\" x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" rx=\"6\" "
                "style=\"fill:var(--tint);stroke:var(--ink);stroke-width:%d\"/>\n",
                html_tone_classes[node->changed ? TONE_BAD : tone],
                middle.x - graph->node_width / 2, middle.y - NODE_HEIGHT / 2, graph->node_width,
                NODE_HEIGHT, node->changed ? 3 : 1);
    html_printf(out,
                "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\" font-weight=\"700\">%s</text>\n",
                middle.x, middle.y + (node->endpoint ? -3 : 4), label_of(out->arena, node->name));
    if (node->endpoint)
        svg_text(out, middle.x, middle.y + LINE_HEIGHT - 3, SVG_MIDDLE,
                 label_of(out->arena, node->endpoint));
    Point at = {middle.x, middle.y + NODE_HEIGHT / 2 + LINE_HEIGHT + 2};
    write_mark(out, &at, TONE_BAD, node->changed, "changed here");
    write_mark(out, &at, TONE_WARNING, node->deleted, "deleted here");
    write_mark(out, &at, TONE_WARNING, node->stopped, "went no further");
}

/* The lines end at `at` if they are above a link, and else begin there. */
static void write_counts(Writer *out, Point at, const Counts *counts, bool is_above)
{
    static const Tone tones[STATUSES + 1] = {TONE_BAD,       TONE_UNDECIDED, TONE_UNDECIDED,
                                             TONE_UNDECIDED, TONE_GOOD,      TONE_PLAIN};
    int lines = counts->changed > 0;
    for (Status status = 0; status <= STATUS_NONE; status++)
        lines += counts->verdicts[status] > 0;
    at.y += is_above ? -(lines - 1) * LINE_HEIGHT - LANE : LINE_HEIGHT + 2;
    for (Status status = STATUSES + 1; status-- > 0;)
        write_mark(out, &at, tones[status], counts->verdicts[status], verdict_name(status));
    write_mark(out, &at, TONE_BAD, counts->changed, "changed");
}

/* A link to the right lies above the middle of its nodes, and one to the left below it. */
static void write_link(const Graph *graph, const LinkSum *link, Writer *labels)
{
    const Cell *from = &graph->cells[link->from->index];
    const Cell *to = &graph->cells[link->to->index];
    int columns = to->column - from->column;
    bool is_forward = columns ? columns > 0 : to->row >= from->row;
    int sign = is_forward ? 1 : -1;
    Point start = middle_of(graph, from);
    Point end = middle_of(graph, to);
    start.x += sign * graph->node_width / 2;
    end.x += (columns ? -sign : sign) * (graph->node_width / 2 + 2);
    start.y -= sign * LANE;
    end.y += (columns ? -sign : sign) * LANE;
    Point pull = {(start.x + end.x) / 2, (start.y + end.y) / 2};
    if (!columns)
        pull.x += sign * ARC;
    else if (ABS(columns) > 1 && from->row == to->row)
        pull.y -= sign * ARC;

    const char *tone = html_tone_classes[tone_of_counts(&link->counts)];
    html_printf(graph->out,
                "<path class=\"%s\" d=\"M%d %dQ%d %d %d %d\" marker-end=\"url(#%s)\" "
                "style=\"fill:none;stroke:var(--ink);stroke-width:1.5;stroke-dasharray:%s\"/>\n",
                tone, start.x, start.y, pull.x, pull.y, end.x, end.y, tone,
                link->is_unseen ? "4" : "none");
    Point at = {(start.x + 2 * pull.x + end.x) / 4, (start.y + 2 * pull.y + end.y) / 4};
    /* Slanting links crowd at their upper ends, so their counts stand at the lower. */
    if (columns && from->row != to->row)
        at.y = MAX(start.y, end.y) - (is_forward ? LANE : 0);
    write_counts(labels, at, &link->counts, is_forward);
}

static void write_arrowheads(Writer *out)
{
    writer_text(out, "<defs>\n");
    for (Tone tone = 0; tone < TONES; tone++)
        html_printf(out,
                    "<marker id=\"%s\" class=\"%s\" viewBox=\"0 0 8 8\" refX=\"7\" refY=\"4\" "
                    "markerWidth=\"6\" markerHeight=\"6\" orient=\"auto\">"
                    "<path d=\"M0 0L8 4L0 8z\" style=\"fill:var(--ink)\"/></marker>\n",
                    html_tone_classes[tone], html_tone_classes[tone]);
    writer_text(out, "</defs>\n");
}

static void begin_picture(Graph *graph)
{
    int columns = graph->last_column - graph->first_column + 1;
    int room = SVG_PAGE_WIDTH - 2 * MARGIN - columns * graph->node_width;
    graph->gap = CLAMP(room / MAX(columns - 1, 1), LEAST_GAP, MOST_GAP);
    int drawn_width = columns * graph->node_width + (columns - 1) * graph->gap;
    int width = MAX(SVG_PAGE_WIDTH, drawn_width + 2 * MARGIN);
    graph->left = (width - drawn_width) / 2;
    svg_begin(graph->out, width, MARGIN + graph->row_count * ROW_HEIGHT - 2 * LINE_HEIGHT,
              "The nodes, and how many bundles each link carried");
    write_arrowheads(graph->out);
}

void graph_write(Writer *out, const Summary *summary)
{
    Graph graph = {.out = out,
                   .cells = ARENA_ARRAY(out->arena, Cell, summary->nodes->len),
                   .first_column = INT_MAX,
                   .node_width = LEAST_NODE_WIDTH};
    place_paths(&graph, summary->paths);
    if (!graph.drawn)
        return;
    begin_picture(&graph);
    Writer labels = writer_on(out->arena);
    bool has_unseen = false;
    for (unsigned i = 0; i < summary->links->len; i++) {
        const LinkSum *link = summary->links->pdata[i];
        if (graph.cells[link->from->index].is_drawn && graph.cells[link->to->index].is_drawn) {
            write_link(&graph, link, &labels);
            has_unseen |= link->is_unseen;
        }
    }
    writer_put(out, writer_span(&labels));
    for (unsigned i = 0; i < summary->nodes->len; i++)
        if (graph.cells[i].is_drawn)
            write_node(&graph, summary->nodes->pdata[i]);
    svg_end(out);
    if (has_unseen)
        html_printf(out, "<small>A dashed line joins two addresses of one node, or stands for hops "
                         "that no capture shows.</small>\n");
    if (graph.drawn < summary->nodes->len)
        html_printf(out, "<small>%zu of %u nodes are drawn: those of the busiest paths.</small>\n",
                    graph.drawn, summary->nodes->len);
}
