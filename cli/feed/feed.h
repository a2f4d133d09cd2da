/* A thread that brings packets to one tshark's standard input, from wherever tshark cannot read
 * them alone: several files, a file that grows, or an interface. It leaves notes of what it learns
 * on the way.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/process.h"
#include "engine/report/tally.h"

typedef struct Feed Feed;

/* Runs in the feed's thread. tshark's input ends when it returns. */
typedef void (*FeedSource)(Feed *feed, const void *context);

typedef enum {
    NOTE_FILE,   /* the frames from `first_frame` on are those of the file `name` */
    NOTE_DIGEST, /* `sha256` is that of the whole input */
    NOTE_REMARK, /* for the report; see TallyEntry */
} FeedNoteKind;

/* The texts are printable. */
typedef struct {
    FeedNoteKind kind;
    const char *name;
    uint64_t first_frame;
    const char *sha256; /* or NULL */
    TallyWeight weight;
    const char *cause;
    const char *advice;
} FeedNote;

/* For whoever runs the feed. */

/* The feed closes `to_tshark`, which must never block, and is NO_FILE for a source that only leaves
 * notes. */
Feed *feed_start(FeedSource source, const void *context, int to_tshark);
/* Asks the source to end soon. What it has sent is still written. */
void feed_stop(Feed *feed);
/* The same, and nothing more is written. */
void feed_cut_off(Feed *feed);
/* Waits for the source to end. */
void feed_join(Feed *feed);
/* Hands over the notes so far. That of a file is left before any of the file's bytes are sent. */
void feed_take_notes(Feed *feed, void (*take)(void *context, const FeedNote *note), void *context);
/* Once it is joined. */
bool feed_has_sent(const Feed *feed);
void feed_free(Feed *feed);

/* For the source. */

/* Whether it was asked to, the run is interrupted, or tshark reads no more. */
bool feed_should_stop(const Feed *feed);
bool feed_is_cut_off(const Feed *feed);
/* Waits for a moment. False if the source should stop. */
bool feed_pause(const Feed *feed);

/* Adds bytes to those that wait for tshark. */
void feed_queue(Feed *feed, Span bytes, uint64_t frames);
size_t feed_queued_size(const Feed *feed);
/* Writes those that tshark takes without waiting. */
void feed_offer(Feed *feed);
/* Waits until tshark has taken all, or has ended. */
void feed_flush(Feed *feed);

/* `sha256` may be NULL. */
void feed_note_file(Feed *feed, const char *path, const char *sha256);
void feed_note_digest(Feed *feed, const char *sha256);
/* Says "`name` is `state`", as in "cut short". */
void feed_remark_damage(Feed *feed, const char *name, const char *state);
/* `name` and `advice` are constants, and `advice` may be NULL. */
void feed_remark(Feed *feed, TallyWeight weight, const char *name, const char *advice,
                 const char *format, ...) G_GNUC_PRINTF(5, 6);
