/* Weighs records, folds their repeats, and prints them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/watch/printer.h"

#include <stdio.h>

#include "base/bounds.h"
#include "cli/watch/line.h"
#include "engine/report/tally_words.h"

#define UNFOLDED_PROBLEMS 3
#define UNFOLDED_LINK_CHANGES 16
/* A line about an earlier file's frame has neither file nor frame. */
#define FILES_REMEMBERED 4096

typedef struct {
    uint32_t first_frame;
    char name[];
} RingFile;

static void print_line(const Printer *printer, Line line)
{
    g_autoptr(Arena) arena = arena_new();
    EventRecord timed = *line.record;
    if (!timed.time_ns.is_known)
        timed.time_ns.value = g_get_real_time() * 1000;
    line.record = &timed;
    puts(printer->as_json ? line_json(arena, &line) : line_text(arena, &line));
}

/* Frame numbers start again after 32 bits, so what counts is the distance. */
static void locate(const Printer *printer, Line *line)
{
    for (const GList *link = printer->files.head; link; link = link->next) {
        const RingFile *file = link->data;
        uint32_t distance = line->frame - file->first_frame;
        if (distance < INT32_MAX) {
            line->file = file->name;
            line->frame = distance + 1;
            return;
        }
    }
    line->frame = 0;
}

static void print_record(void *context, const EventRecord *record, uint64_t count)
{
    const Printer *printer = context;
    Line line = {record, .frame = record->frame, .count = count};
    if (line.frame && printer->files.length)
        locate(printer, &line);
    print_line(printer, line);
}

static void add_record(Printer *printer, EventRecord *record)
{
    if (record->kind == RECORD_LINK) {
        fold_add(printer->links, record, g_get_monotonic_time());
        return;
    }
    judging_apply_to_entry(printer->judging, &record->entry);
    if (printer->prints_all && record->kind == RECORD_CHECK)
        print_record(printer, record, 1);
    else if (printer->prints_all || tally_entry_effect(&record->entry) != WEIGHT_NOTE ||
             strcmp(record->entry.name, MENTION_FORGOTTEN) == 0)
        fold_add(printer->problems, record, g_get_monotonic_time());
}

static void take_record(void *printer, const Job *job G_GNUC_UNUSED, const JsonValue *object)
{
    g_autoptr(Arena) arena = arena_new();
    EventRecord record;
    if (record_read(arena, object, &record))
        add_record(printer, &record);
}

static void take_remark(void *printer, const TallyEntry *sum, const Reason *reason)
{
    EventRecord record = record_of_entry(sum);
    record.entry.cause = reason->cause;
    add_record(printer, &record);
}

static void take_file(void *context, const FeedNote *note)
{
    Printer *printer = context;
    size_t size = strlen(note->name) + 1;
    RingFile *file = g_malloc(sizeof *file + size);
    file->first_frame = (uint32_t)note->first_frame;
    g_strlcpy(file->name, note->name, size);
    g_queue_push_head(&printer->files, file);
    if (printer->files.length > FILES_REMEMBERED)
        g_free(g_queue_pop_tail(&printer->files));
}

void printer_begin(Printer *printer, Job *job)
{
    printer->problems = fold_new(LIMIT_WATCHED_CAUSES, UNFOLDED_PROBLEMS, print_record, printer);
    printer->links = fold_new(LIMIT_WATCHED_LINKS, UNFOLDED_LINK_CHANGES, print_record, printer);
    job->take_record = take_record;
    job->take_remark = take_remark;
    job->take_file = take_file;
    job->context = printer;
}

void printer_pass_time(Printer *printer)
{
    int64_t now = g_get_monotonic_time();
    if (now - printer->last_folded >= WAKE_INTERVAL_MS * G_TIME_SPAN_MILLISECOND) {
        fold_pass_time(printer->problems, now);
        fold_pass_time(printer->links, now);
        printer->last_folded = now;
    }
    fflush(stdout);
}

static void print_summary(const Printer *printer, const Tally *tally)
{
    static const TallyWeight weights[TALLY_RESULTS] = {[TALLY_OK] = WEIGHT_NOTE,
                                                       [TALLY_UNDECIDED] = WEIGHT_UNDECIDED,
                                                       [TALLY_FAILED] = WEIGHT_FAILED};
    g_autoptr(Arena) arena = arena_new();
    TallyResult result = tally_result(tally);
    EventRecord record = record_of_entry(
        &(TallyEntry){.weight = weights[result],
                      .name = tally_result_names[result],
                      .cause = arena_printf(arena, "%s: %s", tally_result_titles[result],
                                            words_of_checks(arena, tally))});
    record.kind = RECORD_SUMMARY;
    print_line(printer, (Line){&record, .count = 1, .tally = tally});
}

void printer_end(Printer *printer, const Tally *tally)
{
    fold_flush(printer->problems);
    fold_flush(printer->links);
    print_summary(printer, tally);
    g_clear_pointer(&printer->problems, fold_free);
    g_clear_pointer(&printer->links, fold_free);
    g_queue_clear_full(&printer->files, g_free);
}
