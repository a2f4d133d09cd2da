/* A timeline as a picture. Its marks differ in height as well as in colour, so that they can be
 * told apart on paper.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/timeline.h"

#include "engine/report/html.h"
#include "engine/report/time_text.h"

#define SHOWN_LANES 30
#define LONGEST_LABEL 36 /* characters */
#define MOST_TICKS 7

/* In the picture's units. */
#define LABEL_LEFT 50
#define LINE_HEIGHT 14
#define PLOT_LEFT 290
#define PLOT_WIDTH (SVG_PAGE_WIDTH - PLOT_LEFT)
#define AXIS_HEIGHT 24
#define LANE_HEIGHT 34
#define LANE_MIDDLE (LANE_HEIGHT / 2)
#define TRACK_HEIGHT 22
#define LEGEND_HEIGHT 30
#define LEGEND_STEP (PLOT_WIDTH / 6)
#define HALF_A_LETTER 4
#define HALF_A_TIME 36

typedef struct {
    const char *title;
    unsigned mark;
    Tone tone;
    int top; /* within the track */
    int height;
} Shape;

/* In the order of drawing, so a failure hides anything else. */
static const Shape shapes[] = {
    {"link down", MARK_DOWN, TONE_WARNING, 0, TRACK_HEIGHT},
    {"verified", MARK_VERIFIED, TONE_GOOD, 7, 8},
    {"unchecked", MARK_UNDECIDED, TONE_UNDECIDED, 4, 14},
    {"warning", MARK_WARNING, TONE_ALERT, TRACK_HEIGHT - 4, 4},
    {"failed", MARK_FAILED, TONE_BAD, 0, TRACK_HEIGHT},
    {"new keys", MARK_NEW_SESSION, TONE_MARKER, -2, 6},
};

typedef struct {
    Writer *out;
    const Timeline *timeline;
    unsigned slot_count;
    int64_t start_ns; /* of the first slot */
    unsigned embedded_key_mark;
} Plot;

static unsigned marks_at(const Plot *plot, const Lane *lane, unsigned slot)
{
    unsigned marks = timeline_slot(plot->timeline, lane, slot);
    return marks & MARK_EMBEDDED_KEY ? marks | plot->embedded_key_mark : marks;
}

static int x_of_slot(const Plot *plot, unsigned slot)
{
    return PLOT_LEFT + (int)(slot * PLOT_WIDTH / plot->slot_count);
}

/* One box for each run of slots with the shape's mark. */
static void draw_runs(const Plot *plot, const Lane *lane, const Shape *shape, int top)
{
    g_autoptr(GArray) boxes = g_array_new(false, false, sizeof(SvgBox));
    for (unsigned slot = 0; slot < plot->slot_count; slot++) {
        unsigned first = slot;
        while (slot < plot->slot_count && marks_at(plot, lane, slot) & shape->mark)
            slot++;
        int x = x_of_slot(plot, first);
        SvgBox box = {x, top + shape->top, x_of_slot(plot, slot) - x, shape->height};
        if (slot > first)
            g_array_append_val(boxes, box);
    }
    svg_boxes(plot->out, shape->tone, (const void *)boxes->data, boxes->len, shape->title);
}

static const char *shortened(Arena *arena, const char *label)
{
    if (g_utf8_strlen(label, -1) <= LONGEST_LABEL)
        return label;
    /* Names that are alike mostly differ at their ends. */
    const char *head_end = g_utf8_offset_to_pointer(label, LONGEST_LABEL / 3);
    const char *tail = g_utf8_offset_to_pointer(label + strlen(label), -LONGEST_LABEL * 2 / 3);
    return arena_printf(arena, "%.*s…%s", (int)(head_end - label), label, tail);
}

static void draw_label(Writer *out, const Lane *lane, int baseline)
{
    g_auto(GStrv) lines = g_strsplit(lane->name, "\n", 2);
    int count = (int)g_strv_length(lines);
    svg_text(out, 0, baseline, SVG_START, lane->protocol);
    for (int i = 0; i < count; i++)
        svg_text(out, LABEL_LEFT, baseline + i * LINE_HEIGHT - (count - 1) * LINE_HEIGHT / 2,
                 SVG_START, shortened(out->arena, lines[i]));
}

static void draw_lane(const Plot *plot, const Lane *lane, int y)
{
    int top = y + (LANE_HEIGHT - TRACK_HEIGHT) / 2;
    draw_label(plot->out, lane, y + LANE_MIDDLE + HALF_A_LETTER);
    svg_box(plot->out, TONE_PLAIN, (SvgBox){PLOT_LEFT, top, PLOT_WIDTH, TRACK_HEIGHT}, lane->name);
    for (size_t i = 0; i < G_N_ELEMENTS(shapes); i++)
        draw_runs(plot, lane, &shapes[i], top);
}

typedef struct {
    int64_t ms;
    const char *format;
} TickStep;

static TickStep step_for(int64_t length_ms)
{
    static const int64_t second = 1000;
    static const int64_t minute = 60 * second;
    static const int64_t hour = 60 * minute;
    static const int64_t day = 24 * hour;
    const int64_t steps[] = {second, 2 * second, 5 * second, 10 * second, 30 * second,
                             minute, 2 * minute, 5 * minute, 10 * minute, 30 * minute,
                             hour,   2 * hour,   6 * hour,   12 * hour,   day};
    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        if (length_ms / steps[i] >= MOST_TICKS)
            continue;
        if (steps[i] < minute)
            return (TickStep){steps[i], "%H:%M:%S"};
        if (steps[i] < 6 * hour)
            return (TickStep){steps[i], "%H:%M"};
        return (TickStep){steps[i], steps[i] < day ? "%m-%d %H:%M" : "%Y-%m-%d"};
    }
    return (TickStep){(length_ms / day / MOST_TICKS + 1) * day, "%Y-%m-%d"};
}

static void draw_axis(const Plot *plot)
{
    static const int64_t ns_per_ms = NS_PER_SECOND / 1000;
    Arena *arena = plot->out->arena;
    int64_t start = plot->start_ns / ns_per_ms;
    int64_t length =
        (int64_t)(((uint64_t)plot->slot_count << plot->timeline->shift) / (uint64_t)ns_per_ms);
    int64_t last = MIN(start + length, INT64_MAX / ns_per_ms);
    TickStep step = step_for(length);
    for (int64_t ms = (start + step.ms - 1) / step.ms * step.ms; ms < last; ms += step.ms) {
        int x = PLOT_LEFT + (int)((ms - start) * PLOT_WIDTH / length);
        svg_line(plot->out, TONE_PLAIN, (SvgBox){x, AXIS_HEIGHT - 8, 0, 8});
        svg_text(plot->out, x, AXIS_HEIGHT / 2,
                 x > SVG_PAGE_WIDTH - HALF_A_TIME ? SVG_END : SVG_MIDDLE,
                 time_format(arena, ms * ns_per_ms, step.format));
    }
}

static void draw_legend(Writer *out, int y)
{
    static const int sample_width = 12;
    for (int i = 0; i < (int)G_N_ELEMENTS(shapes); i++) {
        const Shape *shape = &shapes[i];
        int x = PLOT_LEFT + i * LEGEND_STEP;
        int top = y + LEGEND_HEIGHT - TRACK_HEIGHT;
        svg_box(out, TONE_PLAIN, (SvgBox){x, top, sample_width, TRACK_HEIGHT}, NULL);
        svg_box(out, shape->tone, (SvgBox){x, top + shape->top, sample_width, shape->height}, NULL);
        svg_text(out, x + sample_width + 6, top + TRACK_HEIGHT / 2 + HALF_A_LETTER, SVG_START,
                 shape->title);
    }
}

/* The heaviest of its marks that tell of trouble; or 0. */
static unsigned trouble_in(const Lane *lane)
{
    unsigned marks = 0;
    for (size_t i = 0; i < TIMELINE_SLOTS; i++)
        marks |= lane->slots[i];
    static const unsigned troubles[] = {MARK_FAILED, MARK_DOWN, MARK_UNDECIDED, MARK_WARNING};
    for (size_t i = 0; i < G_N_ELEMENTS(troubles); i++)
        if (marks & troubles[i])
            return (unsigned)(G_N_ELEMENTS(troubles) - i);
    return 0;
}

static int compare_lanes(const void *first, const void *second)
{
    return (int)trouble_in(*(const Lane *const *)second) -
           (int)trouble_in(*(const Lane *const *)first);
}

void timeline_write_html(Writer *out, const Timeline *timeline, bool trusts_embedded_keys)
{
    if (!timeline->lanes->len || !timeline->period.is_known)
        return;
    g_autoptr(GPtrArray) lanes = g_ptr_array_new();
    g_ptr_array_extend(lanes, timeline->lanes, NULL, NULL);
    g_ptr_array_sort(lanes, compare_lanes);
    int shown = (int)MIN(lanes->len, SHOWN_LANES);
    Plot plot = {.out = out,
                 .timeline = timeline,
                 .slot_count = timeline_slot_count(timeline),
                 .start_ns = (int64_t)((uint64_t)MAX(timeline->period.first_ns, 0) >>
                                       timeline->shift << timeline->shift),
                 .embedded_key_mark = trusts_embedded_keys ? MARK_VERIFIED : MARK_UNDECIDED};

    html_printf(out, "<h3>Timeline: %s UTC</h3>\n", period_text(out->arena, timeline->period));
    int bottom = AXIS_HEIGHT + shown * LANE_HEIGHT;
    svg_begin(out, SVG_PAGE_WIDTH, bottom + LEGEND_HEIGHT,
              "What each link or sender did, and when");
    draw_axis(&plot);
    for (int i = 0; i < shown; i++)
        draw_lane(&plot, lanes->pdata[i], AXIS_HEIGHT + i * LANE_HEIGHT);
    draw_legend(out, bottom);
    svg_end(out);
    if (lanes->len > SHOWN_LANES)
        html_printf(out,
                    "<p><small>%u more lanes are left out. None is worse than the last "
                    "one shown.</small></p>\n",
                    lanes->len - SHOWN_LANES);
}
