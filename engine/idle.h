/* A queue of things that are forgotten once they have been idle for too long, or when there are too
 * many.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/input.h"
#include <stdint.h>

/* Starts zeroed but for the first two. */
typedef struct {
    int64_t idle_seconds;
    size_t most;
    GQueue by_age;
} IdleQueue;

/* A member of the thing. Starts zeroed. */
typedef struct {
    IdleQueue *queue;
    int64_t used_at;
    GList link;
} IdleEntry;

static inline void idle_remove(IdleEntry *entry)
{
    if (entry->queue)
        g_queue_unlink(&entry->queue->by_age, &entry->link);
    entry->queue = NULL;
}

/* Makes `thing` the newest of the queue. It leaves any other. */
static inline void idle_touch(IdleQueue *queue, IdleEntry *entry, void *thing, int64_t now)
{
    idle_remove(entry);
    *entry = (IdleEntry){.queue = queue, .used_at = now, .link.data = thing};
    g_queue_push_tail_link(&queue->by_age, &entry->link);
}

/* NULL if the queue is empty. */
static inline void *idle_oldest(const IdleQueue *queue)
{
    return queue->by_age.head ? queue->by_age.head->data : NULL;
}

/* The oldest thing if it is to be forgotten, or else NULL. */
static inline void *idle_expired(const IdleQueue *queue, int64_t now)
{
    const GList *oldest = queue->by_age.head;
    if (!oldest)
        return NULL;
    const IdleEntry *entry = (const void *)((const char *)oldest - offsetof(IdleEntry, link));
    gboolean is_idle = now - entry->used_at > queue->idle_seconds * NS_PER_SECOND;
    return is_idle || queue->by_age.length > queue->most ? oldest->data : NULL;
}
