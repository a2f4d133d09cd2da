/* Queues in the order of last use.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/idle.h"

void idle_remove(IdleEntry *entry)
{
    if (entry->queue)
        g_queue_unlink(&entry->queue->by_age, &entry->link);
    entry->queue = NULL;
}

void idle_touch(IdleQueue *queue, IdleEntry *entry, void *thing, int64_t now)
{
    if (queue->by_age.tail == &entry->link) {
        entry->used_at = now;
        return;
    }
    idle_remove(entry);
    *entry = (IdleEntry){.queue = queue, .used_at = now, .link.data = thing};
    g_queue_push_tail_link(&queue->by_age, &entry->link);
}

void *idle_oldest(const IdleQueue *queue)
{
    return queue->by_age.head ? queue->by_age.head->data : NULL;
}

void *idle_expired(const IdleQueue *queue, int64_t now)
{
    const GList *oldest = queue->by_age.head;
    if (!oldest)
        return NULL;
    const IdleEntry *entry = (const void *)((const char *)oldest - offsetof(IdleEntry, link));
    gboolean is_idle = now - entry->used_at > queue->idle_seconds * NS_PER_SECOND;
    return is_idle || queue->by_age.length > queue->most ? oldest->data : NULL;
}
