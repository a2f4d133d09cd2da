/* The state of a capture, and the way in for each message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/checking.h"

/* For keys, public keys and hashes, which all have one size. */
static guint hash_key(gconstpointer key)
{
    const uint8_t *bytes = key;
    guint hash = 0;
    for (size_t i = 0; i < SSP21_KEY_SIZE; i++)
        hash = hash * 31 + bytes[i];
    return hash;
}

static gboolean keys_equal(gconstpointer a, gconstpointer b)
{
    return memcmp(a, b, SSP21_KEY_SIZE) == 0;
}

static guint hash_handshake(gconstpointer key)
{
    const Ssp21Session *session = key;
    return hash_key(session->hash.bytes) ^ g_direct_hash(session->link);
}

static gboolean handshakes_equal(gconstpointer a, gconstpointer b)
{
    const Ssp21Session *first = a;
    const Ssp21Session *second = b;
    return first->link == second->link && first->initiator == second->initiator &&
           keys_equal(first->hash.bytes, second->hash.bytes);
}

Ssp21Observer *ssp21_observer_new(Arena *arena, KeyStore *store)
{
    Ssp21Observer *observer = g_new(Ssp21Observer, 1);
    *observer = (Ssp21Observer){
        .arena = arena,
        .store = store,
        .trials = key_trials(store, LIMIT_TRIALS),
        .diagnosis_trials = key_trials(store, LIMIT_DIAGNOSIS_TRIALS),
        .handshakes = g_hash_table_new(hash_handshake, handshakes_equal),
        .flows = g_hash_table_new(hash_key, keys_equal),
        .private_keys = g_hash_table_new(hash_key, keys_equal),
        .ephemerals = g_hash_table_new(NULL, NULL),
    };
    return observer;
}

void ssp21_observer_free(Ssp21Observer *observer)
{
    if (!observer)
        return;
    g_hash_table_destroy(observer->handshakes);
    g_hash_table_destroy(observer->flows);
    g_hash_table_destroy(observer->private_keys);
    g_hash_table_destroy(observer->ephemerals);
    g_free(observer);
}

Ssp21Session *inquiry_new_session(Inquiry *inquiry)
{
    Ssp21Session *session = ARENA_NEW(inquiry->observer->arena, Ssp21Session);
    session->number = ++inquiry->observer->session_count;
    session->link = inquiry->link;
    for (unsigned side = 0; side < SSP21_SIDES; side++)
        session->flows[side] =
            (Ssp21Flow){.session = session, .side = side, .ciphers = ALL_CIPHERS};
    return session;
}

void inquiry_note(Inquiry *inquiry, Ssp21Finding finding, const char *format, ...)
{
    Ssp21Note **end = &inquiry->judgement->notes;
    while (*end)
        end = &(*end)->next;
    *end = ARENA_NEW(inquiry->observer->arena, Ssp21Note);
    (*end)->finding = finding;
    if (!format)
        return;
    va_list arguments;
    va_start(arguments, format);
    (*end)->detail = arena_vprintf(inquiry->observer->arena, format, arguments);
    va_end(arguments);
}

KeyQuery inquiry_query(const Inquiry *inquiry, unsigned kinds, const Ssp21Session *session)
{
    const Ssp21Link *link = inquiry->link;
    const char **selectors = ARENA_ARRAY(inquiry->scratch, const char *, SSP21_SIDES + 1);
    size_t count = 0;
    if (session && session->has_key_id)
        selectors[count++] =
            arena_printf(inquiry->scratch, "id=%" G_GUINT64_FORMAT, session->key_id);
    selectors[count++] = link->has_addresses
                             ? arena_printf(inquiry->scratch, "address=%u", link->addresses[0])
                             : "address=";
    if (link->addresses[1] != link->addresses[0])
        selectors[count++] = arena_printf(inquiry->scratch, "address=%u", link->addresses[1]);
    return (KeyQuery){.kinds = kinds, .selectors = selectors, .selector_count = count};
}

Span ssp21_observe(Ssp21Observer *observer, const Ssp21Arrival *arrival, Ssp21Judgement *judgement)
{
    Inquiry inquiry = {
        .observer = observer,
        .message = arrival->message,
        .link = arrival->link,
        .side = arrival->side,
        .frame = arrival->frame,
        .time_ms = arrival->time_ms,
        .is_sequenced = arrival->is_sequenced,
        .both_lost_in = arrival->both_lost_in,
        .scratch = arrival->scratch,
        .judgement = judgement,
    };
    key_trials_begin_check(&observer->trials);
    switch (arrival->message->function.value) {
    case SSP21_REQUEST_HANDSHAKE_BEGIN:
        observe_request(&inquiry);
        return SPAN_NONE;
    case SSP21_REPLY_HANDSHAKE_BEGIN:
        observe_reply(&inquiry);
        return SPAN_NONE;
    case SSP21_REPLY_HANDSHAKE_ERROR:
        observe_error(&inquiry);
        return SPAN_NONE;
    default:
        return observe_session_data(&inquiry);
    }
}
