/* Turns the spans of a core into tvbs and tree items.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/compat.h"

#include "base/span.h"

/* A tvb with its captured bytes. */
typedef struct {
    tvbuff_t *tvb;
    Span bytes;
    packet_info *pinfo;
} SealView;

SealView seal_view(tvbuff_t *tvb, packet_info *pinfo);
/* How many bytes the snapshot length cut off the view's end. */
static inline size_t seal_missing(const SealView *view)
{
    return tvb_reported_length(view->tvb) - view->bytes.size;
}
/* `part` lies within the view. */
tvbuff_t *seal_subset(const SealView *view, Span part);
static inline SealView seal_subview(const SealView *view, Span part)
{
    return (SealView){seal_subset(view, part), part, view->pinfo};
}

/* Each adds an item that highlights `at`; a span outside the view highlights nothing.
 * seal_add_item() takes the value from those bytes, big-endian; the others are given it.
 * seal_add_uint() serves FT_UINT8 to FT_UINT64, FT_FRAMENUM and FT_BOOLEAN. */
proto_item *seal_add_item(proto_tree *tree, int field, const SealView *view, Span at);
proto_item *seal_add_uint(proto_tree *tree, int field, const SealView *view, Span at,
                          uint64_t value);
proto_item *seal_add_bytes(proto_tree *tree, int field, const SealView *view, Span at, Span value);
/* `text` must be valid UTF-8: pass text from the wire through text_printable(). The field
 * holds it as text_inert() gives it. */
proto_item *seal_add_string(proto_tree *tree, int field, const SealView *view, Span at,
                            const char *text);

/* Marks an item as generated, and returns it. */
static inline proto_item *seal_generated(proto_item *item)
{
    proto_item_set_generated(item);
    return item;
}

/* Takes over the Protocol and Info columns. `name` is a constant. */
static inline void seal_claim_columns(packet_info *pinfo, const char *name)
{
    col_set_str(pinfo->cinfo, COL_PROTOCOL, name);
    col_clear(pinfo->cinfo, COL_INFO);
}

/* Wireshark abandons a packet whose tree has too many items, so this many are kept for problems. */
unsigned seal_reserved_items(void);
/* False once only those are left, and for no tree. */
bool seal_has_room(proto_tree *tree);

/* Whether the user has left the protocol enabled. */
static inline bool seal_protocol_is_on(int proto)
{
    return proto > 0 && proto_is_protocol_enabled(find_protocol_by_id(proto));
}
