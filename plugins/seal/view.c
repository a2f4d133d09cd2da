/* Turns the spans of a core into tvbs and tree items.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/seal.h"

#include <epan/prefs.h>

#include "base/text.h"

SealView seal_view(tvbuff_t *tvb, packet_info *pinfo)
{
    unsigned size = tvb_captured_length(tvb);
    return (SealView){tvb, size ? span(tvb_get_ptr(tvb, 0, (int)size), size) : SPAN_EMPTY, pinfo};
}

typedef struct {
    int offset;
    int size;
} Range;

static Range range_of(const SealView *view, Span at)
{
    if (!span_contains(view->bytes, at))
        return (Range){0, 0};
    return (Range){(int)span_offset(view->bytes, at), (int)at.size};
}

tvbuff_t *seal_subset(const SealView *view, Span part)
{
    Range range = range_of(view, part);
    return tvb_new_subset_length(view->tvb, range.offset, range.size);
}

proto_item *seal_add_item(proto_tree *tree, int field, const SealView *view, Span at)
{
    Range range = range_of(view, at);
    return proto_tree_add_item(tree, field, view->tvb, range.offset, range.size, ENC_BIG_ENDIAN);
}

proto_item *seal_add_uint(proto_tree *tree, int field, const SealView *view, Span at,
                          uint64_t value)
{
    if (!tree)
        return NULL;
    Range range = range_of(view, at);
    switch (proto_registrar_get_ftype(field)) {
    case FT_BOOLEAN:
        return proto_tree_add_boolean(tree, field, view->tvb, range.offset, range.size,
                                      (uint32_t)value);
    case FT_UINT40:
    case FT_UINT48:
    case FT_UINT56:
    case FT_UINT64:
        return proto_tree_add_uint64(tree, field, view->tvb, range.offset, range.size, value);
    default:
        return proto_tree_add_uint(tree, field, view->tvb, range.offset, range.size,
                                   (uint32_t)value);
    }
}

proto_item *seal_add_bytes(proto_tree *tree, int field, const SealView *view, Span at, Span value)
{
    Range range = range_of(view, at);
    const uint8_t *data = value.size ? value.data : (const uint8_t *)"";
    return proto_tree_add_bytes_with_length(tree, field, view->tvb, range.offset, range.size, data,
                                            (int)value.size);
}

proto_item *seal_add_string(proto_tree *tree, int field, const SealView *view, Span at,
                            const char *text)
{
    if (!tree)
        return NULL;
    if (!text_is_plain(text))
        text = text_inert(seal->packet_arena(view->pinfo), text);
    Range range = range_of(view, at);
    return proto_tree_add_string(tree, field, view->tvb, range.offset, range.size, text);
}

unsigned seal_reserved_items(void)
{
    return prefs.gui_max_tree_items / 20;
}

bool seal_has_room(proto_tree *tree)
{
    return tree && PTREE_DATA(tree)->count < prefs.gui_max_tree_items - seal_reserved_items();
}
