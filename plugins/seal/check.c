/* The record of one cryptographic check.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/tap.h>

#include "base/reason.h"
#include "base/text.h"

bool seal_wants_derived_keys(void)
{
    return seal->show_keys || have_tap_listener(seal->event_tap);
}

static void count_check(packet_info *pinfo, const SealCheck *check)
{
    Status status = check->verdict.status;
    const char *sender = check->sender && *check->sender ? check->sender : "(unknown)";
    seal_packet(pinfo)->checks[check->kind][status]++;
    if (seal->tally && !PINFO_FD_VISITED(pinfo)) {
        Verdict verdict = check->verdict;
        verdict.reason = reason_inert(seal_packet_arena(pinfo), verdict.reason);
        tally_check(seal->tally, pinfo->num, check->kind, sender, &verdict,
                    check->plaintext.data && !check->plaintext.size);
    }

    /* A key that never fitted may be wrong, and would only raise false alarms elsewhere. */
    const Key *fitted = status_has_plaintext(status) ? check->verdict.key : NULL;
    const Key *derived = fitted ? check->derived : NULL;
    /* In a key file, a key from the capture would pass for the user's. */
    if (derived && seal->show_keys && fitted->owner == KEY_OF_USER)
        seal_export_key(pinfo, derived);
    seal_add_event(pinfo, &(SealEvent){
                              .protocol = check_protocols[check->kind],
                              .problem = status == STATUS_VERIFIED ? NULL : status_names[status],
                              .sender = sender,
                              .status = status,
                              .fitted = fitted,
                              .derived = derived,
                          });
}

/* The field holds the whole reason. Its line shows the cause, and its children the rest. */
static void add_reason(proto_tree *record, proto_item *status, const SealView *view,
                       const SealCheck *check)
{
    const Verdict *verdict = &check->verdict;
    DISSECTOR_ASSERT(verdict->reason);
    Arena *arena = seal_packet_arena(view->pinfo);
    const Reason *reason = reason_inert(arena, verdict->reason);
    seal_add_expert(view->pinfo, status, &seal->status_experts[verdict->status],
                    arena_printf(arena, "%s %s: %s", check_names[check->kind],
                                 status_names[verdict->status], reason->cause));
    if (!record)
        return;
    proto_item *item = seal_generated(
        seal_add_string(record, seal->fields.reason, view, SPAN_NONE, reason_text(arena, reason)));
    proto_item_set_text(item, "Reason: %s", reason->cause);
    seal_add_advice(item, view, reason_advice_text(arena, reason));
    for (size_t i = 0; i < REASON_LINES && reason->lines[i]; i++)
        seal_generated(seal_add_string(proto_item_add_subtree(item, seal->advice_tree),
                                       seal->fields.key_line, view, SPAN_NONE, reason->lines[i]));
}

proto_tree *seal_add_check(proto_tree *tree, const SealView *view, const SealCheck *check)
{
    packet_info *pinfo = view->pinfo;
    const SealFields *fields = &seal->fields;
    const Verdict *verdict = &check->verdict;
    count_check(pinfo, check);

    proto_item *item = seal_generated(
        seal_add_string(tree, fields->check, view, check->at, check_names[check->kind]));
    proto_item_set_text(item, "Check: %s %" PRIu64 ", %s", check_names[check->kind], check->target,
                        status_names[verdict->status]);
    proto_tree *record = proto_item_add_subtree(item, seal->check_tree);
    seal_generated(seal_add_uint(record, fields->target, view, SPAN_NONE, check->target));
    proto_item *status = seal_generated(
        seal_add_string(record, fields->status, view, check->at, status_names[verdict->status]));
    if (verdict->status != STATUS_VERIFIED)
        add_reason(record, status, view, check);
    if (verdict->key)
        seal_generated(seal_add_string(record, fields->key, view, SPAN_NONE, verdict->key->name));
    if (check->derived && seal->show_keys)
        seal_generated(
            seal_add_bytes(record, fields->derived_key, view, SPAN_NONE, check->derived->value));
    if (check->input.data)
        seal_generated(seal_add_bytes(record, fields->input, view, check->input, check->input));
    if (check->plaintext.data && status_has_plaintext(verdict->status))
        seal_generated(
            seal_add_bytes(record, fields->plaintext, view, check->plaintext, check->plaintext));
    return record;
}
