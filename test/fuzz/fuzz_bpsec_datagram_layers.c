/* LTP, UDPCL, CCSDS packets, status reports and bundles inside bundles: each reader stays inside
 * its input and moves on.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/bpsec/core/wire/ccsds.h"
#include "plugins/bpsec/core/wire/ltp.h"
#include "plugins/bpsec/core/wire/status_report.h"
#include "test/fuzz/bpsec.h"

static void check_piece(Span input, const DatagramPiece *piece)
{
    g_assert_true(span_contains(input, piece->data));
    g_assert_true(piece->offset <= piece->total &&
                  piece->data.size <= piece->total - piece->offset);
}

static void read_ltp(Span input)
{
    Span rest = input;
    LtpSegment segment;
    if (!ltp_next(&rest, 0, &segment))
        return;
    g_assert_true(segment.bytes.size > 0 && segment.bytes.size + rest.size == input.size);
    if (segment.kind != LTP_DATA)
        return;
    DatagramPiece whole = segment.piece;
    check_piece(segment.bytes, &whole);

    /* The snapshot length takes data, and changes nothing else. */
    Span kept = span_head(input, span_offset(input, whole.data) + whole.data.size / 2);
    rest = kept;
    g_assert_true(ltp_next(&rest, input.size - kept.size, &segment));
    DatagramPiece cut = segment.piece;
    check_piece(kept, &cut);
    g_assert_true(cut.id == whole.id && cut.offset == whole.offset && cut.total == whole.total);
}

static void read_ccsds(Arena *arena, Span input)
{
    g_assert_cmpuint(ccsds_find(arena, input), <=, input.size);
    CcsdsPacket packet;
    CcsdsLayout layout = {0};
    if (ccsds_read(input, &packet) == CCSDS_SURE &&
        ccsds_find_layout(arena, &packet, &layout) >= CCSDS_LIKELY)
        g_assert_true(span_contains(packet.bytes, ccsds_cargo(&packet, &layout)));
}

static void read_udpcl(Arena *arena, Span input)
{
    for (Span rest = input; rest.size;) {
        size_t before = rest.size;
        UdpclMessage message = udpcl_next(arena, &rest);
        g_assert_true(message.bytes.size > 0 && message.bytes.size + rest.size == before);
        if (message.kind == UDPCL_PIECE)
            check_piece(message.bytes, &message.piece);
    }
}

static void read_block(Arena *arena, Span block, bool has_client_ids)
{
    while (block.size) {
        size_t before = block.size;
        fuzz_touch(layer_next_bundle(arena, &block, has_client_ids, &(Bundle){0}));
        g_assert_true(block.size < before);
    }
}

static void read_status_report(Arena *arena, Span input)
{
    StatusReport report;
    if (!status_report_read(input, &report))
        return;
    g_assert_true(span_contains(input, report.raw));
    fuzz_check_line(reason_code_name(report.reason_code));
    fuzz_check_line(eid_text(arena, &report.subject.source));
}

void fuzz_one(Arena *arena, Span input)
{
    read_ltp(input);
    read_ccsds(arena, input);
    read_udpcl(arena, input);
    read_status_report(arena, input);
    read_block(arena, input, input.size % 2);
    Span inner = bibe_read(input);
    if (inner.data)
        g_assert_true(span_contains(input, inner) && bibe_may_start(span_head(input, 3)) &&
                      bibe_may_start(input));
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    /* In hex, before and after the bundle's size. */
    static const char *const headers[][2] = {
        {"03 01 01 00 01 00", "01 00"},
        {"07 01 01 11 05 01 aa 02 00", ""},
        {"a1 02 84 00 18 ff 00 58", ""},
        {"a2 01 00 02 82 00 58", ""},
        {"82 07 83 00 00 58", ""},
        {"82 19 fbbb 83 00 00 d8 18 58", ""},
        {"00 01 c0 00 00", ""},
        {"08 01 c0 00 00", "1c 81 c0 bb 8a"},
        {"f1", ""},
        {"0c 01 01 00", ""},
    };
    Span bundle = fuzz_plain_bundle(arena);
    for (size_t i = 0; i < G_N_ELEMENTS(headers); i++) {
        char *hex = arena_printf(arena, "%s %02zx %s", headers[i][0], bundle.size, headers[i][1]);
        add(span_join(arena, hex_decode(arena, span_text(hex)), bundle));
    }
    add(span_join(arena, bundle, bundle));
    /* A deleted fragment of a bundle from ipn:2.1. */
    add(hex_decode(arena,
                   span_text("82 01 86 84 81f4 81f4 81f4 82f501 0f 8202820201 820102 08 04")));
}
