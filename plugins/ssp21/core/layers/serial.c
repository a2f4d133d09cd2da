/* SSP21 on serial lines: records that the capture says are a line's, and the bulk transfers of USB
 * adapters, which are known by their content.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/link.h"
#include "plugins/ssp21/core/wire/usb.h"

#define ENDPOINTS 16

static void read_serial(Flow *flow, unsigned side G_GNUC_UNUSED, const Input *input)
{
    Ssp21Source source = {flow, flow_state(flow, &ssp21_serial_layer),
                          input->is_inbound ? SSP21_RECEIVED : SSP21_SENT, 0};
    source.channel->is_serial = true;
    source.channel->line_number = input->line;
    ssp21_link_take_record(&source, input->bytes, input->cut, false);
}

const Layer ssp21_serial_layer = {
    .protocol = &ssp21_protocol,
    .read_packet = read_serial,
    .flow_state_size = sizeof(Ssp21Channel),
    .free_flow_state = ssp21_channel_clear,
};

typedef enum {
    FRAMING_PLAIN,
    FRAMING_FTDI,
    FRAMINGS,
} Framing;

typedef struct {
    /* The end of the data so far, if it may be the start of a header. */
    uint8_t prefixes[FRAMINGS][SSP21_HEADER_SIZE];
    size_t prefix_sizes[FRAMINGS];
    int64_t votes; /* the transfers that look like FTDI's, less those that do not */
    Framing framing;
    Stream *unread;
    Ssp21Channel *line; /* once it has shown frames */
} UsbEndpoint;

typedef struct {
    UsbEndpoint endpoints[SSP21_SIDES][ENDPOINTS]; /* by direction */
} Device;

typedef struct {
    GHashTable *devices; /* by bus and address */
    GPtrArray *lines;
} Usb;

static bool serves(const Device *device, unsigned direction, const Ssp21Channel *line)
{
    for (unsigned i = 0; i < ENDPOINTS; i++)
        if (device->endpoints[direction][i].line == line)
            return true;
    return false;
}

/* An adapter may have several ports. Each has an IN and an OUT endpoint, with the same number or
 * neighbouring ones; FTDI's are 1 and 2, then 3 and 4. NULL if the other is not known yet. */
static Ssp21Channel *line_of_other_endpoint(const Device *device, unsigned direction, int own)
{
    Ssp21Channel *nearest = NULL;
    int least = INT_MAX;
    for (int i = 0; i < ENDPOINTS; i++) {
        Ssp21Channel *line = device->endpoints[!direction][i].line;
        int distance = 2 * ABS(i - own) + ((i + 1) / 2 != (own + 1) / 2);
        if (line && distance < least && !serves(device, direction, line)) {
            nearest = line;
            least = distance;
        }
    }
    return nearest;
}

static Span serial_bytes(Arena *arena, const UsbTransfer *transfer, Framing framing)
{
    return framing == FRAMING_FTDI ? ftdi_without_status(arena, transfer->data) : transfer->data;
}

/* Returns the bytes from the held prefix on, if they show frames; otherwise SPAN_NONE. */
static Span probe_endpoint(Arena *arena, UsbEndpoint *endpoint, const UsbTransfer *transfer)
{
    for (Framing framing = 0; framing < FRAMINGS; framing++) {
        Span prefix = span(endpoint->prefixes[framing], endpoint->prefix_sizes[framing]);
        Span fresh = serial_bytes(arena, transfer, framing);
        Span bytes = prefix.size ? span_join(arena, prefix, fresh) : fresh;
        size_t first = framing == endpoint->framing ? ssp21_frame_find(bytes) : bytes.size;
        if (first < bytes.size && (!first || ssp21_is_only_frames(span_from(bytes, first))))
            return bytes;
        Span kept = transfer->missing ? SPAN_EMPTY : ssp21_frame_partial_header(bytes);
        endpoint->prefix_sizes[framing] = kept.size;
        span_copy(endpoint->prefixes[framing], kept);
    }
    return SPAN_NONE;
}

static Device *device_at(Usb *usb, uint32_t number)
{
    if (!usb->devices) {
        usb->devices = g_hash_table_new_full(NULL, NULL, NULL, g_free);
        usb->lines = g_ptr_array_new_with_free_func(g_free);
    }
    Device *device = g_hash_table_lookup(usb->devices, GUINT_TO_POINTER(number));
    if (!device && g_hash_table_size(usb->devices) < LIMIT_SSP21_USB_DEVICES) {
        device = g_new0(Device, 1);
        g_hash_table_insert(usb->devices, GUINT_TO_POINTER(number), device);
    }
    return device;
}

static Ssp21Channel *new_line(Usb *usb, uint32_t number)
{
    Ssp21Channel *line = g_new(Ssp21Channel, 1);
    *line = (Ssp21Channel){.is_serial = true, .line_number = number};
    g_ptr_array_add(usb->lines, line);
    return line;
}

static void read_usb(Flow *flow, unsigned side, const Input *input)
{
    static const StreamKind unread = {.place = "in USB transfers", .lacks_start = true};
    Arena *scratch = engine_scratch(flow_engine(flow));
    Usb *usb = flow_state(flow, &ssp21_usb_layer);
    UsbTransfer transfer = {0};
    bool has_data = usb_transfer_read((UsbCaptureForm)(input->variant & ~SSP21_IS_FTDI),
                                      input->bytes, &transfer);
    uint32_t number = (uint32_t)transfer.bus << 16 | transfer.device;
    Device *device = has_data ? device_at(usb, number) : NULL;
    if (!device) {
        flow_search(flow, side, input->bytes, unread.place);
        return;
    }
    unsigned direction = transfer.is_in ? SSP21_RECEIVED : SSP21_SENT;
    UsbEndpoint *endpoint = &device->endpoints[direction][transfer.endpoint];
    Span bytes = SPAN_NONE;
    if (!endpoint->line) {
        bool is_ftdi =
            transfer.is_in && (ftdi_has_status(transfer.data) || input->variant & SSP21_IS_FTDI);
        endpoint->votes += is_ftdi ? 1 : -1;
        endpoint->framing = endpoint->votes > 0 ? FRAMING_FTDI : FRAMING_PLAIN;
        bytes = probe_endpoint(scratch, endpoint, &transfer);
    }
    if (bytes.data) {
        endpoint->line = line_of_other_endpoint(device, direction, transfer.endpoint);
        endpoint->line = endpoint->line ? endpoint->line : new_line(usb, number);
    } else {
        bytes = serial_bytes(scratch, &transfer, endpoint->framing);
    }
    if (endpoint->line && (bytes.size || transfer.missing)) {
        ssp21_link_take_record(&(Ssp21Source){flow, endpoint->line, direction, 0}, bytes,
                               transfer.missing, false);
    } else if (!endpoint->line) {
        if (!endpoint->unread)
            endpoint->unread = stream_open(flow_stream(flow, direction), &unread, NULL);
        stream_write(endpoint->unread, bytes, transfer.missing);
    }
}

static void free_usb(Engine *engine, void *state)
{
    Usb *usb = state;
    for (unsigned i = 0; usb->lines && i < usb->lines->len; i++)
        ssp21_channel_clear(engine, usb->lines->pdata[i]);
    g_clear_pointer(&usb->lines, g_ptr_array_unref);
    g_clear_pointer(&usb->devices, g_hash_table_unref);
}

const Layer ssp21_usb_layer = {
    .protocol = &ssp21_protocol,
    .read_packet = read_usb,
    .flow_state_size = sizeof(Usb),
    .free_flow_state = free_usb,
};
