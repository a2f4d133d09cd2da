/* Runs tshark and reads its report. Whatever goes wrong becomes an obstacle in the tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/job.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
#include "cli/file_sort.h"
#include "engine/report/tally_format.h"

#define CLOSED (-1)
#define MOST_MESSAGE_BYTES (64 * KIB)

static void end_with_obstacle(Job *job, const char *cause, const char *advice)
{
    job->tally = tally_new();
    tally_obstacle(job->tally, "tshark_error", cause, advice);
}

/* What the user's own options make tshark print must not mix with the report. */
static void set_up_child(void *report_pipe)
{
    fcntl(*(const int *)report_pipe, F_SETFD, 0);
    dup2(STDERR_FILENO, STDOUT_FILENO);
}

void job_start(Job *job, const Tshark *tshark)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(GError) error = NULL;
    int ends[2];
    job->remarks = g_string_new(NULL);
    if (tshark->fault) {
        end_with_obstacle(job, tshark->fault, tshark->advice);
        return;
    }
    if (g_file_test(job->path, G_FILE_TEST_IS_DIR)) {
        end_with_obstacle(job, "The folder has no files, or cannot be read", "Check its name");
        return;
    }
    if (!g_unix_open_pipe(ends, FD_CLOEXEC, &error)) {
        end_with_obstacle(job, error->message, "Run fewer jobs at once");
        return;
    }
    const char *report = arena_printf(arena, "seal,report,fd=%d,%s,%s", ends[1],
                                      tshark->may_show ? "shown" : "unshown", job->path);
    /* The capture or the key file may be a descriptor of ours. */
    bool has_started = g_spawn_async_with_pipes(
        NULL, unconst(tshark_arguments(tshark, arena, job->path, "-z", report)),
        tshark->environment,
        G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_LEAVE_DESCRIPTORS_OPEN |
            G_SPAWN_CHILD_INHERITS_STDIN,
        set_up_child, &ends[1], &job->child, NULL, NULL, &job->pipes[PIPE_MESSAGES], &error);
    close(ends[1]);
    if (!has_started) {
        close(ends[0]);
        end_with_obstacle(job,
                          text_printable(arena, span_text(error->message), TSHARK_LONGEST_MESSAGE),
                          "Check that tshark runs");
        return;
    }
    job->pipes[PIPE_REPORT] = ends[0];
    for (JobPipe i = 0; i < JOB_PIPES; i++)
        job->received[i] = g_string_new(NULL);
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
    g_auto(GStrv) lines = g_strsplit(job->received[PIPE_MESSAGES]->str, "\n", -1);
    for (char **raw = lines; *raw; raw++) {
        const char *line = text_printable(arena, span_text(*raw), TSHARK_LONGEST_MESSAGE);
        if (*line && !g_str_has_prefix(line, "Running as user") &&
            !tally_mentions(job->tally, line))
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

static const char *describe_end(Arena *arena, int status, const char *complaint)
{
    if (WIFSIGNALED(status))
        return arena_printf(arena, "tshark was ended by a signal: %s",
                            g_strsignal(WTERMSIG(status)));
    if (status == 0)
        return "tshark ended without a report";
    return complaint ? complaint
                     : arena_printf(arena, "tshark ended with status %d", WEXITSTATUS(status));
}

static bool shows_protected_data(const Tally *tally)
{
    for (unsigned i = 0; i < tally->entries->len; i++)
        if (((const TallyEntry *)tally->entries->pdata[i])->kind != ENTRY_REMARK)
            return true;
    return tally_check_count(tally) > 0;
}

static void finish(Job *job, const Tshark *tshark)
{
    int status = -1;
    while (waitpid(job->child, &status, 0) < 0 && errno == EINTR)
        continue;
    g_autoptr(Arena) arena = arena_new();
    job->tally = tally_new();
    job->offset = job->size;
    bool has_report = tally_read_json(
        job->tally, arena, json_parse(arena, span_text(job->received[PIPE_REPORT]->str)));
    const char *messages = job->received[PIPE_MESSAGES]->str;
    if (!has_report && tshark_lacked_plugins(messages)) {
        note_missing_plugins(job, arena, tshark);
        return;
    }
    const char *complaint = tshark_last_complaint(arena, messages);
    bool is_no_capture = !has_report && complaint && strstr(complaint, "isn't a capture file");
    job->is_skipped =
        job->may_be_skipped && (is_no_capture || (has_report && !shows_protected_data(job->tally)));
    const char *mistake = is_no_capture ? file_sort_for_tshark(arena, job->path) : NULL;
    if (!has_report || status != 0)
        tally_obstacle(job->tally, "tshark_error",
                       mistake ? mistake : describe_end(arena, status, complaint),
                       has_report ? "Only the part that could be read was judged"
                                  : "Nothing in this file was judged");
    if (!job->is_skipped && !mistake)
        keep_remarks(job, arena);
}

/* The report follows any number of lines "at OFFSET". */
static void take_progress(Job *job)
{
    GString *text = job->received[PIPE_REPORT];
    const char *end = NULL;
    while (g_str_has_prefix(text->str, "at ") && (end = strchr(text->str, '\n'))) {
        job->offset = MIN(g_ascii_strtoull(text->str + strlen("at "), NULL, 10), job->size);
        g_string_erase(text, 0, end + 1 - text->str);
    }
}

static void receive(Job *job, JobPipe from)
{
    char buffer[4096];
    ssize_t size = read(job->pipes[from], buffer, sizeof buffer);
    if (size < 0 && errno == EINTR)
        return;
    if (size <= 0) {
        close(job->pipes[from]);
        job->pipes[from] = CLOSED;
        return;
    }
    GString *text = g_string_append_len(job->received[from], buffer, size);
    if (from == PIPE_REPORT)
        take_progress(job);
    else if (text->len > 2 * MOST_MESSAGE_BYTES)
        g_string_erase(text, MOST_MESSAGE_BYTES, size);
}

void jobs_wait(Job *jobs, size_t count, const Tshark *tshark)
{
    g_autoptr(GArray) polled = g_array_new(false, false, sizeof(GPollFD));
    for (const Job *job = jobs; job < jobs + count; job++) {
        for (JobPipe i = 0; i < JOB_PIPES && !job->tally; i++) {
            GPollFD entry = {.fd = job->pipes[i], .events = G_IO_IN};
            g_array_append_val(polled, entry);
        }
    }
    GPollFD *entry = &g_array_index(polled, GPollFD, 0);
    if (!polled->len || g_poll(entry, polled->len, -1) <= 0)
        return;
    for (Job *job = jobs; job < jobs + count; job++) {
        if (job->tally)
            continue;
        for (JobPipe i = 0; i < JOB_PIPES; i++, entry++)
            if (entry->revents)
                receive(job, i);
        if (job->pipes[PIPE_REPORT] == CLOSED && job->pipes[PIPE_MESSAGES] == CLOSED)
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
    free_text(&job->remarks);
    for (JobPipe i = 0; i < JOB_PIPES; i++)
        free_text(&job->received[i]);
}
