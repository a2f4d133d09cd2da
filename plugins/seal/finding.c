/* Faults that are not checks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <wsutil/str_util.h>

#include "base/reason.h"
#include "base/text.h"

const SealFindings *seal_own_findings;

SealFindings *seal_register_findings(int proto, const char *protocol, const FindingType *types,
                                     size_t count)
{
    static const int severities[] = {
        [SEVERITY_NOTE] = PI_NOTE, [SEVERITY_WARNING] = PI_WARN, [SEVERITY_ERROR] = PI_ERROR};
    wmem_allocator_t *scope = wmem_epan_scope();
    SealFindings *findings = wmem_new(scope, SealFindings);
    *findings = (SealFindings){protocol, ascii_strdown_inplace(wmem_strdup(scope, protocol)), types,
                               wmem_alloc_array(scope, expert_field, count), count};
    ei_register_info *experts = wmem_alloc_array(scope, ei_register_info, count);
    for (size_t i = 0; i < count; i++) {
        const char *name =
            wmem_strdup_printf(scope, "%s.finding.%s", findings->prefix, types[i].tag);
        int group = types[i].severity == SEVERITY_NOTE ? PI_PROTOCOL : PI_SECURITY;
        findings->experts[i] = (expert_field)EI_INIT;
        experts[i] = (ei_register_info){
            &findings->experts[i],
            {name, group, severities[types[i].severity], types[i].summary, EXPFILL}};
    }
    expert_register_field_array(expert_register_protocol(proto), experts, (int)count);
    seal_own_findings = findings;
    return findings;
}

void seal_add_expert(packet_info *pinfo, proto_item *item, expert_field *expert,
                     const char *message)
{
    const proto_item *before = item ? item->last_child : NULL;
    expert_add_info_format(pinfo, item, expert, "%s", message);
    if (item && item->last_child != before)
        proto_item_set_hidden(item->last_child);
}

void seal_add_advice(proto_item *item, const SealView *view, const char *advice)
{
    if (advice)
        seal_generated(seal_add_string(proto_item_add_subtree(item, seal->advice_tree),
                                       seal->fields.advice, view, SPAN_NONE, advice));
}

void seal_show_finding(proto_tree *tree, const SealView *view, Span at,
                       const SealFindings *findings, unsigned index, const Reason *detail)
{
    packet_info *pinfo = view->pinfo;
    const FindingType *type = &findings->types[index];
    SealPacket *packet = seal_packet(pinfo);
    if (type->severity == SEVERITY_ERROR && !packet->error)
        packet->error = type->tag;
    packet->has_unchecked |= index == FINDING_UNCHECKED;
    seal_add_event(pinfo, &(SealEvent){
                              .protocol = findings->prefix,
                              .finding = type->tag,
                              .problem = type->severity == SEVERITY_NOTE ? NULL : type->tag,
                          });

    proto_item *item =
        seal_generated(seal_add_string(tree, seal->fields.finding, view, at, type->tag));
    Arena *arena = &packet->arena;
    const Reason summary = REASON(type->summary);
    const Reason *reason = reason_inert(arena, detail ? detail : &summary);
    seal_add_expert(pinfo, item, &findings->experts[index], reason_text(arena, reason));
    if (!item)
        return;
    proto_item_append_text(item, " (%s)", reason->cause);
    seal_add_advice(item, view, reason->advice ? reason_advice_text(arena, reason) : type->advice);
}

void seal_add_finding(proto_tree *tree, const SealView *view, Span at, const SealFindings *findings,
                      unsigned index, const Reason *detail)
{
    if (seal->tally && !PINFO_FD_VISITED(view->pinfo))
        tally_finding(seal->tally, view->pinfo->num, findings->protocol, &findings->types[index],
                      reason_inert(seal_packet_arena(view->pinfo), detail));
    seal_show_finding(tree, view, at, findings, index, detail);
}
