/* The state of a capture, and the way in for each message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/verify.h"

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
    return hash_key(session->hash.bytes) ^ session->link_number;
}

static gboolean handshakes_equal(gconstpointer a, gconstpointer b)
{
    const Ssp21Session *first = a;
    const Ssp21Session *second = b;
    return first->link_number == second->link_number && first->initiator == second->initiator &&
           keys_equal(first->hash.bytes, second->hash.bytes);
}

Ssp21Verifier *ssp21_verifier_new(Arena *arena, KeyStore *store)
{
    Ssp21Verifier *verifier = g_new(Ssp21Verifier, 1);
    *verifier = (Ssp21Verifier){
        .arena = arena,
        .store = store,
        .trials = key_trials(store, LIMIT_TRIALS),
        .diagnosis_trials = key_trials(store, LIMIT_DIAGNOSIS_TRIALS),
        .handshakes = g_hash_table_new(hash_handshake, handshakes_equal),
        .flows = g_hash_table_new(hash_key, keys_equal),
        .routes = new_routes(),
        .private_keys = g_hash_table_new(hash_key, keys_equal),
        .ephemerals = g_hash_table_new(NULL, NULL),
    };
    return verifier;
}

void ssp21_verifier_free(Ssp21Verifier *verifier)
{
    if (!verifier)
        return;
    g_hash_table_destroy(verifier->handshakes);
    g_hash_table_destroy(verifier->flows);
    g_hash_table_destroy(verifier->routes);
    g_hash_table_destroy(verifier->private_keys);
    g_hash_table_destroy(verifier->ephemerals);
    free_sessions(verifier);
    g_free(verifier->used_nonces);
    g_clear_pointer(&verifier->used_values, fingerprints_free);
    g_free(verifier);
}

static void open_link(Ssp21Verifier *verifier, Ssp21Link *link)
{
    link->number = ++verifier->link_count;
    link->among_open.data = link;
    g_queue_push_tail_link(&verifier->links, &link->among_open);
}

void ssp21_link_close(Ssp21Verifier *verifier, Ssp21Link *link)
{
    if (link->number)
        g_queue_unlink(&verifier->links, &link->among_open);
}

static Span check_message(Ssp21Checking *checking)
{
    switch (checking->message->function.value) {
    case SSP21_REQUEST_HANDSHAKE_BEGIN:
        check_request(checking);
        return SPAN_NONE;
    case SSP21_REPLY_HANDSHAKE_BEGIN:
        check_reply(checking);
        return SPAN_NONE;
    case SSP21_REPLY_HANDSHAKE_ERROR:
        check_error(checking);
        return SPAN_NONE;
    default:
        return check_session_data(checking);
    }
}

void ssp21_note_malformed(Ssp21Link *link, unsigned side, uint32_t frame,
                          const Ssp21Message *message)
{
    follow_malformed(
        &(Ssp21Checking){.message = message, .link = link, .side = side, .frame = frame});
}

Span ssp21_verify(Ssp21Verifier *verifier, const Ssp21Arrival *arrival, Ssp21Result *result)
{
    Ssp21Checking checking = {
        .verifier = verifier,
        .message = arrival->message,
        .link = arrival->link,
        .side = arrival->side,
        .frame = arrival->frame,
        .time_ms = arrival->time_ms,
        .is_sequenced = arrival->is_sequenced,
        .point = arrival->point,
        .lost_in = arrival->lost_in,
        .both_lost_in = arrival->both_lost_in,
        .scratch = arrival->scratch,
        .result = result,
    };
    if (!arrival->link->number)
        open_link(verifier, arrival->link);
    arrival->link->has_sent[arrival->side] = true;
    forget_old_sessions(verifier);
    key_trials_begin_check(&verifier->trials);
    Span clear = check_message(&checking);
    if (result->session)
        note_session_use(&checking, result->session);
    if (arrival->timing)
        *arrival->timing = checking.timing;
    return clear;
}
