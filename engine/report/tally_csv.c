/* A tally as CSV.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_format.h"

#include <inttypes.h>

#include "engine/report/csv.h"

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

static void write_row(Writer *out, const char *const cells[COLUMNS])
{
    csv_row(out, cells, COLUMNS);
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

static void write_entry(Writer *out, const Tally *tally, const TallyEntry *entry, const char *file,
                        const char *result)
{
    Writer frames = writer_on(out->arena);
    for (size_t i = 0; i < entry->frame_count; i++) {
        uint32_t frame = entry->frames[i];
        const TallyFile *part = tally_locate(tally, &frame);
        writer_printf(&frames, "%s%s%s%u", i ? " " : "", part ? part->name : "", part ? ":" : "",
                      frame);
    }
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
        write_entry(out, tally, tally->entries->pdata[i], file, result);
}

void tally_write_csv_skipped(Writer *out, const char *file)
{
    write_row(out, (const char *[COLUMNS]){
                       [COLUMN_FILE] = file, [COLUMN_RESULT] = "skipped", [COLUMN_KIND] = "file"});
}
