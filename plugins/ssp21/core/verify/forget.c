/* The end of a session's life. One that no open link holds is forgotten once enough others have
 * been used since. A fingerprint of its keys remains, so that a replay of it still shows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"
#include "plugins/ssp21/core/verify/verify.h"

static void add_forgotten_key(Ssp21Verifier *verifier, Span key)
{
    if (!verifier->forgotten_keys)
        verifier->forgotten_keys =
            fingerprints_new(LIMIT_SSP21_FORGOTTEN_KEYS, verifier->is_bounded);
    fingerprints_add(verifier->forgotten_keys, key);
}

bool is_forgotten_key(const Ssp21Verifier *verifier, Span key)
{
    return verifier->forgotten_keys && fingerprints_have(verifier->forgotten_keys, key);
}

void note_session_use(Ssp21Checking *checking, Ssp21Session *session)
{
    GQueue *sessions = &checking->verifier->sessions;
    if (session->by_use.data)
        g_queue_unlink(sessions, &session->by_use);
    session->by_use.data = session;
    session->used_in = checking->frame;
    g_queue_push_tail_link(sessions, &session->by_use);
}

static void hold(Ssp21Session *session)
{
    if (session)
        session->is_held = true;
}

static void hold_flow(const Ssp21Flow *flow)
{
    hold(flow ? flow->session : NULL);
}

static void hold_sessions_of(const Ssp21Link *link)
{
    hold(link->unopened);
    for (size_t i = 0; i < LIMIT_SSP21_PENDING; i++)
        hold(link->pending[i]);
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        hold(link->request[side]);
        hold(link->earlier_request[side]);
        hold(link->early_reply[side]);
        hold(link->conjecture[side]);
        hold_flow(link->active[side]);
        hold_flow(link->previous[side]);
        hold_flow(link->presumed[side]);
    }
}

static void forget(Ssp21Verifier *verifier, Ssp21Session *session)
{
    session->is_forgotten = true;
    verifier->forgotten_until = MAX(verifier->forgotten_until, session->used_in);
    g_queue_unlink(&verifier->sessions, &session->by_use);
    if (g_hash_table_lookup(verifier->handshakes, session) == session)
        g_hash_table_remove(verifier->handshakes, session);
    for (const Ssp21Flow *flow = session->flows; flow < session->flows + SSP21_SIDES; flow++) {
        if (flow->verified_in)
            add_forgotten_key(verifier, flow->key->value);
        if (flow->key && g_hash_table_lookup(verifier->flows, flow->key->value.data) == flow)
            g_hash_table_remove(verifier->flows, flow->key->value.data);
    }
}

static void free_arena(void *arena)
{
    arena_free(arena);
}

void forget_old_sessions(Ssp21Verifier *verifier)
{
    /* A round looks at every link and session, so it waits until a quarter more have come. */
    size_t count = verifier->sessions.length;
    if (count <= MAX(verifier->sessions_kept, LIMIT_SSP21_SESSIONS) / 4 * 5)
        return;
    for (const GList *item = verifier->links.head; item; item = item->next)
        hold_sessions_of(item->data);

    GSList *arenas = NULL;
    for (GList *item = verifier->sessions.head, *next = NULL; item; item = next, count--) {
        Ssp21Session *session = item->data;
        next = item->next;
        if (!session->is_held && count > LIMIT_SSP21_SESSIONS) {
            forget(verifier, session);
            arenas = g_slist_prepend(arenas, session->arena);
        }
        session->is_held = false;
    }
    drop_forgotten_from_routes(verifier);
    verifier->sessions_kept = verifier->sessions.length;
    if (verifier->keeps_results)
        verifier->kept_arenas = g_slist_concat(arenas, verifier->kept_arenas);
    else
        g_slist_free_full(arenas, free_arena);
}

void ssp21_verifier_keep_results(Ssp21Verifier *verifier)
{
    verifier->keeps_results = true;
}

void ssp21_verifier_limit_reuse(Ssp21Verifier *verifier)
{
    verifier->is_bounded = true;
}

bool ssp21_verifier_may_miss_reuse(const Ssp21Verifier *verifier)
{
    return fingerprints_have_forgotten(verifier->used_values) ||
           fingerprints_have_forgotten(verifier->forgotten_keys);
}

bool ssp21_verifier_remembers(const Ssp21Verifier *verifier, uint32_t frame)
{
    return frame > verifier->forgotten_until;
}

void free_sessions(Ssp21Verifier *verifier)
{
    for (GList *item; (item = g_queue_pop_head_link(&verifier->sessions));)
        arena_free(((Ssp21Session *)item->data)->arena);
    g_slist_free_full(verifier->kept_arenas, free_arena);
    g_clear_pointer(&verifier->forgotten_keys, fingerprints_free);
}
