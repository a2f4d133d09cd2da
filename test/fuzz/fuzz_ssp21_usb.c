/* The records of usbmon and USBPcap, and FTDI's status bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/usb.h"
#include "test/fuzz/fuzz.h"

/* Two bytes go from the start of each packet, which has 512 at high speed and else 64. */
static void check_ftdi(Arena *arena, Span data)
{
    size_t packet_size = (data.data[0] & 0x0f) == 2 ? 512 : 64;
    Reader serial = reader_on(ftdi_without_status(arena, data));
    for (size_t i = 0; i < data.size; i++)
        g_assert_true(i % packet_size < 2 || reader_accept(&serial, data.data[i]));
    g_assert_true(!reader_left(&serial));
    g_assert_true(!ftdi_has_status(data) || data.size >= 2);
}

void fuzz_one(Arena *arena, Span input)
{
    for (UsbCaptureForm form = USB_USBMON; form <= USB_USBPCAP; form++) {
        UsbTransfer whole;
        if (!usb_transfer_read(form, input, &whole) || !whole.data.size)
            continue;
        g_assert_true(span_contains(input, whole.data) && whole.endpoint < 16);
        check_ftdi(arena, whole.data);

        /* What the snapshot length takes is counted as missing. */
        UsbTransfer cut;
        size_t kept = whole.data.size / 2;
        Span record = span_head(input, span_offset(input, whole.data) + kept);
        g_assert_true(usb_transfer_read(form, record, &cut) && cut.data.size == kept);
        g_assert_true(kept + cut.missing == whole.data.size + whole.missing);
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const uint8_t usbpcap[27] = {[0] = 27, [16] = 1, [21] = 0x81, [22] = 3, [23] = 200};
    static const uint8_t usbmon[64] = {[8] = 'S', [9] = 3, [10] = 2, [32] = 200};
    Span data = span_text("\x01\x60" FUZZ_PAYLOAD FUZZ_PAYLOAD FUZZ_PAYLOAD);
    add(span_join(arena, SPAN_OF(usbpcap), data));
    add(span_join(arena, SPAN_OF(usbmon), data));
}
