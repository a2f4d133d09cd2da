/* The thread of a feed, the bytes that wait for tshark, and the notes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/feed.h"

#include <errno.h>

#include "base/text.h"

struct Feed {
    FeedSource source;
    const void *context;
    GThread *thread;
    GAsyncQueue *notes; /* of KeptNote */
    int should_stop;    /* atomic, as is the next */
    int is_cut_off;

    /* Only the feed's thread has these. */
    int to_tshark;
    GQueue waiting; /* of GBytes */
    size_t written; /* of the first of those */
    size_t waiting_size;
    uint64_t frames;
    bool has_sent;
};

typedef struct {
    FeedNote note;
    Arena *arena; /* that holds all of this */
} KeptNote;

static void *run_source(void *context)
{
    Feed *feed = context;
    feed->source(feed, feed->context);
    feed_flush(feed);
    descriptor_close(&feed->to_tshark);
    return NULL;
}

static void free_note(void *kept)
{
    arena_free(((KeptNote *)kept)->arena);
}

Feed *feed_start(FeedSource source, const void *context, int to_tshark)
{
    Feed *feed = g_new(Feed, 1);
    *feed = (Feed){.source = source,
                   .context = context,
                   .notes = g_async_queue_new_full(free_note),
                   .to_tshark = to_tshark};
    feed->thread = g_thread_new("feed", run_source, feed);
    return feed;
}

void feed_stop(Feed *feed)
{
    g_atomic_int_set(&feed->should_stop, true);
}

void feed_cut_off(Feed *feed)
{
    feed_stop(feed);
    g_atomic_int_set(&feed->is_cut_off, true);
}

void feed_join(Feed *feed)
{
    g_thread_join(feed->thread);
}

void feed_take_notes(Feed *feed, void (*take)(void *context, const FeedNote *note), void *context)
{
    for (KeptNote *kept; (kept = g_async_queue_try_pop(feed->notes)); free_note(kept))
        take(context, &kept->note);
}

bool feed_has_sent(const Feed *feed)
{
    return feed->has_sent;
}

void feed_free(Feed *feed)
{
    g_async_queue_unref(feed->notes);
    g_free(feed);
}

bool feed_should_stop(const Feed *feed)
{
    return g_atomic_int_get(&feed->should_stop) || process_is_interrupted();
}

bool feed_is_cut_off(const Feed *feed)
{
    return g_atomic_int_get(&feed->is_cut_off);
}

bool feed_pause(const Feed *feed)
{
    if (!feed_should_stop(feed))
        g_usleep(WAKE_INTERVAL_MS * G_TIME_SPAN_MILLISECOND);
    return !feed_should_stop(feed);
}

void feed_queue(Feed *feed, Span bytes, uint64_t frames)
{
    if (!bytes.size)
        return;
    g_queue_push_tail(&feed->waiting, g_bytes_new(bytes.data, bytes.size));
    feed->waiting_size += bytes.size;
    feed->frames += frames;
    feed->has_sent = true;
}

size_t feed_queued_size(const Feed *feed)
{
    return feed->waiting_size;
}

/* False if tshark has no room for more just now. */
static bool write_first(Feed *feed, int wait_ms)
{
    GBytes *first = g_queue_peek_head(&feed->waiting);
    Span whole = span(g_bytes_get_data(first, NULL), g_bytes_get_size(first));
    Span rest = span_from(whole, feed->written);
    bool is_cut_off = feed_is_cut_off(feed);
    if (is_cut_off || descriptor_write(feed->to_tshark, &rest, wait_ms) == TRANSFER_FAILED) {
        /* Unless it has ended, tshark would take what it has got for the whole capture. */
        if (!is_cut_off && errno != EPIPE)
            feed_remark(feed, WEIGHT_UNDECIDED, "tshark_error", NULL,
                        "The packets cannot be passed to tshark: %s", g_strerror(errno));
        feed_cut_off(feed);
        rest.size = 0;
    }
    size_t before = feed->written;
    feed->written = whole.size - rest.size;
    if (rest.size)
        return feed->written > before;
    feed->waiting_size -= whole.size;
    feed->written = 0;
    g_bytes_unref(g_queue_pop_head(&feed->waiting));
    return true;
}

void feed_offer(Feed *feed)
{
    while (feed->waiting_size && write_first(feed, 0))
        continue;
}

void feed_flush(Feed *feed)
{
    while (feed->waiting_size)
        write_first(feed, WAKE_INTERVAL_MS);
}

static const char *keep_text(Arena *arena, const char *text)
{
    return text ? text_printable(arena, span_text(text), SIZE_MAX) : NULL;
}

static void leave_note(Feed *feed, FeedNote note)
{
    Arena *arena = arena_new();
    KeptNote *kept = ARENA_NEW(arena, KeptNote);
    *kept = (KeptNote){note, arena};
    kept->note.name = keep_text(arena, note.name);
    kept->note.sha256 = keep_text(arena, note.sha256);
    kept->note.cause = keep_text(arena, note.cause);
    g_async_queue_push(feed->notes, kept);
}

void feed_note_file(Feed *feed, const char *path, const char *sha256)
{
    leave_note(feed,
               (FeedNote){NOTE_FILE, path, .first_frame = feed->frames + 1, .sha256 = sha256});
}

void feed_note_digest(Feed *feed, const char *sha256)
{
    leave_note(feed, (FeedNote){NOTE_DIGEST, .sha256 = sha256});
}

void feed_remark(Feed *feed, TallyWeight weight, const char *name, const char *advice,
                 const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *cause = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    leave_note(feed,
               (FeedNote){NOTE_REMARK, name, .weight = weight, .cause = cause, .advice = advice});
}

void feed_remark_damage(Feed *feed, const char *name, const char *state)
{
    feed_remark(feed, WEIGHT_UNDECIDED, "damaged_file",
                "Only the part that could be read was judged", "%s is %s",
                strcmp(name, "-") == 0 ? "The input" : name, state);
}
