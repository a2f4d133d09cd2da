/* SSP21 as the engine knows it, and the search for its units. A link frame is known by its CRCs. A
 * bare message has no mark, so it is known by its shape, and only where its packet ends with it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/channel.h"
#include "plugins/ssp21/core/layers/unprotected.h"

/* The function and the version, which ends in the only byte of them that is not zero. */
#define REQUEST_START_SIZE 5
#define NEXT_NONCES 4

/* The end of a request's version, and its kind of ephemeral. */
static const Mark marks[] = {
    {{0, SSP21_VERSION_MINOR, 0}, {0, SSP21_VERSION_MINOR, SSP21_EPHEMERAL_NONE}},
};

/* Most start bytes are chance, and the byte after the header shows that at a glance. */
static bool may_have_payload(Span frame)
{
    Reader function = reader_on(span_from(frame, SSP21_HEADER_SIZE));
    return reader_byte(&function) <= SSP21_SESSION_DATA && ssp21_may_start_message(function.bytes);
}

/* A sound header, or a damaged one. One fault leaves one of the start bytes, which is at `index`.
 */
static inline size_t find_header(Span bytes, uint8_t start_byte, size_t index)
{
    enum {
        MOST_TRIES = 32, /* each may cost a CRC over a whole frame */
    };
    static const uint8_t start[] = {SSP21_START_1, SSP21_START_2};
    unsigned tries = 0;
    Span starts = span_drop_tail(bytes, SSP21_HEADER_SIZE - 1 - index);
    for (size_t at = index; (at = span_find(starts, at, start_byte)) < starts.size; at++) {
        Span frame = span_from(bytes, at - index);
        if (!index && span_equal(span(frame.data, sizeof start), SPAN_OF(start)) &&
            ssp21_frame_find(span_head(frame, SSP21_HEADER_SIZE)) == 0)
            return at;
        if (may_have_payload(frame) && tries++ < MOST_TRIES &&
            ssp21_starts_with_damaged_header(span_head(frame, 2 * SSP21_LARGEST_FRAME)))
            return at - index;
    }
    return bytes.size;
}

static size_t find_frame(Span bytes)
{
    size_t at = find_header(bytes, SSP21_START_1, 0);
    return at == bytes.size ? find_header(bytes, SSP21_START_2, 1) : at;
}

/* Keys and tags are random, unlike the counters and padding of other protocols. */
static bool looks_random(Span bytes)
{
    bool is_seen[256] = {false};
    size_t distinct = 0;
    for (Reader reader = reader_on(bytes); reader_left(&reader);) {
        uint8_t byte = reader_byte(&reader);
        distinct += !is_seen[byte];
        is_seen[byte] = true;
    }
    return distinct * 4 >= bytes.size * 3;
}

static bool starts_request(Span bytes)
{
    static const uint8_t start[REQUEST_START_SIZE] = {SSP21_REQUEST_HANDSHAKE_BEGIN, 0,
                                                      SSP21_VERSION_MAJOR, 0, SSP21_VERSION_MINOR};
    Reader ephemeral = reader_on(span_from(bytes, sizeof start));
    if (reader_peek(&ephemeral) > SSP21_EPHEMERAL_NONE ||
        !span_equal(span_head(bytes, sizeof start), SPAN_OF(start)))
        return false;
    Ssp21Message message;
    ssp21_message_read(bytes, &message);
    if (!message.ephemeral.bytes.data || !ssp21_message_is_plausible(&message) ||
        !message.max_nonce.value ||
        message.handshake_ephemeral.value != ssp21_mode_ephemeral(message.handshake_mode.value))
        return false;
    return message.handshake_mode.value == SSP21_QKD
               ? !message.ephemeral.bytes.size && message.mode_data.count.value
               : message.ephemeral.bytes.size && looks_random(message.ephemeral.bytes);
}

static size_t find_request(Span bytes)
{
    for (size_t at = REQUEST_START_SIZE - 1;
         (at = span_find(bytes, at, SSP21_VERSION_MINOR)) < bytes.size; at++)
        if (starts_request(span_from(bytes, at + 1 - REQUEST_START_SIZE)))
            return at + 1 - REQUEST_START_SIZE;
    return bytes.size;
}

/* The shape alone would fit one random packet in 100,000. So the numbers must be those of a young
 * session, or they must follow the last that were seen in this flow. */
static bool is_believable(const Haystack *haystack, const Ssp21Message *message)
{
    enum {
        QUARTER_HOUR_MS = 1 << 20,
        FOUR_HOURS_MS = 1 << 24,
        TLS_LENGTH_END = 3,
    };
    uint64_t nonce = message->nonce.value;
    uint64_t expiry = message->valid_until_ms.value;
    uint64_t last = *haystack->memory;
    /* A shorter life than that is rather Modbus/TCP's length, after a transaction number. */
    if (expiry <= UINT8_MAX || !looks_random(message->auth_tag.bytes))
        return false;
    *haystack->memory = expiry << 32 | nonce;
    /* A TLS record's version ends in the function's byte, and its length stands for the nonce. */
    if (nonce == message->raw.size - TLS_LENGTH_END)
        return false;
    /* Modbus/TCP and TPKT have two zeros there. */
    if (!nonce && message->user_data.bytes.size)
        return false;
    bool is_young = nonce <= UINT8_MAX && (expiry < FOUR_HOURS_MS || expiry == SSP21_NO_EXPIRY);
    bool follows = last && nonce - (uint32_t)last - 1 < NEXT_NONCES &&
                   ABS((int64_t)expiry - (int64_t)(last >> 32)) < QUARTER_HOUR_MS;
    return is_young || follows;
}

static size_t find_last_data(const Haystack *haystack, Span bytes)
{
    Reader tag_count = reader_on(span_tail(bytes, 1 + SSP21_TAG_SIZE));
    if (reader_peek(&tag_count) != SSP21_TAG_SIZE)
        return bytes.size;
    size_t at = bytes.size - span_tail(bytes, LIMIT_SSP21_PAYLOAD).size;
    for (; (at = span_find(bytes, at, SSP21_SESSION_DATA)) < bytes.size; at++) {
        Ssp21Message message;
        if (!ssp21_message_read(span_from(bytes, at), &message) &&
            ssp21_message_is_plausible(&message) &&
            ((haystack->is_datagram && !at) || is_believable(haystack, &message)))
            break;
    }
    return at;
}

static Find search(const Haystack *haystack)
{
    Span bytes = span_from(haystack->bytes, haystack->from);
    size_t at = find_frame(bytes);
    if (at == bytes.size && haystack->ends_packet)
        at = find_last_data(haystack, bytes);
    if (at < bytes.size)
        return (Find){EVIDENCE_UNIT, haystack->from + at};
    /* It may be all that is left of a frame whose header came before the capture. */
    at = haystack->has_mark ? find_request(bytes) : bytes.size;
    if (at < bytes.size)
        return (Find){EVIDENCE_PART, haystack->from + at};
    /* One fault leaves either a message's function byte or its shape. */
    bool may_be_damaged =
        haystack->is_datagram && (span_starts(bytes, "\x03") || ssp21_is_shaped_as_data(bytes));
    return (Find){may_be_damaged ? EVIDENCE_WEAK : EVIDENCE_NONE, haystack->from};
}

static void note_syn(Flow *flow, unsigned side, bool is_accepted)
{
    Ssp21HealthTable *health = ssp21_capture(flow_engine(flow))->health;
    if (health)
        ssp21_health_note_syn(health, flow, side, is_accepted);
}

static void expire(Engine *engine G_GNUC_UNUSED, void *state)
{
    const Ssp21Capture *capture = state;
    if (capture->health)
        ssp21_health_expire(capture->health);
}

static void report_unfinished(Engine *engine G_GNUC_UNUSED, void *state)
{
    const Ssp21Capture *capture = state;
    if (capture->health)
        ssp21_health_report(capture->health);
}

static void free_capture(Engine *engine G_GNUC_UNUSED, void *state)
{
    Ssp21Capture *capture = state;
    ssp21_verifier_free(capture->verifier);
    ssp21_health_free(capture->health);
    g_clear_pointer(&capture->serial_members, g_hash_table_unref);
}

void ssp21_choose_inner(Engine *engine, Ssp21Inner inner, bool is_cut_by_host)
{
    ssp21_capture(engine)->chosen_inner = inner;
    ssp21_capture(engine)->is_cut_by_host = is_cut_by_host;
}

uint32_t ssp21_pair_count(const Engine *engine)
{
    return ssp21_capture(engine) ? ssp21_capture(engine)->pair_count : 0;
}

const Protocol ssp21_protocol = {
    .name = "SSP21",
    .unit = "SSP21 message",
    .findings = ssp21_finding_types,
    .finding_count = SSP21_FINDINGS,
    .rules = &ssp21_rule_table,
    .layers = (const Layer *const[]){&ssp21_stream_layer, &ssp21_datagram_layer, NULL},
    .search = search,
    .marks = marks,
    .mark_count = G_N_ELEMENTS(marks),
    .state_size = sizeof(Ssp21Capture),
    .note_unread = ssp21_note_unread,
    .note_syn = note_syn,
    .expire = expire,
    .report_unfinished = report_unfinished,
    .free_state = free_capture,
};
