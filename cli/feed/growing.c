/* Follows a file that is being written, and the files of a ring buffer as they come.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <errno.h>

#include "cli/feed/ring_name.h"
#include "cli/feed/series.h"
#include "cli/feed/whole_file.h"
#include "cli/file_sort.h"
#include "cli/verify/files.h"
#include "crypto/sha256.h"

/* How many pauses pass between two looks into a folder, which may hold thousands of files. */
#define PAUSES_PER_LISTING 3
/* A ring's writer leaves no mark when it ends, and neither does one that is killed. */
#define PAUSES_UNTIL_STALLED (60 * 1000 / WAKE_INTERVAL_MS)

/* A file that has been read, as it was last seen. */
typedef struct {
    FileStatus status;
    size_t start_size;
    Digest start; /* of that many bytes, among which is the time of its first packet */
} DoneFile;

typedef struct {
    Feed *feed;
    const FeedPlan *plan;
    GHashTable *done; /* of DoneFile, by its uncompressed path */
    Arena *arena;     /* of the next */
    GArray *coming;   /* of SeriesFile, in order */
    unsigned next;
    char *current;
    RingSteps steps;
    unsigned pauses;
} Ring;

typedef struct {
    Feed *feed;
    const char *path;
    Ring *ring; /* or NULL */
    int file;
    uint64_t size;   /* that has been read */
    unsigned pauses; /* since it last grew */
    bool is_complete;
    bool is_at_end;
    bool is_rewritten;
    uint8_t buffer[READ_SIZE];
} Growing;

static void find_coming_files(Ring *ring);

static bool has_successor(Ring *ring)
{
    if (ring->next == ring->coming->len && ring->pauses++ % PAUSES_PER_LISTING == 0)
        find_coming_files(ring);
    return ring->next < ring->coming->len;
}

/* Whether its name has gone to a shorter file, or to another. */
static bool is_rewritten(const Growing *growing)
{
    FileStatus named = file_status(growing->path);
    return named.kind != FILE_KIND_NONE &&
           (named.size < growing->size || named.inode != descriptor_status(growing->file).inode);
}

/* Gives the next bytes, or none after a pause. False once there will be no more. */
static bool read_more(Growing *growing, Span *bytes)
{
    size_t size = READ_SIZE;
    if (feed_should_stop(growing->feed))
        return false;
    Transfer transfer = descriptor_read(growing->file, growing->buffer, &size, WAKE_INTERVAL_MS);
    *bytes = span(growing->buffer, size);
    growing->size += size;
    growing->pauses = size ? 0 : growing->pauses + 1;
    if (growing->pauses == PAUSES_UNTIL_STALLED)
        feed_remark(growing->feed, WEIGHT_WARNING, "capture_stalled",
                    "Check that the capture still runs", "No packet has been written for a minute");
    growing->is_at_end = transfer != TRANSFER_OK || size < READ_SIZE;
    if (transfer == TRANSFER_FAILED)
        feed_remark(growing->feed, WEIGHT_UNDECIDED, "unreadable_file", NULL,
                    "%s cannot be read: %s", growing->path, g_strerror(errno));
    if (transfer != TRANSFER_END)
        return transfer == TRANSFER_OK;
    /* Its writer finished it before it began the next, so it is read once more after that. */
    if (growing->is_complete)
        return false;
    growing->is_rewritten = is_rewritten(growing);
    growing->is_complete = growing->is_rewritten || (growing->ring && has_successor(growing->ring));
    if (!growing->is_complete)
        feed_pause(growing->feed);
    return true;
}

static void follow_blocks(Growing *growing, Span start)
{
    Blocks blocks = {growing->feed, growing->path, .is_alone = !growing->ring, .is_live = true};
    bool is_told = false;
    Span bytes = start;
    do {
        blocks_take(&blocks, bytes);
        bool has_ended = blocks.is_closed && !bytes.size && !growing->is_complete;
        if (has_ended && !is_told)
            feed_remark(growing->feed, WEIGHT_WARNING, "capture_ended", "Start it again",
                        "The program that wrote %s has ended the capture", growing->path);
        is_told = blocks.is_closed && (is_told || has_ended);
    } while (read_more(growing, &bytes));
    blocks_end(&blocks);
}

typedef struct {
    Tool dumpcap;
    Blocks blocks;
} Conversion;

static void *pass_converted(void *context)
{
    Conversion *conversion = context;
    tool_pass_output(&conversion->dumpcap, &conversion->blocks);
    blocks_end(&conversion->blocks);
    return NULL;
}

/* One pcap file cannot follow another. dumpcap makes pcapng of it, and unlike editcap it holds no
 * packet back. */
static void follow_pcap(Growing *growing, Span start)
{
    g_autoptr(Arena) arena = arena_new();
    const char *words[] = {"dumpcap", "-q", "-i", "-", "-w", "-"};
    Conversion conversion = {tool_start(arena, NULL, &(TextList){words, G_N_ELEMENTS(words)}, true),
                             {.feed = growing->feed, .name = growing->path}};
    int *input = &conversion.dumpcap.child.input;
    GThread *thread = g_thread_new("convert", pass_converted, &conversion);
    PcapWalk walk = {0};
    Span bytes = start;
    do
        pcap_walk(&walk, bytes);
    while (*input != NO_FILE && descriptor_write_all(*input, bytes) && read_more(growing, &bytes));
    descriptor_close(input);
    g_thread_join(thread);
    const char *fault = tool_finish(&conversion.dumpcap);
    bool is_stopped = feed_should_stop(growing->feed);
    if (fault && !is_stopped)
        feed_remark(growing->feed, WEIGHT_UNDECIDED, "damaged_file",
                    "Only the part that could be read was judged", "%s: %s", growing->path, fault);
    else if (pcap_is_cut(&walk) && (!is_stopped || growing->pauses >= PAUSES_UNTIL_IDLE))
        feed_remark_damage(growing->feed, growing->path, "cut short");
}

/* Waits for enough of a file in a ring to tell its format. */
static void follow_by_format(Growing *growing)
{
    g_autoptr(GByteArray) start = g_byte_array_new();
    for (Span bytes; start->len < MAGIC_NUMBER_SIZE;) {
        if (!read_more(growing, &bytes)) {
            if (growing->is_complete)
                feed_remark_damage(growing->feed, growing->path,
                                   start->len ? "cut short" : "empty");
            return;
        }
        g_byte_array_append(start, bytes.data, (unsigned)bytes.size);
    }
    Span bytes = span(start->data, start->len);
    if (file_sort_by_magic_number(bytes) != SORT_CAPTURE) {
        /* A compressed file can be read only once it is complete. */
        for (Span passed; read_more(growing, &passed);)
            continue;
        growing->is_at_end = !feed_should_stop(growing->feed);
        if (growing->is_complete && whole_file_is_empty(growing->path))
            feed_remark_damage(growing->feed, growing->path, "empty");
        whole_file_send(growing->feed, growing->ring->plan->tshark, growing->path, false);
        return;
    }
    feed_note_file(growing->feed, growing->path, NULL);
    if (span_starts(bytes, "\n\r\r\n"))
        follow_blocks(growing, bytes);
    else
        follow_pcap(growing, bytes);
}

static void remark_on_backlog(Feed *feed, const char *path)
{
    feed_remark(feed, WEIGHT_UNDECIDED, "interrupted", NULL,
                "The watch was stopped before it had read %s to its end", path);
}

/* Returns whether the name has gone to another file. */
static bool follow(Feed *feed, const char *path, Ring *ring)
{
    Growing *growing =
        &(Growing){.feed = feed, .path = path, .ring = ring, .file = descriptor_open(path)};
    if (growing->file == NO_FILE) {
        feed_remark(feed, WEIGHT_UNDECIDED, "unreadable_file", "Check its name and permissions",
                    "%s cannot be read: %s", path, g_strerror(errno));
        return false;
    }
    if (ring)
        follow_by_format(growing);
    else
        follow_blocks(growing, SPAN_EMPTY);
    descriptor_close(&growing->file);
    bool has_more = !growing->is_at_end || (ring && ring->next < ring->coming->len);
    if (feed_should_stop(feed) && has_more)
        remark_on_backlog(feed, ring ? ring->plan->names.items[0] : path);
    return growing->is_rewritten;
}

void feed_from_growing_file(Feed *feed, const void *context)
{
    const char *path = ((const FeedPlan *)context)->names.items[0];
    if (follow(feed, path, NULL))
        feed_remark(feed, WEIGHT_UNDECIDED, "capture_ended",
                    "To follow a capture from file to file, watch their folder",
                    "%s has been replaced or cut", path);
}

/* Hashes at most `*size` bytes, and sets it to their number. */
static Digest hash_start(Arena *arena, const char *path, size_t *size)
{
    uint8_t *start = arena_bytes(arena, *size);
    int file = descriptor_open(path);
    if (file == NO_FILE || descriptor_read(file, start, size, 0) != TRANSFER_OK)
        *size = 0;
    descriptor_close(&file);
    g_autoptr(Sha256) hash = sha256_new();
    sha256_add(hash, span(start, *size));
    return sha256_finish(hash);
}

static void mark_done(Ring *ring, const char *path)
{
    g_autoptr(Arena) arena = arena_new();
    DoneFile *done = g_new0(DoneFile, 1);
    done->status = file_status(path);
    done->start_size = READ_SIZE;
    done->start = hash_start(arena, path, &done->start_size);
    g_hash_table_insert(ring->done, g_strdup(path_without_compression(arena, path)), done);
}

/* Whether it still has the packets that were read. A header alone is the same in every file. */
static bool starts_as_before(const DoneFile *done, const char *path)
{
    g_autoptr(Arena) arena = arena_new();
    size_t size = done->start_size;
    if (size <= PCAP_FILE_HEADER_SIZE)
        return false;
    Digest start = hash_start(arena, path, &size);
    return span_equal(digest_span(&start), digest_span(&done->start));
}

/* Its time alone may have changed, as by a backup. */
static bool is_written_anew(Feed *feed, DoneFile *done, const char *path)
{
    FileStatus now = file_status(path);
    if (now.kind == FILE_KIND_NONE)
        return false;
    bool has_same_size = now.size == done->status.size;
    if (has_same_size &&
        (now.modified == done->status.modified || now.size <= PCAP_FILE_HEADER_SIZE))
        return false;
    if (!starts_as_before(done, path))
        return true;
    if (now.size > done->status.size)
        feed_remark(feed, WEIGHT_UNDECIDED, "damaged_file",
                    "What was added was not checked. Give each capture a folder of its own",
                    "%s has grown after the next file began", path);
    done->status = now;
    return false;
}

/* tcpdump uses its names again, and a file that was read may come back compressed. */
static bool is_new(const Ring *ring, const char *path, const char *plain)
{
    if (ring->current && strcmp(plain, path_without_compression(ring->arena, ring->current)) == 0)
        return false;
    DoneFile *before = g_hash_table_lookup(ring->done, plain);
    if (plain != path)
        return !before && !g_file_test(plain, G_FILE_TEST_EXISTS);
    return !before || is_written_anew(ring->feed, before, path);
}

static gboolean is_gone(void *path, void *done G_GNUC_UNUSED, void *present)
{
    return !g_hash_table_contains(present, path);
}

static void find_coming_files(Ring *ring)
{
    arena_clear(ring->arena);
    g_array_set_size(ring->coming, 0);
    ring->next = 0;
    const char *folder = ring->plan->names.items[0];
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    g_autoptr(GHashTable) present = g_hash_table_new(g_str_hash, g_str_equal);
    if (!listing) {
        feed_remark(ring->feed, WEIGHT_UNDECIDED, "capture_ended", "Check its name and permissions",
                    "The folder %s cannot be read: %s", folder, g_strerror(errno));
        feed_stop(ring->feed);
        return;
    }
    for (const char *name; (name = g_dir_read_name(listing));) {
        const char *path = path_in_folder(ring->arena, folder, name);
        const char *plain = path_without_compression(ring->arena, path);
        g_hash_table_add(present, unconst(plain));
        /* rsync and others give a file a hidden name until it is whole. */
        if (*name != '.' && is_new(ring, path, plain) &&
            g_file_test(path, G_FILE_TEST_IS_REGULAR) && looks_like_capture(path))
            g_array_append_val(ring->coming, (SeriesFile){.path = path});
    }
    g_hash_table_foreach_remove(ring->done, is_gone, present);
    if (ring->coming->len > 1)
        series_order(ring->feed, ring->plan->tshark, ring->coming);
}

static void follow_next(Ring *ring, char **previous)
{
    const char *path = g_array_index(ring->coming, SeriesFile, ring->next++).path;
    ring->current = g_strdup(path);
    if (*previous) {
        ring_count_step(&ring->steps, *previous, ring->current);
        series_check_step(ring->feed, ring->steps, *previous, ring->current);
    }
    ring->pauses = 0;
    if (!follow(ring->feed, ring->current, ring))
        mark_done(ring, ring->current);
    g_free(*previous);
    *previous = g_steal_pointer(&ring->current);
}

void feed_from_ring(Feed *feed, const void *context)
{
    g_autoptr(GHashTable) done = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autoptr(GArray) coming = g_array_new(false, false, sizeof(SeriesFile));
    g_autoptr(Arena) arena = arena_new();
    g_autofree char *previous = NULL;
    Ring ring = {.feed = feed, .plan = context, .done = done, .arena = arena, .coming = coming};
    while (!feed_should_stop(feed)) {
        if (has_successor(&ring))
            follow_next(&ring, &previous);
        else
            feed_pause(feed);
    }
}
