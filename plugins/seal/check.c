/* The record of one cryptographic check.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/log.h"

#include <epan/tap.h>

#include "base/reason.h"
#include "base/text.h"

bool seal_wants_derived_keys(void)
{
    return host.show_keys || have_tap_listener(host.event_tap);
}

static void count_check(packet_info *pinfo, const CheckEvent *event, const SealCheck *check)
{
    Status status = event->verdict.status;
    seal_packet(pinfo)->checks[event->kind][status]++;

    /* A key that never fitted may be wrong, and would only raise false alarms elsewhere. */
    const Key *fitted = status_has_plaintext(status) ? event->verdict.key : NULL;
    const Key *derived = fitted ? check->derived : NULL;
    /* In a key file, a key from the capture would pass for the user's. */
    if (derived && host.show_keys && fitted->owner == KEY_OF_USER)
        seal_export_key(pinfo, derived);
    seal_add_event(pinfo, &(SealEvent){
                              .protocol = check_protocols[event->kind],
                              .problem = status == STATUS_VERIFIED ? NULL : status_names[status],
                              .sender = event->sender,
                              .status = status,
                              .fitted = fitted,
                              .derived = derived,
                          });
}

/* The field holds the whole reason. Its line shows the cause, and its children the rest. */
static void add_reason(proto_tree *record, proto_item *status, const SealView *view,
                       const CheckEvent *event)
{
    const Verdict *verdict = &event->verdict;
    DISSECTOR_ASSERT(verdict->reason);
    Arena *arena = seal_packet_arena(view->pinfo);
    const Reason *reason = reason_inert(arena, verdict->reason);
    seal_add_expert(view->pinfo, status, &host.status_experts[verdict->status],
                    arena_printf(arena, "%s %s: %s", check_names[event->kind],
                                 status_names[verdict->status], reason->cause));
    if (!record)
        return;
    proto_item *item = seal_generated(
        seal_add_string(record, host.fields.reason, view, SPAN_NONE, reason_text(arena, reason)));
    proto_item_set_text(item, "Reason: %s", reason->cause);
    seal_add_advice(item, view, reason_advice_text(arena, reason));
    for (size_t i = 0; i < REASON_LINES && reason->lines[i]; i++)
        seal_generated(seal_add_string(proto_item_add_subtree(item, host.advice_tree),
                                       host.fields.key_line, view, SPAN_NONE, reason->lines[i]));
}

proto_tree *seal_show_check(proto_tree *tree, const SealView *view, const CheckEvent *event,
                            const SealCheck *check)
{
    packet_info *pinfo = view->pinfo;
    const SealFields *fields = &host.fields;
    const Verdict *verdict = &event->verdict;
    count_check(pinfo, event, check);

    proto_item *item = seal_generated(
        seal_add_string(tree, fields->check, view, check->at, check_names[event->kind]));
    proto_item_set_text(item, "Check: %s %" PRIu64 ", %s", check_names[event->kind], event->target,
                        status_names[verdict->status]);
    proto_tree *record = proto_item_add_subtree(item, host.check_tree);
    seal_generated(seal_add_uint(record, fields->target, view, SPAN_NONE, event->target));
    proto_item *status = seal_generated(
        seal_add_string(record, fields->status, view, check->at, status_names[verdict->status]));
    if (verdict->status != STATUS_VERIFIED)
        add_reason(record, status, view, event);
    if (verdict->key)
        seal_generated(seal_add_string(record, fields->key, view, SPAN_NONE, verdict->key->name));
    if (check->derived && host.show_keys)
        seal_generated(
            seal_add_bytes(record, fields->derived_key, view, SPAN_NONE, check->derived->value));
    if (check->input.data)
        seal_generated(seal_add_bytes(record, fields->input, view, check->input, check->input));
    if (check->plaintext.data && status_has_plaintext(verdict->status))
        seal_generated(
            seal_add_bytes(record, fields->plaintext, view, check->plaintext, check->plaintext));
    return record;
}

proto_tree *seal_add_check(proto_tree *tree, SealUnit *unit, const SealView *view,
                           const SealCheck *check)
{
    const LogEntry *entry = seal_take_entry(unit, LOG_CHECK, view->pinfo);
    return entry ? seal_show_check(tree, view, &entry->check, check) : NULL;
}
