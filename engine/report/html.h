/* Writes a page of HTML that has no script and fetches nothing. Every text is escaped here, and
 * must be UTF-8, as text_printable() gives it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

/* The colour of a result, a row or a shape. */
typedef enum {
    TONE_PLAIN,
    TONE_GOOD,
    TONE_WARNING,
    TONE_UNDECIDED,
    TONE_BAD,
    TONE_ALERT,  /* a darker TONE_WARNING, for small shapes */
    TONE_MARKER, /* for small shapes that are neither good nor bad */
    TONES,
} Tone;

/* The style sheet's class for each. */
extern const char *const html_tone_classes[TONES];

/* `markup` is a string literal. Its arguments are escaped, as content or as quoted attributes. */
void html_printf(Writer *out, const char *markup, ...) G_GNUC_PRINTF(2, 3);

void html_begin_page(Writer *out, const char *title);
void html_end_page(Writer *out);
/* A box for the result: a word such as "FAILED", and a line beside it. */
void html_banner(Writer *out, Tone tone, const char *word, const char *text);

/* `titles` and `cells` end with NULL. A line feed in a cell begins a fainter line. The row's tone
 * colours its first cell. */
void html_begin_table(Writer *out, const char *const *titles);
void html_row(Writer *out, Tone tone, const char *const *cells);
void html_end_table(Writer *out);

typedef struct {
    int x;
    int y;
    int width;
    int height;
} SvgBox;

typedef enum {
    SVG_START,
    SVG_MIDDLE,
    SVG_END,
} SvgAnchor;

/* A picture is scaled to the width of the page. At this width, its text has the page's size. */
#define SVG_PAGE_WIDTH 1000

/* `label` is for those who cannot see the picture. */
void svg_begin(Writer *out, int width, int height, const char *label);
void svg_end(Writer *out);
/* `hint` is shown under the pointer; it may be NULL. */
void svg_box(Writer *out, Tone tone, SvgBox box, const char *hint);
/* Any number of boxes with one hint, in far fewer bytes. */
void svg_boxes(Writer *out, Tone tone, const SvgBox *boxes, size_t count, const char *hint);
/* From the box's (x, y) to the opposite corner. */
void svg_line(Writer *out, Tone tone, SvgBox box);
/* `y` is the baseline. */
void svg_text(Writer *out, int x, int y, SvgAnchor anchor, const char *text);
