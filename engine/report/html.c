/* Writes a page of HTML.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/html.h"

const char *const html_tone_classes[TONES] = {"plain", "good",  "warning", "undecided",
                                              "bad",   "alert", "marker"};

/* A tone sets --ink for text and lines, --fill for shapes, and --tint for backgrounds. */
static const char style_sheet[] =
    "html{-webkit-print-color-adjust:exact;print-color-adjust:exact}\n"
    "body{font:14px/1.45 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:1000px;"
    "margin:24px auto;padding:0 20px;overflow-wrap:anywhere}\n"
    "h1{font-size:15px;color:#566070;margin:0 0 10px}\n"
    "h2{font-size:19px;margin:34px 0 10px;padding-top:14px;border-top:2px solid #1c2430}\n"
    "h3{font-size:15px;margin:22px 0 6px}\n"
    "h2,h3,.banner{break-after:avoid}\n"
    "p{margin:6px 0}\n"
    "a{color:inherit}\n"
    "small{display:block;font-size:12px;font-weight:400;color:#566070}\n"
    ".plain{--ink:#566070;--fill:#e9ecf0;--tint:#f4f5f7}\n"
    ".good{--ink:#17663a;--fill:#5cb883;--tint:#e7f5ec}\n"
    ".warning{--ink:#8a5300;--fill:#f3c46a;--tint:#fdf3df}\n"
    ".undecided{--ink:#33509e;--fill:#5877cf;--tint:#eaeffb}\n"
    ".bad{--ink:#b01c1c;--fill:#c62828;--tint:#fcebeb}\n"
    ".alert{--fill:#b86e00}\n"
    ".marker{--fill:#1c2430}\n"
    ".banner{background:var(--tint);border-left:6px solid var(--ink);padding:12px 16px}\n"
    ".banner b{font-size:24px;color:var(--ink);margin-right:12px}\n"
    ".problem{border-left:4px solid var(--ink);padding-left:12px;margin:12px 0}\n"
    ".problem b{color:var(--ink)}\n"
    "dl{display:grid;grid-template-columns:auto 1fr;gap:2px 16px;margin:6px 0}\n"
    "dt{color:#566070;white-space:nowrap}\n"
    "dd{margin:0}\n"
    "table{border-collapse:collapse;width:100%;font-size:13px}\n"
    "th,td{text-align:left;vertical-align:top;padding:5px 12px 5px 0;"
    "border-bottom:1px solid #d9dde3}\n"
    "th{font-size:12px;color:#566070;overflow-wrap:normal}\n"
    ".short{white-space:nowrap}\n"
    "tr,svg,dl,.problem p{break-inside:avoid}\n"
    "tr:not(.plain)>td:first-child{color:var(--ink);font-weight:700}\n"
    "svg{display:block;width:100%;height:auto;font-size:12px}\n"
    "rect,path{fill:var(--fill)}\n"
    "line{stroke:var(--ink)}\n"
    "text{fill:#1c2430}\n"
    "@page{margin:14mm}\n"
    "@media print{body{margin:0;padding:0;max-width:none;zoom:.72}}\n";

/* A cell whose lines are no longer than this is not wrapped, so that times and numbers stay whole.
 */
#define SHORT_LINE 26

void html_printf(Writer *out, const char *markup, ...)
{
    va_list arguments;
    va_start(arguments, markup);
    g_autofree char *text = g_markup_vprintf_escaped(markup, arguments);
    va_end(arguments);
    writer_text(out, text);
}

void html_begin_page(Writer *out, const char *title)
{
    html_printf(out,
                "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                "<meta http-equiv=\"Content-Security-Policy\" "
                "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
                "<meta name=\"viewport\" content=\"width=device-width\">\n<title>%s</title>\n",
                title);
    writer_printf(out, "<style>\n%s</style>\n</head>\n<body>\n", style_sheet);
    html_printf(out, "<h1>%s</h1>\n", title);
}

void html_end_page(Writer *out)
{
    writer_text(out, "</body>\n</html>\n");
}

void html_banner(Writer *out, Tone tone, const char *word, const char *text)
{
    html_printf(out, "<p class=\"banner %s\"><b>%s</b> %s</p>\n", html_tone_classes[tone], word,
                text);
}

static void write_cell(Writer *out, const char *tag, const char *text)
{
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    bool is_short = true;
    for (char **line = lines; *line; line++)
        is_short &= strlen(*line) <= SHORT_LINE;
    writer_printf(out, "<%s%s>", tag, is_short ? " class=\"short\"" : "");
    for (char **line = lines; *line; line++) {
        if (line == lines)
            html_printf(out, "%s", *line);
        else
            html_printf(out, "<small>%s</small>", *line);
    }
    writer_printf(out, "</%s>", tag);
}

void html_begin_table(Writer *out, const char *const *titles)
{
    writer_text(out, "<table>\n<thead><tr class=\"plain\">");
    for (; *titles; titles++)
        write_cell(out, "th", *titles);
    writer_text(out, "</tr></thead>\n<tbody>\n");
}

void html_row(Writer *out, Tone tone, const char *const *cells)
{
    html_printf(out, "<tr class=\"%s\">", html_tone_classes[tone]);
    for (; *cells; cells++)
        write_cell(out, "td", *cells);
    writer_text(out, "</tr>\n");
}

void html_end_table(Writer *out)
{
    writer_text(out, "</tbody>\n</table>\n");
}

void svg_begin(Writer *out, int width, int height, const char *label)
{
    html_printf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", width, height,
                label);
}

void svg_end(Writer *out)
{
    writer_text(out, "</svg>\n");
}

void svg_box(Writer *out, Tone tone, SvgBox box, const char *hint)
{
    writer_printf(out, "<rect class=\"%s\" x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\"",
                  html_tone_classes[tone], box.x, box.y, box.width, box.height);
    if (hint)
        html_printf(out, "><title>%s</title></rect>\n", hint);
    else
        writer_text(out, "/>\n");
}

void svg_boxes(Writer *out, Tone tone, const SvgBox *boxes, size_t count, const char *hint)
{
    if (!count)
        return;
    writer_printf(out, "<path class=\"%s\" d=\"", html_tone_classes[tone]);
    for (size_t i = 0; i < count; i++)
        writer_printf(out, "M%d %dh%dv%dh-%dz", boxes[i].x, boxes[i].y, boxes[i].width,
                      boxes[i].height, boxes[i].width);
    html_printf(out, "\"><title>%s</title></path>\n", hint);
}

void svg_line(Writer *out, Tone tone, SvgBox box)
{
    writer_printf(out, "<line class=\"%s\" x1=\"%d\" y1=\"%d\" x2=\"%d\" y2=\"%d\"/>\n",
                  html_tone_classes[tone], box.x, box.y, box.x + box.width, box.y + box.height);
}

void svg_text(Writer *out, int x, int y, SvgAnchor anchor, const char *text)
{
    static const char *const anchors[] = {
        [SVG_START] = "start", [SVG_MIDDLE] = "middle", [SVG_END] = "end"};
    html_printf(out, "<text x=\"%d\" y=\"%d\" text-anchor=\"%s\">%s</text>\n", x, y,
                anchors[anchor], text);
}
