/* Judging what the responder under test sends.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/listener.h"

#include <inttypes.h>

#include "cli/ssp21/lessons.h"

Listener listener_on(Player *player, Peer *peer)
{
    return (Listener){.player = player,
                      .peer = peer,
                      .unread = writer_on(player->arena),
                      .echoed = writer_on(player->arena)};
}

void listener_fail(Listener *listener, const char *format, ...)
{
    if (listener->failure)
        return;
    va_list arguments;
    va_start(arguments, format);
    listener->failure = arena_vprintf(listener->player->arena, format, arguments);
    va_end(arguments);
}

const char *move_text(Arena *arena, const Move *move)
{
    const char *change = move->message.lesson.change;
    if (!change)
        return move->message.what;
    return arena_printf(arena, "%s (%c%s)", move->message.what, g_ascii_tolower(change[0]),
                        change + 1);
}

static const char *text_of(const Listener *listener, const Move *move)
{
    return move_text(listener->player->arena, move);
}

/* A nonce 0 may be confirmed without its user data being echoed. */
static bool is_echo_optional(const Move *move)
{
    return move->step->answer == ANSWER_OPTIONAL || !move->nonce;
}

void listener_expect(Listener *listener, const Move *move)
{
    const Step *step = move->step;
    if (step->answer != ANSWER_USUAL && step->answer != ANSWER_OPTIONAL) {
        listener->last_bad = move;
        if (step->answer == ANSWER_ERROR)
            listener->unrefused = move;
        else if (step->answer != ANSWER_SILENCE)
            listener->errors_allowed++;
        return;
    }
    if (step->send == SEND_REQUEST)
        listener->unreplied = move;
    if (step->send == SEND_AUTH) {
        move->session->may_confirm = true;
        if (step->answer == ANSWER_USUAL)
            listener->unconfirmed = move;
        else
            listener->errors_allowed++;
    }
    if (move->user_data.size)
        listener->unechoed[listener->unechoed_count++] = move;
}

bool listener_is_waiting(const Listener *listener)
{
    for (size_t i = listener->first_unechoed; i < listener->unechoed_count; i++)
        if (!is_echo_optional(listener->unechoed[i]))
            return true;
    return listener->unreplied || listener->unconfirmed;
}

/* A good message has been answered, so all that came before it has been dealt with. */
static void note_progress(Listener *listener)
{
    if (listener->unrefused)
        listener_fail(listener, "sent no error for %s", text_of(listener, listener->unrefused));
    listener->errors_allowed = 0;
}

static void fail_as_undue(Listener *listener, const char *deed)
{
    if (listener->last_bad)
        listener_fail(listener, "%s after %s", deed, text_of(listener, listener->last_bad));
    else
        listener_fail(listener, "%s that was not due", deed);
}

static void take_error(Listener *listener, Number code)
{
    const char *name = error_name(code.value);
    const Move *refused = listener->unrefused;
    const Move *good = listener->unreplied ? listener->unreplied : listener->unconfirmed;
    if (!name) {
        listener_fail(listener, "sent the error code %" PRIu64 ", which is not defined",
                      code.value);
    } else if (refused) {
        const Step *step = refused->step;
        if (code.value != step->error && !(step->other_errors & ERROR_BIT(code.value)))
            listener_fail(listener, "sent %s, not %s, for %s", name, error_name(step->error),
                          text_of(listener, refused));
        listener->unrefused = NULL;
    } else if (listener->errors_allowed) {
        listener->errors_allowed--;
    } else if (good) {
        listener->refusal = listener->unreplied ? code : (Number){0};
        listener_fail(listener, "refused a good %s with %s", text_of(listener, good), name);
    } else {
        fail_as_undue(listener, arena_printf(listener->player->arena, "sent the error %s", name));
    }
}

static void compare_ephemeral(Listener *listener, Session *session, Span ephemeral)
{
    const Player *player = listener->player;
    for (size_t i = 0; i < player->move_count && ephemeral.size; i++) {
        const Session *earlier = player->moves[i].session;
        if (earlier && span_equal(earlier->responder_ephemeral, ephemeral))
            listener_fail(listener, "sent the same ephemeral data in two handshakes");
    }
    session->responder_ephemeral = ephemeral;
}

static void take_reply(Listener *listener, const Ssp21Message *reply)
{
    if (listener->unrefused && !listener->unreplied)
        listener_fail(listener, "accepted %s", text_of(listener, listener->unrefused));
    if (!listener->unreplied) {
        fail_as_undue(listener, "sent a ReplyHandshakeBegin");
        return;
    }
    Session *session = listener->unreplied->session;
    Ssp21HandshakeMode mode = session->initiator.mode;
    listener->unreplied = NULL;
    note_progress(listener);
    size_t size = mode == SSP21_QKD ? 0 : SSP21_KEY_SIZE;
    if (reply->ephemeral.bytes.size != size)
        listener_fail(listener, "replied with %zu bytes of ephemeral data, not %zu",
                      reply->ephemeral.bytes.size, size);
    else if (mode != SSP21_CERTIFICATES && reply->mode_data.bytes.size)
        listener_fail(listener, "replied with mode data, which must be empty");
    else if (!player_take_reply(session, reply, reply->raw, peer_time_ms(listener->peer)))
        listener_fail(listener, "replied with a key or certificate that is not valid");
    if (listener->compares_ephemerals)
        compare_ephemeral(listener, session, reply->ephemeral.bytes);
}

static void take_echo(Listener *listener, Span user_data)
{
    writer_put(&listener->echoed, user_data);
    while (listener->echoed.size) {
        if (listener->first_unechoed == listener->unechoed_count) {
            fail_as_undue(listener, "echoed user data");
            return;
        }
        const Move *move = listener->unechoed[listener->first_unechoed];
        Span echoed = writer_span(&listener->echoed);
        size_t common = MIN(echoed.size, move->user_data.size);
        if (span_equal(span_head(echoed, common), span_head(move->user_data, common))) {
            if (common < move->user_data.size)
                return;
            listener->echoed = writer_tail(&listener->echoed, echoed.size - common);
            note_progress(listener);
        } else if (is_echo_optional(move)) {
            listener->missed_echo = true;
        } else if (listener->last_bad && listener->last_bad->user_data.size) {
            listener_fail(listener, "echoed %s", text_of(listener, listener->last_bad));
            return;
        } else {
            listener_fail(listener, "sent other user data than it was sent");
            return;
        }
        listener->first_unechoed++;
    }
}

/* The user data, or SPAN_NONE. The first GCM message after nonce 0 shows the form of the IV. */
static Span open_data(Listener *listener, const Session *session, const Ssp21Message *message)
{
    Player *player = listener->player;
    Span key = SPAN_OF(session->initiator.keys.of_sender[SSP21_RESPONDER]);
    uint8_t *out = arena_bytes(player->arena, message->user_data.bytes.size);
    Span clear = ssp21_open(player_cipher(player, NO_MISTAKE), key, message, out);
    if (!clear.data && !listener->knows_iv) {
        clear = ssp21_open(player_cipher(player, OTHER_IV), key, message, out);
        player->iv_has_nonce_first ^= clear.data != NULL;
    }
    listener->knows_iv |= clear.data && message->nonce.value;
    return clear;
}

static void take_confirmation(Listener *listener, Session *session)
{
    if (!session->may_confirm) {
        fail_as_undue(listener, "sent a SessionAuthReply");
        return;
    }
    session->may_confirm = false;
    if (listener->unconfirmed && listener->unconfirmed->session == session) {
        listener->unconfirmed = NULL;
        note_progress(listener);
    }
}

static void check_metadata(Listener *listener, const Session *session, const Ssp21Message *message)
{
    uint64_t nonce = message->nonce.value;
    uint32_t next = session->nonce[SSP21_RESPONDER];
    bool may_skip = next && session->initiator.nonce_mode == SSP21_GREATER_THAN_LAST;
    if (nonce < next || (nonce > next && !may_skip))
        listener_fail(listener, "sent nonce %" PRIu64 " where %" PRIu32 " was due", nonce, next);
    /* Its session began before its reply came, and it wrote this after the last good message. */
    const Move *cause = listener->first_unechoed < listener->unechoed_count
                            ? listener->unechoed[listener->first_unechoed]
                            : NULL;
    if (cause && cause->session == session &&
        session->replied_ms + message->valid_until_ms.value + 1 < cause->message.time_ms)
        listener_fail(listener, "sent a message whose valid_until_ms had passed");
}

static void take_data(Listener *listener, const Ssp21Message *message)
{
    for (size_t i = listener->player->move_count; i > 0; i--) {
        Session *session = listener->player->moves[i - 1].session;
        Span clear =
            session && session->has_keys ? open_data(listener, session, message) : SPAN_NONE;
        if (!clear.data)
            continue;
        if (!message->nonce.value)
            take_confirmation(listener, session);
        else if (!clear.size)
            fail_as_undue(listener, "sent a message without user data");
        else if (!session->nonce[SSP21_RESPONDER])
            fail_as_undue(listener, "sent user data in a session that it had not confirmed");
        check_metadata(listener, session, message);
        session->nonce[SSP21_RESPONDER] = (uint32_t)message->nonce.value + 1;
        take_echo(listener, clear);
        return;
    }
    fail_as_undue(listener, "sent SessionData with a wrong tag");
}

static void take_frame(Listener *listener, const Ssp21Frame *frame)
{
    const uint16_t *address = listener->player->credentials->link.address;
    Ssp21Message message;
    const char *fault = ssp21_message_read(frame->payload, &message);
    if (frame->form.little_endian || frame->form.length_counts_frame)
        listener_fail(listener, "sent a frame that is not in ssp21-cpp's form");
    else if (frame->destination.value != address[SSP21_INITIATOR] ||
             frame->source.value != address[SSP21_RESPONDER])
        fail_as_undue(listener,
                      arena_printf(listener->player->arena,
                                   "sent a frame from address %" PRIu64 " to address %" PRIu64,
                                   frame->source.value, frame->destination.value));
    else if (fault)
        listener_fail(listener, "sent a malformed message: %s", fault);
    else if (message.function.value == SSP21_SESSION_DATA)
        take_data(listener, &message);
    else if (message.major.value != SSP21_VERSION_MAJOR)
        listener_fail(listener, "sent the major version %" PRIu64, message.major.value);
    else if (message.function.value == SSP21_REPLY_HANDSHAKE_BEGIN)
        take_reply(listener, &message);
    else if (message.function.value == SSP21_REPLY_HANDSHAKE_ERROR)
        take_error(listener, message.error);
    else
        listener_fail(listener, "sent a RequestHandshakeBegin");
}

void listener_listen(Listener *listener, uint64_t wait_ms)
{
    Span bytes = peer_receive(listener->peer, wait_ms);
    if (!bytes.data) {
        listener_fail(listener, "%s", peer_fault(listener->peer));
        return;
    }
    writer_put(&listener->unread, bytes);
    while (listener->unread.size && !listener->failure) {
        Ssp21Frame frame;
        size_t size;
        Ssp21FrameResult result = ssp21_frame_read(writer_span(&listener->unread), &frame, &size);
        if (result == SSP21_FRAME_SHORT)
            return;
        if (result == SSP21_FRAME_GOOD)
            take_frame(listener, &frame);
        else if (result == SSP21_FRAME_NOISE)
            listener_fail(listener, "sent bytes that are no link frame");
        else
            listener_fail(listener, "sent a frame with a wrong CRC or length");
        listener->unread = writer_tail(&listener->unread, listener->unread.size - size);
    }
}
