/* Traffic for the engine: units from the encoders, the carriers that wrap them, and the ways to cut
 * them into packets. A unit is altered before it is wrapped, so what is covered is known whatever
 * the carrier does to it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define ZLIB_CONST
#include <brotli/encode.h>
#include <zlib.h>
#include <zstd.h>

#include "base/cbor.h"
#include "base/crc.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/wire/sdnv.h"
#include "plugins/dare/core/encode/encode.h"
#include "plugins/ssp21/core/encode/endpoint.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "test/unit/engine_rig.h"

#define UNITS 3

/* How many seeds to try. */
static inline uint64_t rounds(uint64_t usual)
{
    const char *asked = g_getenv("SEALSHARK_ROUNDS");
    return asked ? g_ascii_strtoull(asked, NULL, 10) : usual;
}

/* What one side sends before the other answers. */
typedef struct {
    unsigned side;
    Span bytes;
    Span covered[2];     /* parts of a unit that a MAC, tag or signature covers; may be absent */
    const char *codings; /* for a header to declare; or NULL */
    bool is_multipart;
    bool is_altered;
} Turn;

typedef struct {
    Arena *arena;
    Random *random;
    Writer turns;
} Dialogue;

static inline size_t turn_count(const Dialogue *dialogue)
{
    return dialogue->turns.size / sizeof(Turn);
}

static inline Turn *turn_at(const Dialogue *dialogue, size_t index)
{
    return (Turn *)(void *)dialogue->turns.data + index;
}

static inline void add_turn(Dialogue *dialogue, Turn turn)
{
    writer_put(&dialogue->turns, span(&turn, sizeof turn));
}

static inline void say(Dialogue *dialogue, unsigned side, Span bytes)
{
    add_turn(dialogue, (Turn){.side = side, .bytes = bytes});
}

/* A string literal, which may have zeros in it. */
#define BYTES(literal) span(literal, sizeof(literal) - 1)

static inline size_t between(Random *random, size_t least, size_t most)
{
    return least + (size_t)random_below(random, most - least + 1);
}

/* Takes from 1 to `most` bytes off `*rest`. */
static inline Span take_some(Random *random, Span *rest, size_t most)
{
    Span taken = span_head(*rest, between(random, 1, most));
    *rest = span_from(*rest, taken.size);
    return taken;
}

static inline Span find_part(Span whole, Span part)
{
    while (whole.size && !span_equal(span_head(whole, part.size), part))
        whole = span_from(whole, 1);
    g_assert_true(whole.size);
    return span_head(whole, part.size);
}

/* Base64 has no spare bits for a multiple of three bytes. */
static inline Span draw_payload(const Dialogue *dialogue)
{
    return random_bytes(dialogue->random, dialogue->arena, 3 * between(dialogue->random, 4, 60));
}

/* Units. */

/* The keys come from both handshake messages, so each byte of the session is covered. */
static inline void ssp21_session(Dialogue *out)
{
    Ssp21Endpoint ends[] = {ssp21_endpoint(out->arena, SSP21_INITIATOR, out->random),
                            ssp21_endpoint(out->arena, SSP21_RESPONDER, out->random)};
    ends[CLIENT].secret = ends[SERVER].secret = RIG_KEY;
    ends[CLIENT].crypto_mode =
        random_below(out->random, 2) ? SSP21_AES_256_GCM : SSP21_HMAC_SHA256_16;
    Span request = ssp21_endpoint_request(&ends[CLIENT]);
    Span reply = ssp21_endpoint_reply(&ends[SERVER], request);
    g_assert_true(ssp21_endpoint_finish(&ends[CLIENT], reply));
    add_turn(out, (Turn){CLIENT, request, .covered = {request}});
    add_turn(out, (Turn){SERVER, reply, .covered = {reply}});
    for (unsigned i = 0; i < 2 * UNITS; i++) {
        Span message =
            ssp21_endpoint_seal(&ends[i % 2], 10000, i < 2 ? SPAN_EMPTY : draw_payload(out));
        add_turn(out, (Turn){i % 2, message, .covered = {message}});
    }
}

/* With a BIB or a BCB, whose scope takes in the primary block. */
static inline void bundles(Dialogue *out)
{
    static const uint64_t targets[] = {1};
    for (uint64_t i = 0; i < UNITS; i++) {
        BundleBlock payload = {.type = BLOCK_PAYLOAD, .number = 1, .data = draw_payload(out)};
        Bundle bundle = {
            .primary = {.sequence = i, .lifetime = 1000000}, .blocks = &payload, .count = 1};
        eid_from_text(out->arena, "ipn:1.2", &bundle.primary.destination);
        eid_from_text(out->arena, "ipn:2.1", &bundle.primary.source);
        bundle.primary.report_to = bundle.primary.source;
        BpsecRequest request = {.type = BLOCK_BIB,
                                .targets = targets,
                                .target_count = 1,
                                .variant = VARIANT_SHA256,
                                .scope = SCOPE_ALL,
                                .key = RIG_KEY};
        if (random_below(out->random, 2)) {
            request.type = BLOCK_BCB;
            request.flags = BLOCK_FLAG_REPLICATE;
            request.variant = VARIANT_AES256;
            request.iv = random_bytes(out->random, out->arena, 12);
        }
        Span plain = bundle_write(out->arena, &bundle);
        Span bytes = SPAN_NONE;
        g_assert_null(bpsec_secure(out->arena, plain, &request, NULL, &bytes));
        /* The blocks lie in an array of indefinite length, and the payload's is the last. */
        size_t primary_end = span_offset(plain, find_part(plain, BYTES("\x85\x01\x01\x00\x00")));
        add_turn(out, (Turn){CLIENT, bytes,
                             .covered = {span_tail(span_drop_tail(bytes, 1), payload.data.size),
                                         span_from(span_head(bytes, primary_end), 1)}});
    }
}

static inline DareOptions signing_options(const Dialogue *dialogue)
{
    Key *key = ARENA_NEW(dialogue->arena, Key);
    const Key **signers = ARENA_NEW(dialogue->arena, const Key *);
    *key = rig_key(KEY_DARE_PRIVATE, KEY_ALG_ED25519);
    *signers = key;
    return (DareOptions){.signers = signers, .signer_count = 1, .random = dialogue->random};
}

static inline void dare_messages(Dialogue *out)
{
    DareOptions options = signing_options(out);
    for (size_t i = 0; i < UNITS; i++) {
        DareInput input = {.payload = draw_payload(out)};
        Span bytes = SPAN_NONE;
        g_assert_null(dare_message_write(out->arena, &options, &input, &bytes));
        g_autofree char *text = g_base64_encode(input.payload.data, input.payload.size);
        g_strdelimit(g_strdelimit(text, "+", '-'), "/", '_');
        add_turn(out, (Turn){CLIENT, bytes, .covered = {find_part(bytes, span_text(text))}});
    }
}

/* A chain of digests, which is cheaper to check than signatures. */
static inline void dare_frames(Dialogue *out)
{
    DareOptions options = {.random = out->random};
    DareAppender appender;
    Span bytes = SPAN_NONE;
    g_assert_null(dare_container_begin(&appender, out->arena, &options, DARE_CHAIN, true, &bytes));
    say(out, CLIENT, bytes);
    for (size_t i = 0; i < UNITS; i++) {
        DareInput input = {.payload = draw_payload(out)};
        g_assert_null(dare_container_append(&appender, out->arena, &input, &bytes));
        add_turn(out, (Turn){CLIENT, bytes, .covered = {find_part(bytes, input.payload)}});
    }
}

/* Changes one covered byte of one unit. */
static inline void alter(Dialogue *dialogue)
{
    Random *random = dialogue->random;
    Turn *turn = NULL;
    Span covered = SPAN_NONE;
    while (!covered.size) {
        turn = turn_at(dialogue, random_below(random, turn_count(dialogue)));
        covered = turn->covered[random_below(random, G_N_ELEMENTS(turn->covered))];
    }
    size_t offset = span_offset(turn->bytes, covered) + random_below(random, covered.size);
    uint8_t *copy = arena_bytes(dialogue->arena, turn->bytes.size);
    span_copy(copy, turn->bytes);
    copy[offset] ^= (uint8_t)(1U << random_below(random, 8));
    turn->bytes.data = copy;
    turn->is_altered = true;
}

/* Carriers. Each adds to `out` what it makes of the turn at `index` among `count`. */

typedef struct {
    Turn turn;
    size_t index;
    size_t count;
} Cargo;
typedef void (*Carrier)(Dialogue *out, Cargo cargo);

static inline void pass_on(Dialogue *out, Cargo cargo, Span bytes)
{
    cargo.turn.bytes = bytes;
    add_turn(out, cargo.turn);
}

static inline void link_frames(Dialogue *out, Cargo cargo)
{
    static const uint16_t addresses[] = {1, 10};
    unsigned side = cargo.turn.side;
    pass_on(out, cargo,
            ssp21_frame_write(out->arena, (Ssp21LinkForm){0}, addresses[!side], addresses[side],
                              cargo.turn.bytes));
}

static inline void telnet(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES("\xff\xfb\x00\xff\xfb\x2c"));
        say(out, SERVER, BYTES("\xff\xfd\x00\xff\xfd\x2c"));
    }
    Writer bytes = writer_on(out->arena);
    for (Reader reader = reader_on(cargo.turn.bytes); reader_left(&reader);) {
        if (reader_peek(&reader) == 0xff)
            writer_byte(&bytes, 0xff);
        writer_byte(&bytes, reader_byte(&reader));
    }
    pass_on(out, cargo, writer_span(&bytes));
}

/* RFC 854: outside binary mode, a zero follows each carriage return. */
static inline void telnet_as_text(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES("\xff\xfb\x00"));
        say(out, SERVER, BYTES("\xff\xfe\x00"));
    }
    Writer bytes = writer_on(out->arena);
    for (Reader reader = reader_on(cargo.turn.bytes); reader_left(&reader);) {
        uint8_t byte = reader_byte(&reader);
        writer_byte(&bytes, byte);
        if (byte == 0xff || byte == '\r')
            writer_byte(&bytes, byte == 0xff ? byte : 0);
    }
    pass_on(out, cargo, writer_span(&bytes));
}

static inline void greeting(Dialogue *out, Cargo cargo)
{
    if (cargo.index == random_below(out->random, 2) && cargo.index < 2)
        say(out, SERVER, BYTES("MAC 00:20:4A:12:34:56\r\n"));
    add_turn(out, cargo.turn);
}

/* CCSDS 133.0-B. `flags` are the sequence flags. */
static inline Writer begin_space_packet(Arena *arena, unsigned first, unsigned flags, size_t count,
                                        size_t size)
{
    Writer bytes = writer_on(arena);
    writer_number(&bytes, first, 2);
    writer_number(&bytes, flags << 14 | count, 2);
    writer_number(&bytes, size - 1, 2);
    return bytes;
}

static inline void space_packet(Dialogue *out, Cargo cargo)
{
    Writer bytes = begin_space_packet(out->arena, 77, 3, cargo.index, cargo.turn.bytes.size);
    writer_put(&bytes, cargo.turn.bytes);
    pass_on(out, cargo, writer_span(&bytes));
}

/* As uD3TN sends it: with a time code, and a CRC. */
static inline void space_packet_with_crc(Dialogue *out, Cargo cargo)
{
    Writer bytes = begin_space_packet(out->arena, 0x0801, 3, 0, 5 + cargo.turn.bytes.size + 2);
    writer_put(&bytes, BYTES("\x1c\x81\xc0\xbb\x8a"));
    writer_put(&bytes, cargo.turn.bytes);
    writer_number(&bytes, crc_of(CRC_16_CCSDS, writer_span(&bytes)), 2);
    pass_on(out, cargo, writer_span(&bytes));
}

static inline void space_packet_segments(Dialogue *out, Cargo cargo)
{
    for (Span rest = cargo.turn.bytes; rest.size;) {
        bool is_first = rest.size == cargo.turn.bytes.size;
        Span part = span_head(rest, 70);
        rest = span_from(rest, part.size);
        unsigned flags = (is_first ? 1 : 0) | (rest.size ? 0 : 2);
        Writer bytes = begin_space_packet(out->arena, 77, flags, turn_count(out), part.size);
        writer_put(&bytes, part);
        pass_on(out, cargo, writer_span(&bytes));
    }
}

/* CCSDS 133.1-B, with a header of four bytes, and an idle packet after it. */
static inline void encapsulation_packet(Dialogue *out, Cargo cargo)
{
    bool is_bundle = cargo.turn.bytes.data[0] >= 0x80;
    Writer bytes = writer_on(out->arena);
    writer_number(&bytes, is_bundle ? 0xf200 : 0xe600, 2);
    writer_number(&bytes, 4 + cargo.turn.bytes.size, 2);
    writer_put(&bytes, cargo.turn.bytes);
    writer_byte(&bytes, 0xe0);
    pass_on(out, cargo, writer_span(&bytes));
}

static inline void stcp(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    writer_number(&bytes, cargo.turn.bytes.size, 4);
    writer_put(&bytes, cargo.turn.bytes);
    pass_on(out, cargo, writer_span(&bytes));
}

static inline void mtcp(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    cbor_write_string(&bytes, CBOR_BYTES, cargo.turn.bytes);
    pass_on(out, cargo, writer_span(&bytes));
}

/* RFC 7242. */
static inline void tcpcl3(Dialogue *out, Cargo cargo)
{
    for (unsigned side = CLIENT; side <= SERVER && !cargo.index; side++)
        say(out, side, BYTES("dtn!\x03\x00\x00\x00\x07ipn:2.0"));
    Writer bytes = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size;) {
        bool is_first = !bytes.size;
        Span part = take_some(out->random, &rest, 300);
        writer_byte(&bytes, (uint8_t)(0x10 | is_first << 1 | !rest.size));
        sdnv_write(&bytes, part.size);
        writer_put(&bytes, part);
    }
    pass_on(out, cargo, writer_span(&bytes));
}

/* RFC 9174. */
static inline void tcpcl4(Dialogue *out, Cargo cargo)
{
    for (unsigned side = CLIENT; side <= SERVER && !cargo.index; side++)
        say(out, side, BYTES("dtn!\x04\x00"));
    for (unsigned side = CLIENT; side <= SERVER && !cargo.index; side++)
        say(out, side, BYTES("\x07\0\0\0\0\0\0\0\1\0\0\0\0\0\0\0\1\0\0\0\x07ipn:2.0\0\0\0\0"));
    Writer bytes = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size;) {
        bool is_first = !bytes.size;
        Span part = take_some(out->random, &rest, 300);
        writer_byte(&bytes, 1);
        writer_byte(&bytes, (uint8_t)(is_first << 1 | !rest.size));
        writer_number(&bytes, cargo.index, 8);
        writer_zeros(&bytes, is_first ? 4 : 0);
        writer_number(&bytes, part.size, 8);
        writer_put(&bytes, part);
    }
    pass_on(out, cargo, writer_span(&bytes));
    Writer ack = writer_on(out->arena);
    writer_put(&ack, BYTES("\x02\x01"));
    writer_number(&ack, cargo.index, 8);
    writer_number(&ack, cargo.turn.bytes.size, 8);
    say(out, SERVER, writer_span(&ack));
}

/* RFC 5326: red data, of which the last segment is a checkpoint. */
static inline void ltp(Dialogue *out, Cargo cargo)
{
    for (Span rest = cargo.turn.bytes; rest.size;) {
        Span part = take_some(out->random, &rest, 200);
        const uint64_t fields[] = {
            2, cargo.index + 1, 0, 1, span_offset(cargo.turn.bytes, part), part.size, 1, 0};
        Writer bytes = writer_on(out->arena);
        writer_byte(&bytes, rest.size ? 0 : 3);
        for (size_t i = 0; i < G_N_ELEMENTS(fields) - (rest.size ? 2 : 0); i++)
            sdnv_write(&bytes, fields[i]);
        writer_put(&bytes, part);
        pass_on(out, cargo, writer_span(&bytes));
    }
}

/* Makes one turn of all, as a file of them would be. */
static inline void joined(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        add_turn(out, cargo.turn);
        return;
    }
    Turn *all = turn_at(out, 0);
    all->bytes = span_join(out->arena, all->bytes, cargo.turn.bytes);
    all->is_altered |= cargo.turn.is_altered;
}

enum {
    AS_RAW_DEFLATE = -MAX_WBITS,
    AS_ZLIB = MAX_WBITS,
    AS_GZIP = MAX_WBITS + 16,
};

static inline Span deflated(Arena *arena, Span bytes, int format, int flush)
{
    size_t room = compressBound((uLong)bytes.size) + 32;
    uint8_t *output = arena_bytes(arena, room);
    z_stream zlib = {.next_in = bytes.data,
                     .avail_in = (unsigned)bytes.size,
                     .next_out = output,
                     .avail_out = (unsigned)room};
    g_assert_true(deflateInit2(&zlib, 6, Z_DEFLATED, format, 4, Z_DEFAULT_STRATEGY) == Z_OK);
    g_assert_true(deflate(&zlib, flush) >= Z_OK && zlib.avail_out);
    deflateEnd(&zlib);
    return span(output, room - zlib.avail_out);
}

static inline Span zstd_frame(Arena *arena, Span bytes)
{
    size_t room = ZSTD_compressBound((uLong)bytes.size);
    uint8_t *output = arena_bytes(arena, room);
    size_t size = ZSTD_compress(output, room, bytes.data, bytes.size, 1);
    g_assert_false(ZSTD_isError(size));
    return span(output, size);
}

static inline void pass_on_coded(Dialogue *out, Cargo cargo, const char *name, Span bytes)
{
    const char *earlier = cargo.turn.codings;
    cargo.turn.codings = earlier ? arena_printf(out->arena, "%s, %s", earlier, name) : name;
    pass_on(out, cargo, bytes);
}

static inline void gzip(Dialogue *out, Cargo cargo)
{
    pass_on_coded(out, cargo, "gzip", deflated(out->arena, cargo.turn.bytes, AS_GZIP, Z_FINISH));
}

/* No header declares it. */
static inline void gzip_file(Dialogue *out, Cargo cargo)
{
    pass_on(out, cargo, deflated(out->arena, cargo.turn.bytes, AS_GZIP, Z_FINISH));
}

static inline void gzip_members(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size;)
        writer_put(&bytes,
                   deflated(out->arena, take_some(out->random, &rest, 300), AS_GZIP, Z_FINISH));
    pass_on_coded(out, cargo, "gzip", writer_span(&bytes));
}

/* Servers send it with zlib's wrapper, and without. */
static inline void deflate_coding(Dialogue *out, Cargo cargo)
{
    int format = random_below(out->random, 2) ? AS_ZLIB : AS_RAW_DEFLATE;
    pass_on_coded(out, cargo, "deflate", deflated(out->arena, cargo.turn.bytes, format, Z_FINISH));
}

static inline void brotli(Dialogue *out, Cargo cargo)
{
    Span bytes = cargo.turn.bytes;
    size_t size = BrotliEncoderMaxCompressedSize(bytes.size);
    uint8_t *output = arena_bytes(out->arena, size);
    g_assert_true(
        BrotliEncoderCompress(2, 16, BROTLI_MODE_GENERIC, bytes.size, bytes.data, &size, output));
    pass_on_coded(out, cargo, "br", span(output, size));
}

static inline void zstd(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size;)
        writer_put(&bytes, zstd_frame(out->arena, take_some(out->random, &rest, 1000)));
    pass_on_coded(out, cargo, "zstd", writer_span(&bytes));
}

static inline void put_fields(Writer *out, const Turn *turn)
{
    if (turn->codings)
        writer_printf(out, "Content-Encoding: %s\r\n", turn->codings);
    writer_printf(out, "Content-Type: %s\r\n",
                  turn->is_multipart ? "multipart/mixed; boundary=cut-here" : "text/plain");
}

/* For bytes that are no longer a body. */
static inline void pass_on_framed(Dialogue *out, Cargo cargo, unsigned side, const Writer *bytes)
{
    add_turn(out, (Turn){side, writer_span(bytes), .is_altered = cargo.turn.is_altered});
}

static inline void multipart(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    writer_text(&bytes, "--cut-here\r\n\r\nA note.\r\n--cut-here\r\n");
    put_fields(&bytes, &cargo.turn);
    writer_text(&bytes, "\r\n");
    writer_put(&bytes, cargo.turn.bytes);
    writer_text(&bytes, "\r\n--cut-here--\r\n");
    cargo.turn.codings = NULL;
    cargo.turn.is_multipart = true;
    pass_on(out, cargo, writer_span(&bytes));
}

static inline void http_post(Dialogue *out, Cargo cargo)
{
    Writer bytes = writer_on(out->arena);
    writer_text(&bytes, "POST /in HTTP/1.1\r\nHost: example.com\r\n");
    put_fields(&bytes, &cargo.turn);
    writer_printf(&bytes, "Content-Length: %zu\r\n\r\n", cargo.turn.bytes.size);
    writer_put(&bytes, cargo.turn.bytes);
    pass_on_framed(out, cargo, CLIENT, &bytes);
    say(out, SERVER, BYTES("HTTP/1.1 204 No Content\r\n\r\n"));
}

static inline Writer begin_response(Dialogue *out, const Turn *turn)
{
    Writer bytes = writer_on(out->arena);
    say(out, CLIENT, BYTES("GET /out HTTP/1.1\r\nHost: example.com\r\n\r\n"));
    writer_text(&bytes, "HTTP/1.1 200 OK\r\n");
    put_fields(&bytes, turn);
    return bytes;
}

static inline void http_chunked(Dialogue *out, Cargo cargo)
{
    Writer bytes = begin_response(out, &cargo.turn);
    writer_text(&bytes, "Transfer-Encoding: chunked\r\n\r\n");
    for (Span rest = cargo.turn.bytes; rest.size;) {
        Span part = take_some(out->random, &rest, 200);
        writer_printf(&bytes, "%zx\r\n", part.size);
        writer_put(&bytes, part);
        writer_text(&bytes, "\r\n");
    }
    writer_text(&bytes, "0\r\n\r\n");
    pass_on_framed(out, cargo, SERVER, &bytes);
}

/* RFC 9110 §14. The method is any token. */
static inline void http_ranges(Dialogue *out, Cargo cargo)
{
    Span whole = cargo.turn.bytes;
    for (Span rest = whole; rest.size;) {
        Span part = take_some(out->random, &rest, 500);
        size_t start = span_offset(whole, part);
        say(out, CLIENT, BYTES("x-get_2 /out HTTP/1.1\r\nHost: example.com\r\n\r\n"));
        Writer bytes = writer_on(out->arena);
        writer_printf(&bytes,
                      "HTTP/1.1 206 Partial Content\r\nContent-Length: %zu\r\n"
                      "Content-Range: bytes %zu-%zu/%zu\r\n\r\n",
                      part.size, start, start + part.size - 1, whole.size);
        writer_put(&bytes, part);
        pass_on_framed(out, cargo, SERVER, &bytes);
    }
}

/* For a single turn. */
static inline void http_until_close(Dialogue *out, Cargo cargo)
{
    Writer bytes = begin_response(out, &cargo.turn);
    writer_text(&bytes, "\r\n");
    writer_put(&bytes, cargo.turn.bytes);
    pass_on_framed(out, cargo, SERVER, &bytes);
}

#define HTTP2_SETTINGS "\0\0\0\x04\0\0\0\0\0"
#define HTTP2_PREFACE "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" HTTP2_SETTINGS
enum {
    HTTP2_DATA = 0,
    HTTP2_HEADERS = 1,
    HTTP2_END_STREAM = 1,
    HTTP2_END_HEADERS = 4,
};

static inline void put_http2_frame(Writer *out, uint8_t type, uint8_t flags, size_t id, Span bytes)
{
    writer_number(out, bytes.size, 3);
    writer_byte(out, type);
    writer_byte(out, flags);
    writer_number(out, id, 4);
    writer_put(out, bytes);
}

static inline void http2(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES(HTTP2_PREFACE));
        say(out, SERVER, BYTES(HTTP2_SETTINGS));
    }
    /* RFC 7541: POST, http and / by index, then a value for the name at 26, content-encoding. */
    Writer fields = writer_on(out->arena);
    writer_text(&fields, "\x83\x86\x84");
    if (cargo.turn.codings)
        writer_printf(&fields, "\x5a%c%s", (int)strlen(cargo.turn.codings), cargo.turn.codings);
    size_t id = 2 * cargo.index + 1;
    Writer bytes = writer_on(out->arena);
    put_http2_frame(&bytes, HTTP2_HEADERS, HTTP2_END_HEADERS, id, writer_span(&fields));
    for (Span rest = cargo.turn.bytes; rest.size;) {
        Span part = take_some(out->random, &rest, 300);
        put_http2_frame(&bytes, HTTP2_DATA, rest.size ? 0 : HTTP2_END_STREAM, id, part);
    }
    pass_on_framed(out, cargo, CLIENT, &bytes);
}

/* RFC 6455. `flags` are those of the first frame. */
static inline void send_websocket(Dialogue *out, Cargo cargo, uint8_t flags)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES("GET /ws HTTP/1.1\r\nUpgrade: websocket\r\n\r\n"));
        say(out, SERVER, BYTES("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n"));
    }
    Writer bytes = writer_on(out->arena);
    for (Span rest = cargo.turn.bytes; rest.size; flags = 0) {
        Span part = take_some(out->random, &rest, 400);
        Span mask = random_bytes(out->random, out->arena, 4);
        writer_byte(&bytes, rest.size ? flags : flags | 0x80);
        writer_byte(&bytes, (uint8_t)(0x80 | MIN(part.size, 126)));
        writer_number(&bytes, part.size, part.size < 126 ? 0 : 2);
        writer_put(&bytes, mask);
        for (size_t i = 0; i < part.size; i++)
            writer_byte(&bytes, part.data[i] ^ mask.data[i % 4]);
    }
    pass_on_framed(out, cargo, CLIENT, &bytes);
}

static inline void websocket(Dialogue *out, Cargo cargo)
{
    send_websocket(out, cargo, 0x02);
}

/* RFC 7692. */
static inline void websocket_deflate(Dialogue *out, Cargo cargo)
{
    cargo.turn.bytes =
        span_drop_tail(deflated(out->arena, cargo.turn.bytes, AS_RAW_DEFLATE, Z_SYNC_FLUSH), 4);
    send_websocket(out, cargo, 0x42);
}

static inline void http_connect(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES("CONNECT example.com:20000 HTTP/1.1\r\n\r\n"));
        say(out, SERVER, BYTES("HTTP/1.1 200 Connection established\r\n\r\n"));
    }
    add_turn(out, cargo.turn);
}

/* RFC 1928. */
static inline void socks(Dialogue *out, Cargo cargo)
{
    if (!cargo.index) {
        say(out, CLIENT, BYTES("\x05\x01\x00"));
        say(out, SERVER, BYTES("\x05\x00"));
        say(out, CLIENT, BYTES("\x05\x01\x00\x01\xc0\x00\x02\x09\x4e\x20"));
        say(out, SERVER, BYTES("\x05\x00\x00\x01\xc0\x00\x02\x01\x4e\x20"));
    }
    add_turn(out, cargo.turn);
}

static inline void wrap(Dialogue *dialogue, Carrier carrier)
{
    Dialogue out = {dialogue->arena, dialogue->random, writer_on(dialogue->arena)};
    for (size_t i = 0; i < turn_count(dialogue); i++)
        carrier(&out, (Cargo){*turn_at(dialogue, i), i, turn_count(dialogue)});
    *dialogue = out;
}

/* Packets. */

typedef enum {
    OVER_TCP,
    OVER_UDP,
    OVER_TLS,
} Transport;

/* As in TLS 1.3, with random bytes for the ciphertext. */
static inline Packet *add_tls_record(Capture *capture, Random *random, unsigned side, Span clear)
{
    enum {
        TYPE_AND_TAG = 17
    };
    Writer record = writer_on(capture->packets.arena);
    writer_text(&record, "\x17\x03\x03");
    writer_number(&record, clear.size + TYPE_AND_TAG, 2);
    random_fill(random, writer_extend(&record, clear.size + TYPE_AND_TAG),
                clear.size + TYPE_AND_TAG);
    Packet *packet = capture_segment(capture, side, TCP_FLAG_ACK, writer_span(&record));
    packet->plaintext = clear;
    return packet;
}

static inline void shake_tls_hands(Capture *capture, Random *random)
{
    capture_segment(capture, CLIENT, TCP_FLAG_ACK, BYTES("\x16\x03\x01\0\x06\x01\0\0\x02\x03\x03"));
    capture_segment(capture, SERVER, TCP_FLAG_ACK, BYTES("\x16\x03\x03\0\x06\x02\0\0\x02\x03\x03"));
    add_tls_record(capture, random, SERVER,
                   BYTES("\x14\0\0\x08"
                         "finished"));
    add_tls_record(capture, random, CLIENT,
                   BYTES("\x14\0\0\x08"
                         "finished"));
}

#define UNCUT 0

/* Segments and TLS records have from 1 to `largest` bytes. Datagrams are never cut. */
static inline Capture capture_of(const Dialogue *dialogue, Transport transport, size_t largest)
{
    Capture capture = {.packets = writer_on(dialogue->arena)};
    if (transport != OVER_UDP)
        capture = capture_connect(dialogue->arena);
    if (transport == OVER_TLS)
        shake_tls_hands(&capture, dialogue->random);
    for (size_t i = 0; i < turn_count(dialogue); i++) {
        const Turn *turn = turn_at(dialogue, i);
        for (Span rest = turn->bytes; rest.size;) {
            bool is_cut = largest != UNCUT && transport != OVER_UDP;
            Span part = is_cut ? span_head(rest, between(dialogue->random, 1, largest)) : rest;
            Packet *packet = transport == OVER_TLS
                                 ? add_tls_record(&capture, dialogue->random, turn->side, part)
                                 : capture_segment(&capture, turn->side, TCP_FLAG_ACK, part);
            packet->kind = transport == OVER_UDP ? PACKET_DATAGRAM : PACKET_SEGMENT;
            packet->turn = i + 1;
            rest = span_from(rest, part.size);
        }
    }
    if (transport != OVER_UDP)
        capture_close(&capture);
    return capture;
}

/* Swaps segments of one turn, and sends some twice. */
static inline Capture reordered(const Capture *capture, Random *random)
{
    Capture out = {.packets = writer_on(capture->packets.arena)};
    size_t turn_start = 0;
    for (size_t i = 0; i < capture_count(capture); i++) {
        Packet packet = *capture_at(capture, i);
        if (!i || !packet.turn || packet.turn != capture_at(capture, i - 1)->turn)
            turn_start = capture_count(&out);
        for (int copies = random_below(random, 8) || !packet.turn ? 1 : 2; copies; copies--) {
            Packet *last = capture_add(&out, packet);
            Packet *other = capture_at(&out, between(random, turn_start, capture_count(&out) - 1));
            *last = *other;
            *other = packet;
        }
    }
    return out;
}

/* Every kind of traffic. */

typedef struct {
    const char *name;
    void (*units)(Dialogue *out);
    Transport transport;
    Carrier carriers[5]; /* innermost first */
} Traffic;

static const Traffic all_traffic[] = {
    {"SSP21 on TCP", ssp21_session, OVER_TCP, {link_frames}},
    {"SSP21 on UDP", ssp21_session, OVER_UDP, {NULL}},
    {"SSP21 frames on UDP", ssp21_session, OVER_UDP, {link_frames}},
    {"SSP21 in Telnet", ssp21_session, OVER_TCP, {link_frames, telnet}},
    {"SSP21 in Telnet as text", ssp21_session, OVER_TCP, {link_frames, telnet_as_text}},
    {"SSP21 after a greeting", ssp21_session, OVER_TCP, {link_frames, greeting}},
    {"SSP21 after CONNECT", ssp21_session, OVER_TCP, {link_frames, http_connect}},
    {"SSP21 after SOCKS", ssp21_session, OVER_TCP, {link_frames, socks}},
    {"SSP21 in TLS", ssp21_session, OVER_TLS, {link_frames}},
    {"STCP", bundles, OVER_TCP, {stcp}},
    {"MTCP", bundles, OVER_TCP, {mtcp}},
    {"TCPCL 3", bundles, OVER_TCP, {tcpcl3}},
    {"TCPCL 4", bundles, OVER_TCP, {tcpcl4}},
    {"bundles on UDP", bundles, OVER_UDP, {NULL}},
    {"LTP", bundles, OVER_UDP, {ltp}},
    {"Space Packets on TCP", bundles, OVER_TCP, {space_packet_with_crc}},
    {"Space Packets on UDP", bundles, OVER_UDP, {space_packet}},
    {"segments in Space Packets", bundles, OVER_UDP, {space_packet_segments}},
    {"Encapsulation Packets on TCP", bundles, OVER_TCP, {encapsulation_packet}},
    {"Encapsulation Packets on UDP", bundles, OVER_UDP, {encapsulation_packet}},
    {"LTP in Space Packets", bundles, OVER_UDP, {ltp, space_packet_with_crc}},
    {"LTP in Encapsulation Packets", bundles, OVER_TCP, {ltp, encapsulation_packet}},
    {"TCPCL 4 after SOCKS", bundles, OVER_TCP, {tcpcl4, socks}},
    {"MTCP after CONNECT", bundles, OVER_TCP, {mtcp, http_connect}},
    {"STCP in TLS", bundles, OVER_TLS, {stcp}},
    {"bundles in HTTP", bundles, OVER_TCP, {http_post}},
    {"bundles in gzip", bundles, OVER_TCP, {gzip, http_chunked}},
    {"bundles in HTTP/2", bundles, OVER_TCP, {http2}},
    {"bundles in WebSocket", bundles, OVER_TCP, {websocket}},
    {"DARE messages on TCP", dare_messages, OVER_TCP, {NULL}},
    {"DARE frames on TCP", dare_frames, OVER_TCP, {NULL}},
    {"DARE frames after SOCKS", dare_frames, OVER_TCP, {socks}},
    {"DARE frames in TLS", dare_frames, OVER_TLS, {NULL}},
    {"DARE in HTTP", dare_messages, OVER_TCP, {http_post}},
    {"DARE in chunks", dare_messages, OVER_TCP, {http_chunked}},
    {"DARE in ranges", dare_frames, OVER_TCP, {joined, http_ranges}},
    {"DARE until the close", dare_frames, OVER_TCP, {joined, http_until_close}},
    {"DARE in gzip", dare_messages, OVER_TCP, {gzip, http_post}},
    {"DARE in a gzip file", dare_frames, OVER_TCP, {joined, gzip_file, http_post}},
    {"DARE in gzip members", dare_frames, OVER_TCP, {joined, gzip_members, http_chunked}},
    {"DARE in deflate", dare_frames, OVER_TCP, {joined, deflate_coding, http_post}},
    {"DARE in Brotli", dare_frames, OVER_TCP, {joined, brotli, http_chunked}},
    {"DARE in zstd", dare_frames, OVER_TCP, {joined, zstd, http_until_close}},
    {"DARE in three codings", dare_frames, OVER_TCP, {joined, brotli, zstd, gzip, http_post}},
    {"DARE in a part", dare_messages, OVER_TCP, {multipart, http_post}},
    {"DARE in a coded part", dare_frames, OVER_TCP, {joined, brotli, multipart, gzip, http_post}},
    {"DARE in HTTP/2", dare_messages, OVER_TCP, {http2}},
    {"DARE in Brotli in HTTP/2", dare_frames, OVER_TCP, {joined, brotli, http2}},
    {"DARE in WebSocket", dare_messages, OVER_TCP, {websocket}},
    {"DARE in deflated WebSocket", dare_frames, OVER_TCP, {joined, websocket_deflate}},
    {"DARE in HTTP after CONNECT", dare_frames, OVER_TCP, {joined, http_post, http_connect}},
    {"DARE in HTTPS", dare_frames, OVER_TLS, {joined, gzip, http_chunked}},
    {"DARE in HTTP/2 in TLS", dare_frames, OVER_TLS, {joined, http2}},
};

static inline Dialogue units_of(const Traffic *traffic, Arena *arena, Random *random)
{
    Dialogue dialogue = {arena, random, writer_on(arena)};
    traffic->units(&dialogue);
    return dialogue;
}

static inline Dialogue carried(const Traffic *traffic, Dialogue dialogue)
{
    for (size_t i = 0; i < G_N_ELEMENTS(traffic->carriers) && traffic->carriers[i]; i++)
        wrap(&dialogue, traffic->carriers[i]);
    return dialogue;
}
