/* Writes CSV (RFC 4180) in which no cell is a formula.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/csv.h"

/* A spreadsheet that splits at semicolons, or ignores the quotes, starts cells inside ours. So a
 * sign that could begin a formula gets an apostrophe after any separator too. */
static void write_cell(Writer *out, const char *text)
{
    bool may_start_cell = true;
    writer_byte(out, '"');
    for (const char *c = text; c && *c; c++) {
        if (may_start_cell && strchr("=+-@", *c))
            writer_byte(out, '\'');
        if (*c == '"')
            writer_byte(out, '"');
        writer_byte(out, (uint8_t)*c);
        may_start_cell = strchr(",;\"", *c) || (may_start_cell && *c == ' ');
    }
    writer_byte(out, '"');
}

void csv_row(Writer *out, const char *const *cells, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        write_cell(out, cells[i]);
        writer_byte(out, i + 1 < count ? ',' : '\n');
    }
}
