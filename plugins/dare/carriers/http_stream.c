/* Lists the DARE bodies of HTTP/1 streams, so that none is lost when Wireshark does not hand it
 * over: after a reordered segment, or under a media type that has a dissector of its own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/packet-dare.h"

#include "plugins/dare/carriers/http_framing.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"
#include "plugins/seal/stream/buffer.h"
#include "plugins/seal/stream/tcp.h"
#include "plugins/seal/stream/units.h"

#define UNIT "HTTP body with DARE"
/* Enough of the bytes before a segment for a member that starts in them. */
#define OVERLAP 128

typedef enum {
    BODY_UNKNOWN, /* so far, or there is none */
    BODY_DARE,
    BODY_JSON,   /* only its end can tell that it holds no envelope */
    BODY_BROKEN, /* it lacks bytes, and may hold envelopes */
    BODY_OTHER,
} BodyKind;

typedef struct {
    HttpFraming framing;
    BodyKind kind;
    SealBuffer body;
    size_t next_look;   /* the body's size at which to ask again what it is */
    bool is_incomplete; /* Wireshark may find bodies that are not listed */
} Direction;

static SealGuess recognise(SealProbe *probe)
{
    return http_starts_message(probe->bytes) ? SEAL_SURE : SEAL_NO;
}

static bool is_passed_over(const Direction *direction)
{
    return direction->kind == BODY_OTHER || direction->kind == BODY_BROKEN;
}

static void pass_over_body(Direction *direction)
{
    seal_buffer_drop(&direction->body);
    if (direction->kind != BODY_OTHER)
        direction->kind = BODY_BROKEN;
}

/* Makes the stream's losses count, even if the body is never whole. */
static void protect_if_shown(packet_info *pinfo, Span piece)
{
    if (dare_shows_member(piece))
        seal_tcp_protect(pinfo, dare.findings, UNIT);
}

static void end_body(Direction *direction)
{
    seal_buffer_drop(&direction->body);
    direction->kind = BODY_UNKNOWN;
    direction->next_look = 0;
}

static void look_at(Direction *direction, packet_info *pinfo, Span body, bool is_whole)
{
    if (direction->kind != BODY_UNKNOWN || (body.size < direction->next_look && !is_whole))
        return;
    direction->next_look = 2 * body.size;
    DareGuess guess = dare_recognise(seal_packet_arena(pinfo), body);
    if (guess == DARE_YES) {
        direction->kind = BODY_DARE;
        seal_tcp_protect(pinfo, dare.findings, UNIT);
    } else if (guess == DARE_NO || is_whole || body.size >= LIMIT_DARE_RECOGNITION_SIZE) {
        direction->kind = dare_starts_json(body) ? BODY_JSON : BODY_OTHER;
    }
}

static void take_step(Direction *direction, const SealPiece *piece, HttpStep step)
{
    packet_info *pinfo = piece->view.pinfo;
    Span held = seal_buffer_bytes(&direction->body);
    direction->is_incomplete |= direction->framing.is_encoded;
    if (direction->framing.is_encoded && step.body.size)
        direction->kind = BODY_OTHER;
    if (!held.size && step.body.size)
        look_at(direction, pinfo, step.body, step.ends_body);

    bool is_in_place = !held.size && step.ends_body;
    if (!is_passed_over(direction) && !is_in_place && step.body.size) {
        if (held.size + step.body.size > LIMIT_RECORD_SIZE ||
            !seal_buffer_put(&direction->body, pinfo->num, step.body)) {
            seal_note_no_room(pinfo, dare.findings, UNIT, held.size);
            pass_over_body(direction);
        }
    }
    Span body = is_in_place ? step.body : seal_buffer_bytes(&direction->body);
    if (body.size)
        look_at(direction, pinfo, body, step.ends_body);
    if (direction->kind == BODY_JSON && step.ends_body &&
        dare_is_nest(seal_packet_arena(pinfo), body)) {
        direction->kind = BODY_DARE;
        seal_tcp_protect(pinfo, dare.findings, UNIT);
    }
    bool stays_open = direction->kind == BODY_JSON && !step.ends_body;
    if (stays_open || direction->kind == BODY_BROKEN)
        protect_if_shown(pinfo, span_tail(body.size ? body : step.body, step.body.size + OVERLAP));
    if (is_passed_over(direction))
        pass_over_body(direction);
    if (step.ends_body && direction->kind == BODY_DARE)
        seal_unit_found(pinfo, body, direction->body.frames, dare_recover_body);
    if (step.ends_body)
        end_body(direction);
}

static void miss(Direction *direction, uint64_t size)
{
    if (http_skip(&direction->framing, size))
        pass_over_body(direction);
    else
        end_body(direction);
}

static SealWatching watch(void *state, const SealPiece *piece)
{
    Direction *direction = (Direction *)state + piece->side;
    HttpFraming *framing = &direction->framing;
    if (piece->gap)
        miss(direction, piece->gap);
    for (Span rest = piece->view.bytes; rest.size;) {
        /* What is passed over here is left to Wireshark, which may know better. */
        bool was_seeking = framing->place == HTTP_SEEKING;
        Span before = rest;
        take_step(direction, piece, http_step(framing, &rest));
        if (was_seeking)
            protect_if_shown(piece->view.pinfo, span_drop_tail(before, rest.size));
        direction->is_incomplete |= was_seeking && framing->place == HTTP_SEEKING;
    }
    if (piece->cut)
        miss(direction, piece->cut);
    if (piece->is_last && framing->place == HTTP_BODY && framing->left == UINT64_MAX) {
        take_step(direction, piece, (HttpStep){.body = SPAN_EMPTY, .ends_body = true});
        framing->place = HTTP_START_LINE;
    }
    if (framing->place == HTTP_OTHER_PROTOCOL)
        return SEAL_LETTING_GO;
    return direction->is_incomplete ? SEAL_GLIMPSING : SEAL_FOLLOWING;
}

static const char *unfinished(const void *state, unsigned side, Arena *arena)
{
    const Direction *direction = (const Direction *)state + side;
    const HttpFraming *framing = &direction->framing;
    size_t size = seal_buffer_bytes(&direction->body).size;
    if (!http_is_in_body(framing))
        return NULL;
    if (framing->is_encoded)
        return "The stream ends inside a compressed or multipart HTTP body, which may be DARE";
    bool knows_size = !framing->is_chunked && framing->left != UINT64_MAX;
    return size ? seal_describe_unfinished(arena, UNIT, size, knows_size ? size + framing->left : 0)
                : NULL;
}

static SealTcpCarrier carrier = {
    .unit = UNIT,
    .largest_unit = LIMIT_RECORD_SIZE,
    .recognise = recognise,
    .state_size = 2 * sizeof(Direction),
    .takes_both = true,
    .unfinished = unfinished,
    .watch = watch,
    .may_be_unprotected = true,
    .shows_unit = dare_shows_member,
};

void dare_http_stream_handoff(const heur_dtbl_entry_t *heuristic)
{
    carrier.heuristic = heuristic;
    carrier.findings = dare.findings;
    seal_tcp_add_carrier(&carrier);
}
