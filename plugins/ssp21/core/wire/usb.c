/* The record headers of usbmon and USBPcap, and the status bytes of FTDI.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/usb.h"

#define TRANSFER_BULK 3
#define ENDPOINT_IN 0x80
#define ENDPOINT_NUMBER 0x0F
#define USBMON_HEADER_SIZE 48
#define USBMON_PADDED_HEADER_SIZE 64
#define USBPCAP_IS_COMPLETION 0x01

#define FTDI_STATUS_SIZE 2
#define FTDI_SPEED 0x0F /* of the first status byte */
#define FTDI_FULL_SPEED 1
#define FTDI_HIGH_SPEED 2
#define FTDI_FULL_SPEED_PACKET 64
#define FTDI_HIGH_SPEED_PACKET 512
#define FTDI_LINE_EVENTS 0x9E /* of the second: overrun, parity, framing, break and FIFO error */

typedef struct {
    uint8_t type;
    uint8_t endpoint;
    bool is_completion;
    size_t size;
    uint64_t data_size;
} Header;

static uint64_t read_native(Reader *reader, size_t width)
{
    return (G_BYTE_ORDER == G_LITTLE_ENDIAN ? reader_number_le : reader_number)(reader, width)
        .value;
}

static bool read_usbmon(Reader *reader, Header *header, UsbTransfer *transfer)
{
    reader_take(reader, 8); /* id */
    uint8_t event = reader_byte(reader);
    header->is_completion = event == 'C';
    header->type = reader_byte(reader);
    header->endpoint = reader_byte(reader);
    transfer->device = reader_byte(reader);
    transfer->bus = (uint16_t)read_native(reader, 2);
    reader_take(reader, 18); /* flags, time and status */
    header->data_size = read_native(reader, 4);
    return event == 'S' || event == 'C';
}

static bool read_usbpcap(Reader *reader, Header *header, UsbTransfer *transfer)
{
    header->size = (size_t)reader_number_le(reader, 2).value;
    reader_take(reader, 14); /* id, status and function */
    header->is_completion = reader_byte(reader) & USBPCAP_IS_COMPLETION;
    transfer->bus = (uint16_t)reader_number_le(reader, 2).value;
    transfer->device = (uint16_t)reader_number_le(reader, 2).value;
    header->endpoint = reader_byte(reader);
    header->type = reader_byte(reader);
    header->data_size = reader_number_le(reader, 4).value;
    return header->size >= reader->offset;
}

bool usb_transfer_read(UsbCaptureForm form, Span record, UsbTransfer *transfer)
{
    Reader reader = reader_on(record);
    Header header = {.size = form == USB_USBMON ? USBMON_HEADER_SIZE : USBMON_PADDED_HEADER_SIZE};
    bool is_read = form == USB_USBPCAP ? read_usbpcap(&reader, &header, transfer)
                                       : read_usbmon(&reader, &header, transfer);
    transfer->endpoint = header.endpoint & ENDPOINT_NUMBER;
    transfer->is_in = header.endpoint & ENDPOINT_IN;
    size_t size = (size_t)MIN(header.data_size, G_MAXINT32 / 2);
    transfer->data = span_head(span_from(record, header.size), size);
    transfer->missing = size - transfer->data.size;
    return is_read && !reader.failed && header.type == TRANSFER_BULK && size &&
           header.is_completion == transfer->is_in;
}

bool ftdi_has_status(Span data)
{
    Reader reader = reader_on(data);
    unsigned speed = reader_byte(&reader) & FTDI_SPEED;
    unsigned events = reader_byte(&reader) & FTDI_LINE_EVENTS;
    return !reader.failed && (speed == FTDI_FULL_SPEED || speed == FTDI_HIGH_SPEED) && !events;
}

Span ftdi_without_status(Arena *arena, Span data)
{
    Reader first = reader_on(data);
    size_t packet_size = (reader_byte(&first) & FTDI_SPEED) == FTDI_HIGH_SPEED
                             ? FTDI_HIGH_SPEED_PACKET
                             : FTDI_FULL_SPEED_PACKET;
    if (data.size <= packet_size)
        return span_from(data, FTDI_STATUS_SIZE);
    Writer serial = writer_on(arena);
    for (; data.size; data = span_from(data, packet_size))
        writer_put(&serial, span_from(span_head(data, packet_size), FTDI_STATUS_SIZE));
    return writer_span(&serial);
}
