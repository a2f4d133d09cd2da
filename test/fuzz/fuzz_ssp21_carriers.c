/* What SSP21 comes wrapped in: text logs, Telnet and USB.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/telnet.h"
#include "plugins/ssp21/core/wire/text_log.h"
#include "plugins/ssp21/core/wire/usb.h"
#include "test/fuzz/fuzz.h"

static void take_record(void *context G_GNUC_UNUSED, const LogRecord *record)
{
    g_assert_true(record->bytes.size > 0);
    fuzz_touch(record->bytes);
}

/* Where the segments are cut makes no difference. */
static void read_telnet(Arena *arena, Span input)
{
    TelnetDecoder decoder = {0};
    Span first = telnet_decode(arena, &decoder, span_head(input, input.size / 2));
    Span second = telnet_decode(arena, &decoder, span_from(input, input.size / 2));
    g_assert_true(span_equal(span_join(arena, first, second),
                             telnet_decode(arena, &(TelnetDecoder){0}, input)));
    telnet_use_in_frames(arena, input);
}

void fuzz_one(Arena *arena, Span input)
{
    text_log_recognise(input);
    for (const LogFormat *format = log_formats; format->name; format++)
        text_log_read(arena, format, input, take_record, NULL);
    read_telnet(arena, input);
    for (UsbCaptureForm form = USB_USBMON; form <= USB_USBPCAP; form++) {
        UsbTransfer transfer;
        if (usb_transfer_read(form, input, &transfer))
            fuzz_touch(ftdi_without_status(arena, transfer.data));
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const char *const starts[] = {
        "",
        "10/9/2025 8:53:20.060 PM [TX] - ",
        "[23:59:59,1] RX: ",
        "> 2026/12/23 06:43:41.000865733  length=48 from=0 to=47\n ",
        "2026-12-23 06:43:45.733682: name\n00000000\t",
        "< 0x07 ([BEL])\n> \t0xaa\n",
        "-0.5,0x07,,\n0.1,0xAA,,\n",
    };
    Span frame = ssp21_frame_write(arena, (Ssp21LinkForm){0}, 10, 1, span_text(FUZZ_PAYLOAD));
    for (size_t i = 0; i < G_N_ELEMENTS(starts); i++)
        add(span_join(arena, span_text(starts[i]), span_text(hex_encode(arena, frame))));
    add(span_join(arena, span_text("\xff\xfb\x03\xff\xfa\x2c\x01\xff\xff\xff\xf0"), frame));
    static const uint8_t usbpcap[27] = {[0] = 27, [16] = 1, [21] = 0x81, [22] = 3, [23] = 200};
    static const uint8_t usbmon[64] = {[8] = 'S', [9] = 3, [10] = 2, [32] = 200};
    add(span_join(arena, SPAN_OF(usbpcap), frame));
    add(span_join(arena, SPAN_OF(usbmon), frame));
}
