/* What every step may do: begin a session, keep a reason, report a finding, or ask for keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

typedef struct Ssp21KeptReason {
    const Reason *reason;
    struct Ssp21KeptReason *next;
} KeptReason;

Ssp21Session *checking_new_session(Ssp21Checking *checking)
{
    return checking_numbered_session(checking, ++checking->verifier->session_count);
}

Ssp21Session *checking_numbered_session(Ssp21Checking *checking, uint32_t number)
{
    const Ssp21Link *link = checking->link;
    Arena *arena = arena_new();
    Ssp21Session *session = ARENA_NEW(arena, Ssp21Session);
    session->arena = arena;
    session->number = number;
    session->link_number = link->number;
    session->site = link->site;
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        session->flows[side] =
            (Ssp21Flow){.session = session, .side = side, .ciphers = ALL_CIPHERS};
        if (link->names[side])
            session->names[side] = arena_string(arena, span_text(link->names[side]));
        session->addresses[side] = link->addresses[side];
        session->ports[side] = link->ports[side];
    }
    note_session_use(checking, session);
    return session;
}

const Reason *session_keep_reason(Ssp21Session *session, const Reason *reason)
{
    if (!reason)
        return NULL;
    for (const KeptReason *kept = session->reasons; kept; kept = kept->next)
        if (reason_equal(kept->reason, reason))
            return kept->reason;
    KeptReason *added = ARENA_NEW(session->arena, KeptReason);
    *added = (KeptReason){reason_copy(session->arena, reason), session->reasons};
    session->reasons = added;
    return added->reason;
}

void checking_report(Ssp21Checking *checking, Ssp21Finding finding, const Reason *detail)
{
    finding_append(checking->scratch, &checking->result->findings, finding, NO_PLACE, detail);
}

void checking_report_breach(Ssp21Checking *checking, Ssp21Finding finding, const Rule *rule,
                            Reason *detail)
{
    detail->rule = rule;
    checking_report(checking, finding, detail);
}

KeyQuery checking_query(const Ssp21Checking *checking, unsigned kinds, const Ssp21Session *session)
{
    const Ssp21Link *link = checking->link;
    const char **selectors = ARENA_ARRAY(checking->scratch, const char *, SSP21_SIDES + 1);
    size_t count = 0;
    if (session && session->key_id)
        selectors[count++] = session->key_id;
    selectors[count++] = link->has_addresses
                             ? arena_printf(checking->scratch, "address=%u", link->addresses[0])
                             : "address=";
    if (link->addresses[1] != link->addresses[0])
        selectors[count++] = arena_printf(checking->scratch, "address=%u", link->addresses[1]);
    return (KeyQuery){.kinds = kinds, .selectors = selectors, .selector_count = count};
}
