/* The last that the engine has told of each link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/json.h"
#include "base/json_writer.h"
#include "engine/event.h"

typedef struct {
    GPtrArray *links; /* of LinkEvent, in the order of their first events */
    bool is_partial;  /* there were more than LIMIT_REPORT_LINKS */

    /* Private. */
    GHashTable *by_id;
} LinkList;

LinkList *link_list_new(void);
void link_list_free(LinkList *list);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(LinkList, link_list_free)

/* Copies the link. In a full list, one that is down takes the place of one that is not. */
void link_list_put(LinkList *list, const LinkEvent *link);
/* NULL if the list lacks it. */
const LinkEvent *link_list_find(const LinkList *list, uint64_t id);
/* Puts first those that are down, and last those that are up. */
void link_list_sort(LinkList *list);

static inline bool link_is_down(const LinkEvent *link)
{
    return link->state == LINK_SILENT || link->state == LINK_NEVER_UP;
}

/* link_text.c */

typedef enum {
    CELL_INITIATOR,
    CELL_RESPONDER,
    CELL_STATE,
    CELL_SINCE,
    CELL_MODE,
    CELL_CIPHER,
    CELL_SESSIONS,
    CELL_HANDSHAKE,
    CELL_MESSAGES,
    CELL_MARGIN,
    CELL_DRIFT,
    CELL_EXPIRY,
    CELL_CAUSE,
    LINK_CELLS,
} LinkCell;

extern const char *const link_cell_titles[LINK_CELLS];

/* A link's row in a table. A cell is empty if the capture does not show it. */
typedef struct {
    const char *cells[LINK_CELLS];
} LinkRow;

LinkRow link_row(Arena *arena, const LinkEvent *link);
/* "1 silent, 399 up". */
const char *link_list_summary(Arena *arena, const LinkList *list);
/* Writes nothing if there are no links. Sort them first. */
void link_list_write_text(Writer *out, const LinkList *list);

/* link_json.c */

/* The members `links` and `links_complete` of an object that is open. */
void link_list_write_json(JsonWriter *json, const LinkList *list);
/* False if a link is not as the first writes it. */
bool link_list_read_json(LinkList *list, Arena *scratch, const JsonValue *object);
