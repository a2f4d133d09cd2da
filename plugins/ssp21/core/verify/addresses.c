/* A responder ignores a frame for another address, so silence is all that a capture shows of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

/* In the sample configurations of ssp21-cpp. */
#define SAMPLE_INITIATOR 10
#define SAMPLE_RESPONDER 1

/* A key is filed under the address of its responder. */
static const Key *key_filed_under(const Ssp21Checking *checking, unsigned address)
{
    const char *selector = arena_printf(checking->scratch, "address=%u", address);
    for (KeyKind kind = 0; kind < KEY_KINDS; kind++) {
        const GPtrArray *keys = key_store_find(checking->verifier->store, kind, selector);
        if (keys)
            return g_ptr_array_index(keys, 0);
    }
    return NULL;
}

static bool was_ignored(const Ssp21Checking *checking, const Ssp21Session *request)
{
    bool had_time =
        !checking->time_ms ||
        checking->time_ms - request->begin[SSP21_INITIATOR].time_ms >= SSP21_TIME_TO_ANSWER_MS;
    /* An initiator that went on had an answer, though the capture lacks it. */
    return had_time && !checking->link->has_sent[!checking->side] &&
           !request->flows[checking->side].first_seen_in;
}

void note_reversed_addresses(Ssp21Checking *checking, const Ssp21Session *last)
{
    const Ssp21Link *link = checking->link;
    unsigned source = link->addresses[checking->side];
    unsigned destination = link->addresses[!checking->side];
    if (!link->has_addresses || !was_ignored(checking, last) ||
        key_filed_under(checking, destination))
        return;
    const Key *key = key_filed_under(checking, source);
    const char *evidence = NULL;
    if (key)
        evidence = arena_printf(checking->scratch, "%s is for address %u", key->name, source);
    else if (source == SAMPLE_RESPONDER && destination == SAMPLE_INITIATOR)
        evidence = "in ssp21-cpp's samples the initiator is 10 and the responder 1";
    if (evidence) {
        Reason *reason = reason_about(
            reason_new(checking->scratch, "Requests from address %u to %u get no answer, and %s",
                       source, destination, evidence),
            key ? key->name : NULL);
        reason_advise(checking->scratch, reason,
                      "try the addresses the other way round, since a responder ignores frames for "
                      "another address");
        checking_report(checking, SSP21_ADDRESSES_REVERSED, reason);
    }
}
