/* What every step may do: begin a session, report a finding, or ask for keys.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

Ssp21Session *checking_new_session(Ssp21Checking *checking)
{
    Ssp21Session *session = ARENA_NEW(checking->verifier->arena, Ssp21Session);
    session->number = ++checking->verifier->session_count;
    session->link = checking->link;
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        session->flows[side] =
            (Ssp21Flow){.session = session, .side = side, .ciphers = ALL_CIPHERS};
    return session;
}

void checking_report(Ssp21Checking *checking, Ssp21Finding finding, const Reason *detail)
{
    finding_append(checking->verifier->arena, &checking->result->findings, finding, NO_PLACE,
                   detail);
}

KeyQuery checking_query(const Ssp21Checking *checking, unsigned kinds, const Ssp21Session *session)
{
    const Ssp21Link *link = checking->link;
    const char **selectors = ARENA_ARRAY(checking->scratch, const char *, SSP21_SIDES + 1);
    size_t count = 0;
    if (session && session->has_key_id)
        selectors[count++] =
            arena_printf(checking->scratch, "id=%" G_GUINT64_FORMAT, session->key_id);
    selectors[count++] = link->has_addresses
                             ? arena_printf(checking->scratch, "address=%u", link->addresses[0])
                             : "address=";
    if (link->addresses[1] != link->addresses[0])
        selectors[count++] = arena_printf(checking->scratch, "address=%u", link->addresses[1]);
    return (KeyQuery){.kinds = kinds, .selectors = selectors, .selector_count = count};
}
