/* A tally as CSV (RFC 4180) in which no cell is a formula.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

#include <inttypes.h>

typedef enum {
    COLUMN_FILE,
    COLUMN_RESULT,
    COLUMN_KIND,
    COLUMN_PROTOCOL,
    COLUMN_SENDER,
    COLUMN_CHECK,
    COLUMN_NAME,
    COLUMN_WEIGHT,
    COLUMN_COUNT,
    COLUMN_FRAMES,
    COLUMN_CAUSE,
    COLUMN_ADVICE,
    COLUMNS,
} Column;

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

static void write_row(Writer *out, const char *const cells[COLUMNS])
{
    for (Column column = 0; column < COLUMNS; column++) {
        write_cell(out, cells[column]);
        writer_byte(out, column + 1 < COLUMNS ? ',' : '\n');
    }
}

void tally_write_csv_header(Writer *out)
{
    writer_text(out, "file,result,kind,protocol,sender,check,name,weight,count,first_frames,cause,"
                     "advice\n");
}

static const char *number_text(const Writer *out, uint64_t number)
{
    return arena_printf(out->arena, "%" PRIu64, number);
}

static void write_sender(Writer *out, const TallySender *sender, const char *file,
                         const char *result)
{
    for (Status status = STATUSES; status-- > 0;)
        if (sender->checks[status])
            write_row(out, (const char *[COLUMNS]){
                               [COLUMN_FILE] = file,
                               [COLUMN_RESULT] = result,
                               [COLUMN_KIND] = "sender",
                               [COLUMN_PROTOCOL] = sender->protocol,
                               [COLUMN_SENDER] = sender->name,
                               [COLUMN_NAME] = status_names[status],
                               [COLUMN_COUNT] = number_text(out, sender->checks[status]),
                           });
}

static void write_entry(Writer *out, const TallyEntry *entry, const char *file, const char *result)
{
    Writer frames = writer_on(out->arena);
    for (size_t i = 0; i < entry->frame_count; i++)
        writer_printf(&frames, "%s%u", i ? " " : "", entry->frames[i]);
    write_row(out, (const char *[COLUMNS]){
                       [COLUMN_FILE] = file,
                       [COLUMN_RESULT] = result,
                       [COLUMN_KIND] = tally_entry_kind_names[entry->kind],
                       [COLUMN_PROTOCOL] = entry->protocol,
                       [COLUMN_CHECK] = entry->check,
                       [COLUMN_NAME] = entry->name,
                       [COLUMN_WEIGHT] =
                           entry->is_allowed ? "allowed" : tally_weight_names[entry->weight],
                       [COLUMN_COUNT] = number_text(out, entry->count),
                       [COLUMN_FRAMES] = writer_string(&frames),
                       [COLUMN_CAUSE] = entry->cause,
                       [COLUMN_ADVICE] = entry->advice,
                   });
}

void tally_write_csv(Writer *out, const Tally *tally, const char *file)
{
    const char *result = tally_result_names[tally_result(tally)];
    write_row(out, (const char *[COLUMNS]){
                       [COLUMN_FILE] = file,
                       [COLUMN_RESULT] = result,
                       [COLUMN_KIND] = "file",
                       [COLUMN_COUNT] = number_text(out, tally_check_count(tally)),
                   });
    for (unsigned i = 0; i < tally->senders->len; i++)
        write_sender(out, tally->senders->pdata[i], file, result);
    for (unsigned i = 0; i < tally->entries->len; i++)
        write_entry(out, tally->entries->pdata[i], file, result);
}

void tally_write_csv_skipped(Writer *out, const char *file)
{
    write_row(out, (const char *[COLUMNS]){
                       [COLUMN_FILE] = file, [COLUMN_RESULT] = "skipped", [COLUMN_KIND] = "file"});
}
