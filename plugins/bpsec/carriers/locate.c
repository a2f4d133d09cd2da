/* Wireshark hands a block dissector only that block's data, but BPSec covers the primary block as
 * it was encoded. So the start of the bundle is searched for in the buffer under that data.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "base/bounds.h"

/* A block's fields and CRC, each in its longest encoding. */
#define LARGEST_BLOCK_OVERHEAD 70

static bool has_data(const bp_block_canonical_t *block)
{
    return block->data && tvb_reported_length(block->data) > 0;
}

static const bp_block_canonical_t *first_with_data(const bp_bundle_t *shown)
{
    for (wmem_list_frame_t *it = wmem_list_head(shown->blocks); it; it = wmem_list_frame_next(it))
        if (has_data(wmem_list_frame_data(it)))
            return wmem_list_frame_data(it);
    return NULL;
}

tvbuff_t *bpsec_first_data(const bp_bundle_t *shown)
{
    const bp_block_canonical_t *block = first_with_data(shown);
    return block ? block->data : NULL;
}

/* The data source may itself be part of a larger buffer. */
static size_t offset_in_source(tvbuff_t *data)
{
    return (size_t)(tvb_raw_offset(data) - tvb_raw_offset(tvb_get_ds_tvb(data)));
}

static bool same_block(const LocatedBundle *located, const bp_block_canonical_t *shown)
{
    if (shown->blk_ix == 0 || shown->blk_ix > located->bundle.count)
        return false;
    const BundleBlock *block = &located->bundle.blocks[shown->blk_ix - 1];
    if (!shown->type_code || *shown->type_code != block->type || !shown->block_number ||
        *shown->block_number != block->number)
        return false;
    if (!has_data(shown))
        return block->data.size == 0;
    return tvb_get_ds_tvb(shown->data) == located->view.tvb &&
           offset_in_source(shown->data) == span_offset(located->view.bytes, block->data) &&
           tvb_reported_length(shown->data) == block->data.size;
}

/* Wireshark has no text for some ipn EIDs, and spells others differently from version to version.
 */
static bool same_eid(Arena *arena, const bp_eid_t *shown, const Eid *eid)
{
    const char *text = shown ? SEAL_BP_EID_TEXT(shown) : NULL;
    Eid named;
    if (!shown || (uint64_t)shown->scheme != eid->scheme)
        return false;
    if (text && eid->scheme == EID_IPN && strcmp(text, eid_text(arena, eid)) == 0)
        return true;
    if (text && eid->scheme == EID_IPN && eid_from_text(arena, text, &named))
        return named.allocator == eid->allocator && named.node == eid->node &&
               named.service == eid->service;
    if (!text || !eid->dtn_text.data || !g_str_is_ascii(text))
        return true;
    Span before_zero = span_head(eid->dtn_text, span_find(eid->dtn_text, 0, 0));
    return span_is(before_zero, text + MIN(strlen(text), strlen("dtn:")));
}

static bool same_start(Arena *arena, const LocatedBundle *located,
                       const bp_block_canonical_t *anchor)
{
    const bp_block_primary_t *shown = located->shown->primary;
    const BundlePrimary *primary = &located->bundle.primary;
    for (size_t i = 0; i + 1 < anchor->blk_ix && i < located->bundle.count; i++)
        if (located->bundle.blocks[i].data.size)
            return false;
    return same_block(located, anchor) && shown->flags == primary->flags &&
           (uint64_t)shown->crc_type == primary->crc_type &&
           shown->ts.abstime.dtntime == primary->creation_time &&
           shown->ts.seqno == primary->sequence &&
           same_eid(arena, shown->dst_eid, &primary->destination) &&
           same_eid(arena, shown->src_nodeid, &primary->source) &&
           same_eid(arena, shown->rep_nodeid, &primary->report_to);
}

bool bpsec_locate(packet_info *pinfo, bp_bundle_t *shown, LocatedBundle *located)
{
    const bp_block_canonical_t *anchor = first_with_data(shown);
    if (!anchor || !shown->primary || anchor->blk_ix > LIMIT_BPSEC_BLOCKS ||
        !tvb_get_ds_tvb(anchor->data))
        return false;
    *located =
        (LocatedBundle){.shown = shown, .view = seal_view(tvb_get_ds_tvb(anchor->data), pinfo)};
    size_t end = offset_in_source(anchor->data);
    size_t reach = 1 + LIMIT_BPSEC_PRIMARY_SIZE + (size_t)anchor->blk_ix * LARGEST_BLOCK_OVERHEAD;

    /* A forger may put a genuine primary block before or inside a changed one, for us to verify.
     * So the start must agree with all that Wireshark parsed, and no other start may. */
    Arena *arena = seal_packet_arena(pinfo);
    LocatedBundle candidate = *located;
    size_t fitting = 0;
    for (size_t start = end > reach ? end - reach : 0;
         fitting < 2 &&
         (start = bundle_find_start(span_head(located->view.bytes, end), start)) < end;
         start++) {
        if (bundle_read(arena, span_from(located->view.bytes, start), &candidate.bundle) &&
            same_start(arena, &candidate, anchor)) {
            located->bundle = candidate.bundle;
            fitting++;
        }
    }
    if (fitting != 1)
        return false;
    located->shown_blocks = ARENA_ARRAY(arena, bp_block_canonical_t *, located->bundle.count);
    for (wmem_list_frame_t *it = wmem_list_head(shown->blocks); it; it = wmem_list_frame_next(it)) {
        bp_block_canonical_t *block = wmem_list_frame_data(it);
        if (same_block(located, block))
            located->shown_blocks[block->blk_ix - 1] = block;
    }
    return true;
}
