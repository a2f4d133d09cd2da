/* Folds repeats, so that a flood of packets is no flood of lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/watch/fold.h"

typedef struct {
    char *key;
    unsigned lines; /* that were printed unfolded */
    int64_t interval;
    int64_t due; /* no line is printed before then */
    int64_t last_seen;
    uint64_t count; /* that wait */
    EventRecord last;
    Arena *arena; /* of that */
} Kind;

struct Fold {
    unsigned most_kinds;
    unsigned unfolded_lines;
    FoldPrint print;
    void *context;
    GHashTable *by_key;
    GQueue kinds; /* in order of their first records */
};

static void free_kind(void *data)
{
    Kind *kind = data;
    arena_free(kind->arena);
    g_free(kind->key);
    g_free(kind);
}

Fold *fold_new(unsigned most_kinds, unsigned unfolded_lines, FoldPrint print, void *context)
{
    Fold *fold = g_new(Fold, 1);
    *fold = (Fold){most_kinds, unfolded_lines, print, context,
                   .by_key = g_hash_table_new(g_str_hash, g_str_equal)};
    return fold;
}

void fold_free(Fold *fold)
{
    g_hash_table_unref(fold->by_key);
    g_queue_clear_full(&fold->kinds, free_kind);
    g_free(fold);
}

static char *key_of(const EventRecord *record, const char *group)
{
    /* All states of one link are one kind, so that its last line has its present state. */
    const char *name = record->kind == RECORD_LINK && *group ? "" : record->entry.name;
    return g_strjoin("\n", record->entry.protocol, record->entry.check, name,
                     tally_weight_names[*name ? record->entry.weight : WEIGHT_NOTE], group, NULL);
}

static Kind *kind_of(Fold *fold, const EventRecord *record)
{
    g_autofree char *key = key_of(record, record->group);
    Kind *kind = g_hash_table_lookup(fold->by_key, key);
    if (!kind && fold->kinds.length >= fold->most_kinds) {
        g_free(key);
        key = key_of(record, "");
        kind = g_hash_table_lookup(fold->by_key, key);
    }
    if (kind)
        return kind;
    kind = g_new(Kind, 1);
    *kind = (Kind){g_steal_pointer(&key), .interval = FOLD_FIRST_INTERVAL, .arena = arena_new()};
    g_hash_table_insert(fold->by_key, kind->key, kind);
    g_queue_push_tail(&fold->kinds, kind);
    return kind;
}

static void print_waiting(const Fold *fold, Kind *kind)
{
    if (kind->count)
        fold->print(fold->context, &kind->last, kind->count);
    kind->count = 0;
}

static void print_if_due(const Fold *fold, Kind *kind, int64_t now)
{
    if (!kind->count || now < kind->due)
        return;
    print_waiting(fold, kind);
    if (kind->lines < fold->unfolded_lines && ++kind->lines < fold->unfolded_lines)
        return;
    kind->due = now + kind->interval;
    kind->interval = MIN(2 * kind->interval, FOLD_LONGEST_INTERVAL);
}

void fold_add(Fold *fold, const EventRecord *record, int64_t now)
{
    Kind *kind = kind_of(fold, record);
    arena_clear(kind->arena);
    kind->last = record_copy(kind->arena, record);
    kind->last_seen = now;
    kind->count++;
    print_if_due(fold, kind, now);
}

void fold_pass_time(Fold *fold, int64_t now)
{
    for (GList *link = fold->kinds.head, *next = NULL; link; link = next) {
        Kind *kind = link->data;
        next = link->next;
        print_if_due(fold, kind, now);
        if (kind->count || now - kind->last_seen < FOLD_LONGEST_INTERVAL)
            continue;
        g_hash_table_remove(fold->by_key, kind->key);
        g_queue_delete_link(&fold->kinds, link);
        free_kind(kind);
    }
}

void fold_flush(Fold *fold)
{
    for (const GList *link = fold->kinds.head; link; link = link->next)
        print_waiting(fold, link->data);
}
