/* Puts a bundle's checks into the tree of Wireshark's BPv7 dissector, by standing in for its
 * dissectors of the payload, BIB and BCB blocks. They get only a block's data, so the bundle's unit
 * is looked up by the bytes around that.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include <epan/prefs-int.h>
#include <epan/proto_data.h>

/* Between two blocks of one bundle come only a few others, besides those that it encloses. */
#define RECENT_VISITS 32
/* A block's fields and CRC, each in its longest encoding. */
#define LARGEST_BLOCK_OVERHEAD 70

static dissector_table_t block_table;
static dissector_handle_t bpv7_handle;

static struct {
    uint64_t type;
    dissector_handle_t original;
} hooks[] = {{BLOCK_PAYLOAD, NULL}, {BLOCK_BIB, NULL}, {BLOCK_BCB, NULL}};

/* A bundle met in this dissection. Wireshark calls us for each block, and we act at the first. */
typedef struct Visit {
    const tvbuff_t *identity;  /* Wireshark may reuse the address of a bp_bundle_t, but no tvb's */
    const BpsecRecord *record; /* NULL if the log has none for it */
    struct Visit *earlier;
    const struct Visit *encloser; /* if this is the last bundle inside that one */
} Visit;

typedef struct {
    Visit *last_visit;
    SealUnit *called_for; /* until Wireshark gets to its first block */
} Dissection;

/* The data of a bundle's first block that has any, in the buffer that holds the bundle. */
typedef struct {
    SealView source;
    size_t offset;
    size_t index; /* of that block, from 1 */
} Anchor;

static Dissection *dissection_of(packet_info *pinfo)
{
    Dissection *dissection = p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, 0);
    if (!dissection) {
        dissection = wmem_new0(pinfo->pool, Dissection);
        p_add_proto_data(pinfo->pool, pinfo, bpsec_proto, 0, dissection);
    }
    return dissection;
}

static dissector_handle_t dissector_for(uint64_t type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(hooks); i++)
        if (hooks[i].type == type)
            return hooks[i].original;
    return dissector_get_custom_table_handle(block_table, &type);
}

static void *copy_for_file(const void *value, size_t size)
{
    return value ? wmem_memdup(wmem_file_scope(), value, size) : NULL;
}

/* Wireshark keeps the identity of a bundle that holds a status report, but frees it with the bundle
 * if it has dissected the frame before. So it gets one that lasts as long as the file is open. */
static bp_bundle_ident_t *lasting_identity(bp_block_primary_t *primary)
{
    return bp_bundle_ident_new(wmem_file_scope(), primary->src_nodeid,
                               copy_for_file(&primary->ts, sizeof primary->ts),
                               copy_for_file(primary->frag_offset, sizeof *primary->frag_offset),
                               copy_for_file(primary->total_len, sizeof *primary->total_len));
}

int bpsec_dissect_block_data(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                             bp_dissector_data_t context)
{
    uint64_t type = *context.block->type_code;
    dissector_handle_t handle = dissector_for(type);
    bp_bundle_t bundle = *context.bundle;
    if (type == BLOCK_PAYLOAD && bundle.ident && bundle.primary->flags & BP_BUNDLE_PAYLOAD_ADMIN) {
        bundle.ident = lasting_identity(bundle.primary);
        context.bundle = &bundle;
    }
    return handle ? seal->call(handle, tvb, pinfo, tree, &context) : 0;
}

static const bp_block_canonical_t *first_with_data(const bp_bundle_t *shown)
{
    for (wmem_list_frame_t *it = wmem_list_head(shown->blocks); it; it = wmem_list_frame_next(it)) {
        const bp_block_canonical_t *block = wmem_list_frame_data(it);
        if (block->data && tvb_reported_length(block->data))
            return block;
    }
    return NULL;
}

/* SPAN_NONE unless Wireshark shows the same bytes as the unit has. */
static Span bytes_shown(const SealUnit *unit, const Anchor *anchor)
{
    const BpsecRecord *record = unit->record;
    if (unit->layer != &bpsec_bundle_layer || unit->kind != BPSEC_UNIT_BUNDLE ||
        !record->first_data || record->first_data > anchor->offset)
        return SPAN_NONE;
    Span shown = span_head(span_from(anchor->source.bytes, anchor->offset - record->first_data),
                           unit->bytes.size);
    return shown.data == unit->bytes.data || span_equal(shown, unit->bytes) ? shown : SPAN_NONE;
}

static bool is_shown(const SealUnit *unit, void *anchor)
{
    return bytes_shown(unit, anchor).data;
}

/* For a bundle in a carrier that only Wireshark reads. A forger may put a genuine primary block
 * before or inside a changed one, so it is left to the search unless only one start fits. */
static bool offer(const Anchor *anchor)
{
    const SealView *source = &anchor->source;
    Arena *arena = seal->packet_arena(source->pinfo);
    size_t end = anchor->offset;
    size_t reach = 1 + LIMIT_BPSEC_PRIMARY_SIZE + anchor->index * LARGEST_BLOCK_OVERHEAD;
    size_t fitting = 0;
    Span found = SPAN_NONE;
    for (size_t start = end - MIN(end, reach);
         fitting < 2 && (start = bundle_find_start(span_head(source->bytes, end), start)) < end;
         start++) {
        Bundle bundle;
        if (bundle_read(arena, span_from(source->bytes, start), &bundle) &&
            bundle.count >= anchor->index &&
            span_offset(source->bytes, bundle.blocks[anchor->index - 1].data) == end) {
            found = bundle.raw;
            fitting++;
        }
    }
    SealView view = seal_subview(source, found);
    return fitting == 1 && seal->offer_record(&bpsec_bundle_layer, (Input){0}, &view);
}

/* NULL if the log has no such bundle in this frame. */
static SealUnit *look_up(packet_info *pinfo, const bp_block_canonical_t *first)
{
    if (!first || first->blk_ix > LIMIT_BPSEC_BLOCKS || !tvb_get_ds_tvb(first->data))
        return NULL;
    Anchor anchor = {seal_view(tvb_get_ds_tvb(first->data), pinfo),
                     bpsec_offset_in_source(first->data), (size_t)first->blk_ix};
    SealUnit *unit = g_steal_pointer(&dissection_of(pinfo)->called_for);
    if (unit && !is_shown(unit, &anchor)) {
        dissection_of(pinfo)->called_for = unit;
        return NULL;
    }
    if (!unit) {
        unit = wmem_new(pinfo->pool, SealUnit);
        if (!seal->find_unit(pinfo, is_shown, &anchor, unit) &&
            !(seal->wants_record(pinfo) && offer(&anchor) &&
              seal->find_unit(pinfo, is_shown, &anchor, unit)))
            return NULL;
    }
    unit->bytes = bytes_shown(unit, &anchor);
    unit->view = anchor.source;
    return unit;
}

static const Visit *visit(packet_info *pinfo, bp_bundle_t *shown, tvbuff_t *block_data,
                          proto_tree *block_data_tree)
{
    Dissection *dissection = dissection_of(pinfo);
    const bp_block_canonical_t *first = first_with_data(shown);
    const tvbuff_t *identity = first ? first->data : block_data;
    const Visit *known = dissection->last_visit;
    for (unsigned steps = 0; known && steps < RECENT_VISITS; steps++) {
        if (known->identity == identity)
            return known;
        known = known->encloser ? known->encloser : known->earlier;
    }
    SealUnit *unit = shown->primary ? look_up(pinfo, first) : NULL;
    Visit *added = wmem_new(pinfo->pool, Visit);
    *added = (Visit){identity, unit ? unit->record : NULL, dissection->last_visit, NULL};
    dissection->last_visit = added;
    if (!unit)
        return added;
    const char *protocol = pinfo->current_proto;
    pinfo->current_proto = "BPSec";
    bpsec_draw_bundle(unit, shown,
                      proto_tree_get_parent_tree(proto_tree_get_parent_tree(block_data_tree)));
    pinfo->current_proto = protocol;
    if (dissection->last_visit != added)
        dissection->last_visit->encloser = added;
    return added;
}

static bool is_shown_already(const BpsecRecord *record, const bp_block_canonical_t *block)
{
    if (!record || !record->result)
        return false;
    if (*block->type_code != BLOCK_PAYLOAD)
        return block->blk_ix <= record->block_count;
    /* A reassembled payload that was in the clear has been shown by Wireshark's own reassembly. */
    return record->origin == BPSEC_ORIGIN_FRAGMENTS || wmem_map_size(block->sec.data_c) > 0;
}

static int dissect_block(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    bp_dissector_data_t *context = data;
    if (!context || !context->block->type_code)
        return 0;
    uint64_t type = *context->block->type_code;
    if (!seal_protocol_is_on(bpsec_proto) || seal->is_quoted(pinfo))
        return call_dissector_only(dissector_for(type), tvb, pinfo, tree, data);
    const BpsecRecord *record = visit(pinfo, context->bundle, tvb, tree)->record;
    if (is_shown_already(record, context->block))
        return (int)tvb_reported_length(tvb);
    return bpsec_dissect_block_data(tvb, pinfo, tree, *context);
}

bool bpsec_call_wireshark(SealUnit *unit, proto_tree *root)
{
    packet_info *pinfo = unit->view.pinfo;
    Dissection *dissection = dissection_of(pinfo);
    SealUnit *outer = dissection->called_for;
    dissection->called_for = unit;
    seal->call(bpv7_handle, seal_subset(&unit->view, unit->bytes), pinfo, root, NULL);
    bool is_drawn = dissection->called_for != unit;
    dissection->called_for = outer;
    return is_drawn;
}

static void note_entry(const char *table G_GNUC_UNUSED, ftenum_t type G_GNUC_UNUSED,
                       void *key G_GNUC_UNUSED, void *value G_GNUC_UNUSED, void *has_entry)
{
    *(bool *)has_entry = true;
}

bool bpsec_opens_payloads(void)
{
    static const char *const tables[] = {"bpv7.payload.serv", "bpv7.payload.dtn_wkssp",
                                         "bpv7.payload.dtn_serv", "bpv7.payload.ipn_serv"};
    pref_t *guessing = prefs_find_preference(prefs_find_module("bpv7"), "bp_payload_try_heur");
    bool are_decoded = !guessing || prefs_get_bool_value(guessing, pref_current);
    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++)
        if (find_dissector_table(tables[i]))
            dissector_table_foreach(tables[i], note_entry, &are_decoded);
    return are_decoded;
}

void bpsec_hand_off_hooks(void)
{
    bpv7_handle = find_dissector_add_dependency("bpv7", bpsec_proto);
    block_table = find_dissector_table("bpv7.block_type");
    for (size_t i = 0; i < G_N_ELEMENTS(hooks); i++) {
        hooks[i].original = dissector_get_custom_table_handle(block_table, &hooks[i].type);
        /* The table takes over the key. */
        dissector_add_custom_table_handle(
            "bpv7.block_type", g_memdup2(&hooks[i].type, sizeof hooks[i].type),
            seal_create_stand_in(dissect_block, hooks[i].original, ""));
    }
}
