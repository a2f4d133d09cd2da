/* A security block of draft 10, shown in the fields of Wireshark's own BPSec dissector so that
 * filters work on both forms.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/contexts/table.h"

#define ASB "bpsec.asb."

typedef enum {
    PARAMETERS,
    RESULTS
} ListKind;

static int ett_draft = -1;

void bpsec_register_draft_tree(void)
{
    static int *trees[] = {&ett_draft};
    proto_register_subtree_array(trees, G_N_ELEMENTS(trees));
}

/* Adds the named field, with whichever of `number` and `text` its type takes, and returns its
 * subtree. A field that this Wireshark lacks is left out. */
static proto_tree *add(proto_tree *tree, const SealView *view, const char *name, Span at,
                       uint64_t number, const char *text)
{
    int field = proto_registrar_get_id_byname(name);
    if (field < 0)
        return tree;
    proto_item *item = NULL;
    switch (proto_registrar_get_ftype(field)) {
    case FT_INT64:
        item = proto_tree_add_int64(tree, field, view->tvb, (int)span_offset(view->bytes, at),
                                    (int)at.size, (int64_t)number);
        break;
    case FT_UINT64:
    case FT_BOOLEAN:
        item = seal_add_uint(tree, field, view, at, number);
        break;
    case FT_STRING:
        item = seal_add_string(tree, field, view, at, text);
        break;
    default:
        item = seal_add_item(tree, field, view, at);
    }
    return proto_item_add_subtree(item, ett_draft);
}

static bool add_value(proto_tree *tree, const SealView *view, const char *name, Span value)
{
    static const char *const scope_bits[] = {"pri_block", "tgt_head", "sec_head"};
    Arena *arena = seal->packet_arena(view->pinfo);
    int field = proto_registrar_get_id_byname(name);
    bool takes_bytes = field >= 0 && proto_registrar_get_ftype(field) == FT_BYTES;
    uint64_t number = 0;
    if (takes_bytes ? !asb_bytes(value).data : !asb_uint(value, &number))
        return false;
    tree = add(tree, view, name, takes_bytes ? asb_bytes(value) : value, number, "");
    for (size_t i = 0; g_str_has_suffix(name, "scope") && i < G_N_ELEMENTS(scope_bits); i++)
        add(tree, view, arena_printf(arena, "%s.%s", name, scope_bits[i]), value, number, "");
    return true;
}

static const char *field_of(Arena *arena, const BpsecContext *context, ListKind list, int64_t id)
{
    for (const BpsecValueName *name = context ? context->value_names : NULL; name && name->field;
         name++)
        if (name->id == id && name->is_result == (list == RESULTS))
            return arena_printf(arena, "%s%s", seal_default_context_fields(), name->field);
    return NULL;
}

static void add_pairs(proto_tree *tree, const SealView *view, const BpsecContext *context,
                      ListKind list, const AsbPairs *pairs)
{
    for (size_t i = 0; i < pairs->count; i++) {
        const AsbPair *pair = &pairs->pairs[i];
        proto_tree *branch =
            add(tree, view, list == RESULTS ? ASB "result" : ASB "param", pair->raw, 0, "");
        add(branch, view, list == RESULTS ? ASB "result.id" : ASB "param.id", pair->raw_id,
            (uint64_t)pair->id, "");
        const char *field = field_of(seal->packet_arena(view->pinfo), context, list, pair->id);
        if (!field || !add_value(branch, view, field, pair->value))
            call_data_dissector(seal_subset(view, pair->value), view->pinfo, branch);
    }
}

void bpsec_add_draft_tree(proto_tree *tree, const SealView *view, const BpsecBlock *block)
{
    const Asb *asb = &block->asb;
    if (!tree)
        return;
    tree = add(tree, view, block->block->type == BLOCK_BIB ? "bpsec.bib" : "bpsec.bcb", block->data,
               0, "");
    proto_tree *targets =
        add(tree, view, ASB "target_count", asb->raw_targets, asb->target_count, "");
    for (size_t i = 0; i < asb->target_count; i++)
        add(targets, view, ASB "target", asb->targets[i].raw, asb->targets[i].value, "");
    add(tree, view, ASB "ctxid", asb->raw_context, (uint64_t)asb->context, "");
    add(add(tree, view, ASB "flags", asb->flags.raw, asb->flags.value, ""), view,
        ASB "flags.has_params", asb->flags.raw, asb->flags.value, "");
    add(add(tree, view, ASB "secsrc.nodeid", asb->source.raw, 0, ""), view, ASB "secsrc.uri",
        asb->source.raw, 0, block->source);
    if (asb->parameters.raw.data)
        add_pairs(
            add(tree, view, ASB "param_count", asb->parameters.raw, asb->parameters.count, ""),
            view, block->context, PARAMETERS, &asb->parameters);
    proto_tree *results =
        add(tree, view, ASB "result_count", asb->raw_results, asb->result_count, "");
    for (size_t i = 0; i < asb->result_count; i++) {
        proto_tree *of_target = i < asb->target_count
                                    ? add(results, view, ASB "result_tgt_ref", asb->results[i].raw,
                                          asb->targets[i].value, "")
                                    : results;
        add_pairs(of_target, view, block->context, RESULTS, &asb->results[i]);
    }
}
