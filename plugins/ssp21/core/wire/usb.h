/* Serial bytes in a capture of USB.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

typedef enum {
    USB_USBMON,        /* link type 189 */
    USB_USBMON_PADDED, /* 220 */
    USB_USBPCAP,       /* 249 */
} UsbCaptureForm;

/* The data of a bulk transfer: of its submission if it goes out, or else of its completion. */
typedef struct {
    uint16_t bus;
    uint16_t device;
    uint8_t endpoint; /* from 0 to 15 */
    bool is_in;
    Span data;
    size_t missing; /* bytes after those, which the capture lacks */
} UsbTransfer;

/* False for a record that has no such data. usbmon's header is in the byte order of this host. */
bool usb_transfer_read(UsbCaptureForm form, Span record, UsbTransfer *transfer);

/* An FTDI adapter starts each packet of an IN transfer with two status bytes. */
bool ftdi_has_status(Span data);
Span ftdi_without_status(Arena *arena, Span data);
