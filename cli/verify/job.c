/* Runs tshark and reads its report. Whatever goes wrong becomes an obstacle in the tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/job.h"

#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "cli/feed/sources.h"
#include "cli/file_sort.h"
#include "cli/guard.h"
#include "cli/key_argument.h"
#include "engine/report/tally_format.h"

#define MOST_MESSAGE_BYTES (64 * KIB)
/* After an interruption, an endless job has this long to judge the packets that it has got. */
#define TIME_TO_DRAIN (5 * G_TIME_SPAN_SECOND)
/* Then any job has this long to write its report. */
#define TIME_TO_REPORT (3 * G_TIME_SPAN_SECOND)

static void end_with_obstacle(Job *job, const char *cause, const char *advice)
{
    job->has_ended = true;
    tally_obstacle(job->tally, "tshark_error", cause, advice);
}

/* tshark's standard input is a pipe of ours, so an argument that names the user's gets another
 * name for that. */
static const char *for_tshark(Arena *arena, const char *argument)
{
    const char *colon = strchr(argument, ':');
    const char *path = colon ? colon + 1 : argument;
    /* A file's own name serves tshark as it is. */
    if (link_status(path).kind != FILE_KIND_LINK || !is_open_as(path, STDIN_FILENO))
        return argument;
    return arena_printf(arena, "%.*s%s", (int)(path - argument), argument,
                        system_path_of_input(arena));
}

static const char **arguments_for(const Job *job, const Tshark *tshark, Arena *arena)
{
    const char *capture = job->is_fed ? "-" : for_tshark(arena, job->path);
    const char *report = arena_printf(arena, "seal,report,fd=stdout,%s%s%s+%s,%s",
                                      tshark->may_show ? "shown" : "unshown",
                                      job->source ? "+long" : "", job->is_endless ? "+live" : "",
                                      tshark->records ? tshark->records : "", capture);
    Tshark own = *tshark;
    own.options = (TextList){0};
    if (job->source) {
        text_list_add(arena, &own.options, "-M");
        text_list_add(arena, &own.options, G_STRINGIFY(LIMIT_PACKETS_REMEMBERED));
    }
    for (size_t i = 0; i < tshark->options.count; i++)
        text_list_add(arena, &own.options, for_tshark(arena, tshark->options.items[i]));
    return tshark_arguments(&own, arena, capture, "-z", report);
}

static void start_feed(Job *job)
{
    int input = job->is_fed ? job->child.input : NO_FILE;
    if (job->is_fed)
        job->child.input = NO_FILE;
    if (job->source)
        job->feed = feed_start(job->source, job->source_context, input);
    else
        job->feed = feed_start(job->is_fed ? feed_from_pipe : feed_inspect_file, job->path, input);
}

void job_start(Job *job, const Tshark *tshark)
{
    job->tally = tally_new();
    job->tally->observe = job->take_remark;
    job->tally->observer = job->context;
    job->remarks = g_string_new(NULL);
    if (tshark->fault) {
        end_with_obstacle(job, tshark->fault, tshark->advice);
        return;
    }
    if (!job->source && file_status(job->path).kind == FILE_KIND_FOLDER) {
        end_with_obstacle(job, "The folder has no files, or cannot be read", "Check its name");
        return;
    }
    job->is_fed = job->source || is_standard_stream(job->path) || can_be_read_once_only(job->path);
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(GError) error = NULL;
    if (!child_start(&job->child, arguments_for(job, tshark, arena), tshark->environment, 0,
                     &error)) {
        end_with_obstacle(job,
                          text_printable(arena, span_text(error->message), TSHARK_LONGEST_MESSAGE),
                          "Check that tshark runs, or run fewer jobs at once");
        return;
    }
    job->report = g_string_new(NULL);
    job->messages = g_string_new(NULL);
    start_feed(job);
}

static void take_note(void *context, const FeedNote *note)
{
    Job *job = context;
    if (note->kind == NOTE_REMARK)
        tally_entry(job->tally, 0,
                    &(TallyEntry){.kind = ENTRY_REMARK,
                                  .weight = note->weight,
                                  .name = note->name,
                                  .cause = note->cause,
                                  .advice = note->advice,
                                  .count = 1});
    else if (note->kind == NOTE_DIGEST)
        tally_set_sha256(job->tally, note->sha256);
    else if (job->take_file)
        job->take_file(job->context, note);
    else
        tally_add_file(job->tally, note->name, (uint32_t)note->first_frame, note->sha256);
}

static bool tally_mentions(const Tally *tally, const char *line)
{
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const TallyEntry *entry = tally->entries->pdata[i];
        if (entry->kind == ENTRY_REMARK && strstr(line, entry->cause))
            return true;
    }
    return false;
}

static void keep_remarks(Job *job, Arena *arena)
{
    g_auto(GStrv) lines = tshark_lines(job->messages->str);
    for (char **raw = lines; *raw; raw++) {
        const char *line = text_printable(arena, span_text(*raw), TSHARK_LONGEST_MESSAGE);
        bool is_routine = g_str_has_prefix(line, "Running as user") ||
                          g_str_has_prefix("resetting session.", line);
        if (!is_routine && !tally_mentions(job->tally, line))
            g_string_append_printf(job->remarks, "%s\n", line);
    }
}

static void note_missing_plugins(Job *job, Arena *arena, const Tshark *tshark)
{
    const char *where = tshark->plugin_folder
                            ? arena_printf(arena, " from %s", quoted(arena, tshark->plugin_folder))
                            : "";
    tally_obstacle(job->tally, "plugins",
                   arena_printf(arena, "tshark did not load the plugins of this version%s", where),
                   "They are built for Wireshark " WIRESHARK_SERIES
                   "; see tshark --version and tshark -G plugins");
}

static bool shows_protected_data(const Tally *tally)
{
    for (unsigned i = 0; i < tally->entries->len; i++)
        if (((const TallyEntry *)tally->entries->pdata[i])->kind != ENTRY_REMARK)
            return true;
    return tally_check_count(tally) > 0;
}

static const char *how_much_was_judged(const Job *job)
{
    return job->has_report ? "Only the part that could be read was judged"
                           : "Nothing in this file was judged";
}

/* `end` is as process_wait() gives it. */
static void judge_end(Job *job, Arena *arena, const char *end, bool was_killed)
{
    const char *complaint = tshark_last_complaint(arena, "tshark", job->messages->str);
    bool is_no_capture = !job->has_report && complaint && strstr(complaint, "isn't a capture file");
    job->is_skipped = job->may_be_skipped &&
                      (is_no_capture || (job->has_report && !shows_protected_data(job->tally)));
    const char *mistake = is_no_capture ? file_sort_for_tshark(arena, job->path) : NULL;
    const char *cause = arena_printf(arena, "tshark %s", end ? end : "ended without a report");
    if (mistake)
        cause = mistake;
    else if (complaint && end && !was_killed)
        cause = complaint;
    if (!job->has_report || end)
        tally_obstacle(job->tally, "tshark_error", cause, how_much_was_judged(job));
    if (!job->is_skipped && !mistake)
        keep_remarks(job, arena);
}

static void finish(Job *job, const Tshark *tshark)
{
    g_autoptr(Arena) arena = arena_new();
    child_close_pipes(&job->child);
    bool was_killed = false;
    const char *end = process_wait(arena, job->child.id, &was_killed);
    /* A file that was judged needs its digest. */
    if (job->is_fed || !job->has_report || job->stopped_at)
        feed_cut_off(job->feed);
    feed_join(job->feed);
    feed_take_notes(job->feed, take_note, job);
    job->has_ended = true;
    job->offset = job->size;

    /* tshark complains of an input that has no packet, or that we have stopped inside one. */
    bool has_ended_properly = job->source && !was_killed &&
                              (!feed_has_sent(job->feed) || (job->stopped_at && job->has_report));
    if (!job->has_report && tshark_lacked_plugins(job->messages->str))
        note_missing_plugins(job, arena, tshark);
    else if (job->was_cut_off)
        tally_obstacle(job->tally, "interrupted", "The run was interrupted",
                       how_much_was_judged(job));
    else if (!has_ended_properly)
        judge_end(job, arena, end, was_killed);
}

static bool take_word(Span *line, const char *word)
{
    bool has_word = span_starts(*line, word);
    if (has_word)
        *line = span_from(*line, strlen(word));
    return has_word;
}

/* Of too many, the first and the last are kept. */
static void keep_message(Job *job, Span text)
{
    GString *kept = g_string_append_len(job->messages, (const char *)text.data, (gssize)text.size);
    if (kept->len > 2 * MOST_MESSAGE_BYTES)
        g_string_erase(kept, MOST_MESSAGE_BYTES, (gssize)(kept->len - 2 * MOST_MESSAGE_BYTES));
}

static void take_line(Job *job, Arena *arena, Span line)
{
    if (!job->has_begun) {
        job->has_begun = span_is(text_trim(line), "begin");
        if (!job->has_begun)
            keep_message(job, span_join(arena, line, span_text("\n")));
    } else if (take_word(&line, "at ")) {
        job->offset = MIN(g_ascii_strtoull(arena_string(arena, line), NULL, 10), job->size);
    } else if (take_word(&line, "record ") && job->take_record) {
        job->take_record(job->context, job, json_parse(arena, line));
    } else if (take_word(&line, "report ")) {
        /* Its entries were told of as records. */
        job->tally->observe = NULL;
        job->has_report = tally_read_json(job->tally, arena, json_parse(arena, line));
        job->tally->observe = job->take_remark;
    } else if (take_word(&line, "end")) {
        descriptor_close(&job->child.input);
    }
}

/* No line ends before `start`. */
static void take_lines(Job *job, size_t start)
{
    g_autoptr(Arena) arena = arena_new();
    GString *text = job->report;
    const char *line = text->str;
    for (const char *end = strchr(line + start, '\n'); end; end = strchr(line, '\n')) {
        take_line(job, arena, span(line, (size_t)(end - line)));
        arena_clear(arena);
        line = end + 1;
    }
    g_string_erase(text, 0, line - text->str);
}

/* What is there, without waiting. */
static void receive(Job *job)
{
    uint8_t buffer[16 * KIB];
    keep_message(job, pipe_take(&job->child.messages, buffer, sizeof buffer));
    Span more = pipe_take(&job->child.output, buffer, sizeof buffer);
    g_string_append_len(job->report, (const char *)more.data, (gssize)more.size);
    /* A record may be of a frame in a file that we have not heard of yet. */
    feed_take_notes(job->feed, take_note, job);
    take_lines(job, job->report->len - more.size);
}

/* When its standard input ends, tshark reports what it has, and ends. */
static void bring_to_end(Job *job)
{
    int64_t now = g_get_monotonic_time();
    if (!job->stopped_at)
        job->stopped_at = now;
    int64_t cut_off_at = job->stopped_at + (job->is_endless ? TIME_TO_DRAIN : 0);
    feed_stop(job->feed);
    if (now >= cut_off_at) {
        job->was_cut_off = true;
        feed_cut_off(job->feed);
        descriptor_close(&job->child.input);
    }
    if (now >= cut_off_at + TIME_TO_REPORT)
        process_kill(job->child.id);
}

void jobs_wait(Job *jobs, size_t count, const Tshark *tshark)
{
    g_autoptr(GArray) pipes = g_array_new(false, false, sizeof(int));
    for (const Job *job = jobs; job < jobs + count; job++)
        if (!job->has_ended)
            g_array_append_vals(pipes, (int[]){job->child.output, job->child.messages}, 2);
    if (!pipes->len)
        return;
    descriptors_wait(&g_array_index(pipes, int, 0), pipes->len, NO_FILE, WAKE_INTERVAL_MS);
    for (Job *job = jobs; job < jobs + count; job++) {
        if (job->has_ended)
            continue;
        receive(job);
        /* After that, since an interruption stops the feed, and so may be why tshark has ended. */
        if (process_is_interrupted())
            bring_to_end(job);
        if (job->child.output == NO_FILE && job->child.messages == NO_FILE)
            finish(job, tshark);
    }
}

static void free_text(GString **text)
{
    if (*text)
        g_string_free(*text, true);
    *text = NULL;
}

void job_clear(Job *job)
{
    g_clear_pointer(&job->tally, tally_free);
    g_clear_pointer(&job->feed, feed_free);
    free_text(&job->remarks);
    free_text(&job->report);
    free_text(&job->messages);
}
