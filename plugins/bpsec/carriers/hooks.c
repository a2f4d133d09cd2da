/* Gets each bundle from inside Wireshark's BPv7 dissector, by standing in for its dissectors of the
 * payload, BIB and BCB blocks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/carriers/carriers.h"

#include <epan/proto_data.h>

#include "plugins/bpsec/carriers/tls.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/units.h"

/* Between two blocks of one bundle come only a few others, besides those that it encloses. */
#define RECENT_VISITS 32

static dissector_table_t block_table;
static dissector_handle_t bpv7_handle;

static struct {
    uint64_t type;
    dissector_handle_t original;
} hooks[] = {{BLOCK_PAYLOAD, NULL}, {BLOCK_BIB, NULL}, {BLOCK_BCB, NULL}};

/* A bundle met in this dissection. Wireshark calls us for each block, and we act at the first. */
typedef struct Visit {
    const tvbuff_t *identity; /* Wireshark may reuse the address of a bp_bundle_t, but no tvb's */
    unsigned number;          /* from 1 */
    Span bytes;               /* if they were looked for, and found */
    bool is_checked;
    bool is_own;         /* we gave it to Wireshark */
    bool is_claimed;     /* by bpsec_claim_handed() */
    size_t blocks_shown; /* security blocks among this many have been dissected */
    struct Visit *earlier;
    const struct Visit *encloser; /* if this is the last bundle inside that one */
} Visit;

static Visit *last_visit(packet_info *pinfo)
{
    return p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_VISITS);
}

unsigned bpsec_handed_count(packet_info *pinfo)
{
    const Visit *last = last_visit(pinfo);
    return last ? last->number : 0;
}

bool bpsec_claim_handed(packet_info *pinfo, Span bytes)
{
    for (Visit *visit = last_visit(pinfo); visit; visit = visit->earlier) {
        if (!visit->is_own && !visit->is_claimed && span_equal(visit->bytes, bytes)) {
            visit->is_claimed = true;
            return true;
        }
    }
    return false;
}

static bool is_own_call(packet_info *pinfo)
{
    return p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_OWN_CALL);
}

dissector_handle_t bpsec_dissector_for(uint64_t type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(hooks); i++)
        if (hooks[i].type == type)
            return hooks[i].original;
    return dissector_get_custom_table_handle(block_table, &type);
}

static proto_tree *bundle_tree(proto_tree *block_data_tree)
{
    return proto_tree_get_parent_tree(proto_tree_get_parent_tree(block_data_tree));
}

static bool shows_security(const bp_bundle_t *shown)
{
    return wmem_map_contains(shown->block_types, &(uint64_t){BLOCK_BIB}) ||
           wmem_map_contains(shown->block_types, &(uint64_t){BLOCK_BCB});
}

static bool needs_check(const bp_bundle_t *shown)
{
    bool is_fragment = shown->primary && shown->primary->flags & BP_BUNDLE_IS_FRAGMENT;
    return is_fragment || shows_security(shown) || bpsec_has_demands(seal_keys());
}

static void check_shown(Visit *visit, packet_info *pinfo, bp_bundle_t *shown, tvbuff_t *block_data,
                        proto_tree *tree)
{
    static const Reason unlocated = REASON("A bundle is not checked: its start is malformed, over "
                                           "the size limit, or can be read in two ways");
    bool is_wanted = needs_check(shown);
    bool may_nest = shown->primary && shown->primary->flags & BP_BUNDLE_PAYLOAD_ADMIN;
    if (!is_wanted && !may_nest && !seal_is_watching(pinfo) && !bpsec_follows_tls(pinfo))
        return;
    LocatedBundle located;
    bool is_located = bpsec_locate(pinfo, shown, &located);
    visit->bytes = is_located ? located.bundle.raw : SPAN_NONE;
    if (!visit->is_own && !seal_unit_handed_over(pinfo, visit->bytes))
        return;
    if (!is_wanted && is_located)
        bpsec_open_nested(&located.view, &located.bundle, NULL, proto_tree_get_root(tree));
    if (!is_wanted)
        return;
    seal_tcp_protect(pinfo, bpsec_seal_findings, "bundle");
    if (!is_located) {
        SealView view = seal_view(block_data, pinfo);
        visit->bytes = view.bytes;
        bpsec_add_finding(tree, &view, SPAN_NONE,
                          shows_security(shown) ? BPSEC_MALFORMED : FINDING_UNCHECKED, &unlocated);
        return;
    }
    visit->is_checked = true;
    visit->blocks_shown = located.bundle.count;
    located.shows_security = shows_security(shown);
    bpsec_check(&located, tree);
}

static Visit *add_visit(packet_info *pinfo, const tvbuff_t *identity)
{
    Visit *last = last_visit(pinfo);
    Visit *added = wmem_new(pinfo->pool, Visit);
    *added = (Visit){.identity = identity,
                     .number = last ? last->number + 1 : 1,
                     .is_own = is_own_call(pinfo),
                     .earlier = last};
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_VISITS, added);
    return added;
}

static const Visit *visit(packet_info *pinfo, bp_bundle_t *shown, tvbuff_t *block_data,
                          proto_tree *block_tree)
{
    const tvbuff_t *first_data = bpsec_first_data(shown);
    const tvbuff_t *identity = first_data ? first_data : block_data;
    const Visit *known = last_visit(pinfo);
    for (unsigned steps = 0; known && steps < RECENT_VISITS; steps++) {
        if (known->identity == identity)
            return known;
        known = known->encloser ? known->encloser : known->earlier;
    }
    Visit *added = add_visit(pinfo, identity);
    const char *protocol = pinfo->current_proto;
    pinfo->current_proto = "BPSec";
    check_shown(added, pinfo, shown, block_data, bundle_tree(block_tree));
    pinfo->current_proto = protocol;
    if (last_visit(pinfo) != added)
        last_visit(pinfo)->encloser = added;
    return added;
}

static bool is_shown_already(const Visit *done, packet_info *pinfo, tvbuff_t *tvb,
                             const bp_block_canonical_t *block)
{
    if (*block->type_code != BLOCK_PAYLOAD)
        return block->blk_ix <= done->blocks_shown;
    /* A reassembled payload that was in the clear has been shown by Wireshark's own reassembly. */
    return bpsec_is_reassembled(pinfo, tvb_get_ds_tvb(tvb)) || wmem_map_size(block->sec.data_c) > 0;
}

static int dissect_block(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    bp_dissector_data_t *context = data;
    if (!context || !context->block->type_code)
        return 0;
    if (seal_protocol_is_on(bpsec_proto) && !seal_is_quoted(pinfo)) {
        const Visit *done = visit(pinfo, context->bundle, tvb, tree);
        if (done->is_checked && is_shown_already(done, pinfo, tvb, context->block))
            return (int)tvb_reported_length(tvb);
    }
    return call_dissector_only(bpsec_dissector_for(*context->block->type_code), tvb, pinfo, tree,
                               data);
}

void bpsec_dissect_bundle(const SealView *view, proto_tree *root)
{
    packet_info *pinfo = view->pinfo;
    if (bpsec_check_alone(view)) {
        add_visit(pinfo, view->tvb);
        return;
    }
    unsigned before = bpsec_handed_count(pinfo);
    void *outer = p_get_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_OWN_CALL);
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_OWN_CALL, view->tvb);
    seal_call(bpv7_handle, view->tvb, pinfo, root, NULL);
    p_set_proto_data(pinfo->pool, pinfo, bpsec_proto, BPSEC_KEY_OWN_CALL, outer);
    Bundle bundle;
    if (bpsec_handed_count(pinfo) > before || !seal_protocol_is_on(bpsec_proto))
        return;
    add_visit(pinfo, view->tvb);
    if (bundle_read(seal_packet_arena(pinfo), view->bytes, &bundle))
        bpsec_check_unshown(view, &bundle, root);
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
