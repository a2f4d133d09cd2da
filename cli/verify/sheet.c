/* Prints each file's report as soon as it is known.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/sheet.h"

#include <stdio.h>

#include "base/text.h"
#include "engine/report/tally_format.h"

static size_t judged_count(const Sheet *sheet)
{
    return sheet->counts[TALLY_OK] + sheet->counts[TALLY_UNDECIDED] + sheet->counts[TALLY_FAILED];
}

void sheet_begin(const Sheet *sheet)
{
    g_autoptr(Arena) arena = arena_new();
    Writer out = writer_on(arena);
    if (sheet->format == SHEET_JSON)
        writer_text(&out, "{\"files\":[\n");
    else if (sheet->format == SHEET_CSV)
        tally_write_csv_header(&out);
    fputs(writer_string(&out), stdout);
}

static void write_text(Writer *out, const Sheet *sheet, const Job *job, const char *name)
{
    if (job->is_skipped) {
        writer_printf(out, "%s: skipped, as it is no capture\n\n", name);
        return;
    }
    if (sheet->names_files)
        writer_printf(out, "%s: ", name);
    tally_write_text(out, job->tally);
    if (sheet->names_files)
        writer_byte(out, '\n');
}

static void write_json(Writer *out, const Sheet *sheet, const Job *job, const char *name)
{
    JsonWriter json = json_writer(out->arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "file", name);
    if (job->is_skipped)
        json_write_string(&json, "result", "skipped");
    else
        tally_write_json(&json, job->tally);
    json_close(&json, '}');
    writer_printf(out, "%s%s", judged_count(sheet) + sheet->skipped ? ",\n" : "",
                  writer_string(&json.out));
}

void sheet_add(Sheet *sheet, const Job *job)
{
    g_autoptr(Arena) arena = arena_new();
    Writer out = writer_on(arena);
    const char *name = text_printable(arena, span_text(job->path), SIZE_MAX);
    if (sheet->format == SHEET_TEXT)
        write_text(&out, sheet, job, name);
    else if (sheet->format == SHEET_JSON)
        write_json(&out, sheet, job, name);
    else if (job->is_skipped)
        tally_write_csv_skipped(&out, name);
    else
        tally_write_csv(&out, job->tally, name);
    if (sheet->page)
        html_report_add(sheet->page, name, job->is_skipped ? NULL : job->tally);
    fputs(job->remarks->str, stderr);
    fputs(writer_string(&out), stdout);
    fflush(stdout);

    if (job->is_skipped)
        sheet->skipped++;
    else
        sheet->counts[tally_result(job->tally)]++;
}

TallyResult sheet_end(const Sheet *sheet)
{
    TallyResult result = TALLY_OK;
    if (sheet->counts[TALLY_FAILED])
        result = TALLY_FAILED;
    else if (sheet->counts[TALLY_UNDECIDED] || sheet->unread || !judged_count(sheet))
        result = TALLY_UNDECIDED;

    if (sheet->format == SHEET_JSON) {
        printf("\n],\"result\":\"%s\"}\n", tally_result_names[result]);
    } else if (sheet->format == SHEET_TEXT && sheet->names_files) {
        g_autofree char *title = g_ascii_strup(tally_result_names[result], -1);
        printf("%s: %zu ok, %zu failed, %zu undecided, %zu skipped\n", title,
               sheet->counts[TALLY_OK], sheet->counts[TALLY_FAILED], sheet->counts[TALLY_UNDECIDED],
               sheet->skipped);
    }
    fflush(stdout);
    if (sheet->unread)
        fprintf(stderr, "sealshark: the run was interrupted, and %zu files were not read\n",
                sheet->unread);
    if (sheet->has_ring)
        fputs("sealshark: the files are named like a ring buffer's, and each was judged alone; "
              "--series reads them as one capture\n",
              stderr);
    return result;
}
