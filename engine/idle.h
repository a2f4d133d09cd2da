/* A queue of things that are forgotten once they have been idle for too long, or when there are too
 * many.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <glib.h>

#include "engine/input.h"

#define IDLE_FOREVER (INT64_MAX / NS_PER_SECOND)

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

void idle_remove(IdleEntry *entry);

/* Makes `thing` the newest of the queue. It leaves any other. */
void idle_touch(IdleQueue *queue, IdleEntry *entry, void *thing, int64_t now);

/* NULL if the queue is empty. */
void *idle_oldest(const IdleQueue *queue);

/* The oldest thing if it is to be forgotten, or else NULL. */
void *idle_expired(const IdleQueue *queue, int64_t now);
