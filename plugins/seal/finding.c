/* Faults that are not checks.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

#include "base/reason.h"
#include "base/text.h"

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
        seal_generated(seal_add_string(proto_item_add_subtree(item, host.advice_tree),
                                       host.fields.advice, view, SPAN_NONE, advice));
}

void seal_show_finding(proto_tree *tree, const SealView *view, Span at, const Protocol *protocol,
                       const FindingEvent *finding)
{
    packet_info *pinfo = view->pinfo;
    const SealFindings *findings = seal_findings_of(protocol);
    const FindingType *type = event_finding_type(protocol, finding->kind);
    SealPacket *packet = seal_packet(pinfo);
    if (type->severity == SEVERITY_ERROR && !packet->error)
        packet->error = type->tag;
    packet->has_unchecked |= finding->kind == FINDING_UNCHECKED;
    seal_add_event(pinfo, &(SealEvent){
                              .protocol = findings->prefix,
                              .finding = type->tag,
                              .problem = type->severity == SEVERITY_NOTE ? NULL : type->tag,
                          });

    proto_item *item =
        seal_generated(seal_add_string(tree, host.fields.finding, view, at, type->tag));
    Arena *arena = &packet->arena;
    const Reason summary = REASON(type->summary);
    const Reason *reason = reason_inert(arena, finding->detail ? finding->detail : &summary);
    seal_add_expert(pinfo, item, &findings->experts[finding->kind], reason_text(arena, reason));
    if (!item)
        return;
    proto_item_append_text(item, " (%s)", reason->cause);
    const Rule *rule = rule_of_finding(protocol, finding);
    if (rule)
        proto_item_append_text(item, " [rule %s, %s]", rule->id, rule->section);
    seal_add_advice(item, view, reason->advice ? reason_advice_text(arena, reason) : type->advice);
}

const FindingEvent *seal_peek_finding(const SealUnit *unit, unsigned part)
{
    const LogEntry *entry = unit->next;
    bool is_due = entry && entry->type == LOG_FINDING && entry->finding.event.part == part;
    return is_due ? &entry->finding.event : NULL;
}

void seal_add_finding(proto_tree *tree, SealUnit *unit, const SealView *view, Span whole)
{
    const LogEntry *entry = seal_take_entry(unit, LOG_FINDING, view->pinfo);
    if (!entry)
        return;
    Place place = entry->finding.event.place;
    Span at = place.size == WHOLE_PLACE.size ? whole : place_in(whole, place);
    seal_show_finding(tree, view, at, entry->finding.protocol, &entry->finding.event);
}
