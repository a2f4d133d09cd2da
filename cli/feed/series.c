/* Puts files in order of time, which capinfos tells, and reads them as one capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/series.h"

#include "cli/feed/whole_file.h"
#include "engine/input.h"

/* Few enough for any system's command line. capinfos opens one at a time. */
#define FILES_PER_RUN 100U
/* A ring's files overlap a little where it has several interfaces. */
#define LONGEST_OVERLAP_NS (2 * NS_PER_SECOND)

/* Takes "1714564800.250000" from the start of `*text`, with any decimal sign. */
static bool read_time(const char **text, int64_t *time_ns)
{
    char *end = NULL;
    uint64_t seconds = g_ascii_strtoull(*text, &end, 10);
    if (!g_ascii_isdigit(**text) || seconds >= INT64_MAX / NS_PER_SECOND)
        return false;
    *time_ns = (int64_t)seconds * NS_PER_SECOND;
    end += *end == '.' || *end == ',';
    for (int64_t unit = NS_PER_SECOND / 10; g_ascii_isdigit(*end); end++, unit /= 10)
        *time_ns += (*end - '0') * unit;
    *text = end + (*end == '\t');
    return true;
}

/* The table has a row "PATH\tFIRST\tLAST" for each file that is a capture. Returns the rest. */
static const char *read_row(const char *table, const char *name, SeriesFile *file)
{
    if (!g_str_has_prefix(table, name) || table[strlen(name)] != '\t')
        return table;
    const char *rest = table + strlen(name) + 1;
    file->is_capture = true;
    file->has_time = read_time(&rest, &file->first_ns) && read_time(&rest, &file->last_ns);
    rest += strcspn(rest, "\n");
    return rest + (*rest == '\n');
}

static void ask_times(Feed *feed, const Tshark *tshark, SeriesFile *files, size_t count)
{
    g_autoptr(Arena) arena = arena_new();
    const char *own[] = {"capinfos", "-T", "-r", "-S", "-a", "-e"};
    TextList words = {0};
    text_list_add_all(arena, &words, &(TextList){own, G_N_ELEMENTS(own)});
    for (size_t i = 0; i < count; i++)
        text_list_add(arena, &words, path_as_argument(arena, files[i].path));

    Tool capinfos = tool_start(arena, tshark, &words, false);
    uint8_t *buffer = arena_bytes(arena, READ_SIZE);
    Writer table = writer_on(arena);
    for (Span bytes; tool_read(&capinfos, buffer, &bytes, WAKE_INTERVAL_MS);) {
        writer_put(&table, bytes);
        if (feed_should_stop(feed))
            process_kill(capinfos.child.id);
    }
    if (capinfos.fault)
        feed_remark(feed, WEIGHT_UNDECIDED, "tshark_error", "Install capinfos, which tshark brings",
                    "The files are taken in order of name: %s", capinfos.fault);
    /* What it says of a file, editcap will say again. */
    tool_finish(&capinfos);
    const char *rest = writer_string(&table);
    for (size_t i = 0; i < count; i++)
        rest = read_row(rest, words.items[G_N_ELEMENTS(own) + i], &files[i]);
}

/* So that link.pcap9 comes before link.pcap10. */
static int compare_names(const void *first, const void *second)
{
    const char *a = ((const SeriesFile *)first)->path;
    const char *b = ((const SeriesFile *)second)->path;
    for (; *a && *b; a++, b++) {
        size_t a_digits = strspn(a, "0123456789");
        size_t b_digits = strspn(b, "0123456789");
        if (a_digits && b_digits && a_digits != b_digits)
            return a_digits < b_digits ? -1 : 1;
        if (*a != *b)
            break;
    }
    return (unsigned char)*a - (unsigned char)*b;
}

static int compare_times(const void *first, const void *second)
{
    int64_t a = ((const SeriesFile *)first)->first_ns;
    int64_t b = ((const SeriesFile *)second)->first_ns;
    return (a > b) - (a < b);
}

void series_order(Feed *feed, const Tshark *tshark, GArray *files)
{
    g_array_sort(files, compare_names);
    SeriesFile *all = &g_array_index(files, SeriesFile, 0);
    for (unsigned done = 0; done < files->len && !feed_should_stop(feed); done += FILES_PER_RUN)
        ask_times(feed, tshark, all + done, MIN(files->len - done, FILES_PER_RUN));
    for (unsigned i = 0; i < files->len; i++)
        if (!all[i].has_time)
            all[i].first_ns = i ? all[i - 1].first_ns : 0;
    /* It is stable. */
    g_array_sort(files, compare_times);
}

void series_check_step(Feed *feed, RingSteps steps, const char *earlier, const char *later)
{
    unsigned missing = ring_missing_between(steps, earlier, later);
    if (missing)
        feed_remark(feed, WEIGHT_UNDECIDED, "missing_file",
                    "What was sent meanwhile was not checked, and what follows may lack its keys",
                    "%u %s missing between %s and %s", missing,
                    missing == 1 ? "file is" : "files are", earlier, later);
}

static void check_overlap(Feed *feed, const SeriesFile *earlier, const SeriesFile *later)
{
    if (!earlier->has_time || !later->has_time)
        return;
    if (earlier->last_ns - later->first_ns > LONGEST_OVERLAP_NS)
        feed_remark(feed, WEIGHT_WARNING, "overlapping_files",
                    "If they are of two capture points, judge each point's files apart",
                    "%s begins before %s ends", later->path, earlier->path);
}

/* A file that is named twice would be its own replay. */
static void drop_doubles(GArray *files)
{
    g_autoptr(GHashTable) listed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    unsigned kept = 0;
    for (unsigned i = 0; i < files->len; i++) {
        SeriesFile file = g_array_index(files, SeriesFile, i);
        if (g_hash_table_add(listed, path_for_comparing(file.path)))
            g_array_index(files, SeriesFile, kept++) = file;
    }
    g_array_set_size(files, kept);
}

static void drop_other_files(Feed *feed, GArray *files)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < files->len && !feed_should_stop(feed); i++) {
        SeriesFile file = g_array_index(files, SeriesFile, i);
        if (file.may_be_skipped && (!file.is_capture || whole_file_is_empty(file.path)))
            feed_remark(feed, WEIGHT_NOTE, "skipped", NULL, "%s is no capture", file.path);
        else
            g_array_index(files, SeriesFile, kept++) = file;
    }
    g_array_set_size(files, kept);
}

void feed_from_series(Feed *feed, const void *context)
{
    const SeriesPlan *plan = context;
    GArray *files = plan->files;
    drop_doubles(files);
    series_order(feed, plan->tshark, files);
    drop_other_files(feed, files);
    RingSteps steps = {0};
    for (unsigned i = 1; i < files->len; i++)
        ring_count_step(&steps, g_array_index(files, SeriesFile, i - 1).path,
                        g_array_index(files, SeriesFile, i).path);
    const SeriesFile *previous = NULL;
    for (unsigned i = 0; i < files->len && !feed_should_stop(feed); i++) {
        const SeriesFile *file = &g_array_index(files, SeriesFile, i);
        if (previous) {
            series_check_step(feed, steps, previous->path, file->path);
            check_overlap(feed, previous, file);
        }
        /* The last may have just been opened by its writer. */
        if (i + 1 < files->len && whole_file_is_empty(file->path))
            feed_remark_damage(feed, file->path, "empty");
        whole_file_send(feed, plan->tshark, file->path, file->is_capture);
        previous = file;
    }
}
