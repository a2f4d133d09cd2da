/* SSP21 through a USB serial adapter. Wireshark's FTDI dissector passes no data on, so the bulk
 * transfers are read after Wireshark has had the packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/carriers/carriers.h"

#include "plugins/ssp21/core/wire/usb.h"
#include "plugins/ssp21/fields.h"
#include "plugins/ssp21/link.h"

#define ENDPOINTS 16

typedef enum {
    FRAMING_PLAIN,
    FRAMING_FTDI,
    FRAMINGS,
} Framing;

/* The end of the data so far, if it may be the start of a header. */
typedef struct {
    uint8_t bytes[SSP21_HEADER_SIZE];
    size_t size;
    const SealFrames *frames;
} Prefix;

typedef struct {
    Prefix prefixes[FRAMINGS];
    int64_t votes;        /* the transfers that look like FTDI's, less those that do not */
    uint32_t passed_over; /* a frame with a damaged link frame, or one among other bytes; or 0 */

    uint32_t claimed_in; /* or 0 */
    Framing framing;
    Ssp21Channel *line;
} Endpoint;

typedef struct {
    uint32_t number;
    Endpoint *endpoints[SSP21_SIDES][ENDPOINTS]; /* by direction */
} Device;

typedef struct {
    UsbTransfer usb;
    unsigned direction;
    Device *device;
    Endpoint *endpoint;
} Transfer;

static dissector_handle_t handle;
static wmem_map_t *devices;
static const char *const serial_protocols[] = {"usb", "usbcom", "ftdi-ft", "data"};

static bool form_of(const packet_info *pinfo, UsbCaptureForm *form)
{
    if (pinfo->rec->rec_type != REC_TYPE_PACKET)
        return false;
    switch (pinfo->rec->rec_header.packet_header.pkt_encap) {
    case WTAP_ENCAP_USB_LINUX:
        *form = USB_USBMON;
        return true;
    case WTAP_ENCAP_USB_LINUX_MMAPPED:
        *form = USB_USBMON_PADDED;
        return true;
    case WTAP_ENCAP_USBPCAP:
        *form = USB_USBPCAP;
        return true;
    default:
        return false;
    }
}

/* A disk or a network adapter may carry frames too, among bytes of its own. */
static bool is_of_another_class(const packet_info *pinfo)
{
    bool is_inside_usb = false;
    for (wmem_list_frame_t *it = wmem_list_head(pinfo->layers); it; it = wmem_list_frame_next(it)) {
        const char *name =
            proto_get_protocol_filter_name(GPOINTER_TO_INT(wmem_list_frame_data(it)));
        bool is_serial = false;
        for (size_t i = 0; i < G_N_ELEMENTS(serial_protocols); i++)
            is_serial |= strcmp(name, serial_protocols[i]) == 0;
        if (is_inside_usb && !is_serial && !g_str_has_prefix(name, "seal"))
            return true;
        is_inside_usb |= is_serial;
    }
    return false;
}

static void find_endpoint(Transfer *transfer)
{
    uint32_t number = (uint32_t)transfer->usb.bus << 16 | transfer->usb.device;
    Device *device = wmem_map_lookup(devices, GUINT_TO_POINTER(number));
    if (!device) {
        device = wmem_new0(wmem_file_scope(), Device);
        device->number = number;
        wmem_map_insert(devices, GUINT_TO_POINTER(number), device);
    }
    Endpoint **endpoint = &device->endpoints[transfer->direction][transfer->usb.endpoint];
    if (!*endpoint)
        *endpoint = wmem_new0(wmem_file_scope(), Endpoint);
    transfer->device = device;
    transfer->endpoint = *endpoint;
}

static bool serves(const Device *device, unsigned direction, const Ssp21Channel *line)
{
    for (unsigned i = 0; i < ENDPOINTS; i++)
        if (device->endpoints[direction][i] && device->endpoints[direction][i]->line == line)
            return true;
    return false;
}

/* An adapter may have several ports. Each has an IN and an OUT endpoint, with the same number or
 * neighbouring ones; FTDI's are 1 and 2, then 3 and 4. */
static Ssp21Channel *line_for(const Transfer *transfer)
{
    int own = transfer->usb.endpoint;
    Ssp21Channel *nearest = NULL;
    int least = INT_MAX;
    for (int i = 0; i < ENDPOINTS; i++) {
        const Endpoint *other = transfer->device->endpoints[!transfer->direction][i];
        int distance = 2 * ABS(i - own) + ((i + 1) / 2 != (own + 1) / 2);
        if (other && other->line && distance < least &&
            !serves(transfer->device, transfer->direction, other->line)) {
            nearest = other->line;
            least = distance;
        }
    }
    return nearest ? nearest : ssp21_new_line(transfer->device->number);
}

static Span serial_bytes(const Transfer *transfer, Framing framing, packet_info *pinfo)
{
    return framing == FRAMING_FTDI
               ? ftdi_without_status(seal_packet_arena(pinfo), transfer->usb.data)
               : transfer->usb.data;
}

static Span after_prefix(const Prefix *prefix, Span bytes, packet_info *pinfo)
{
    return prefix->size
               ? span_join(seal_packet_arena(pinfo), span(prefix->bytes, prefix->size), bytes)
               : bytes;
}

static void claim(const Transfer *transfer, packet_info *pinfo)
{
    Endpoint *endpoint = transfer->endpoint;
    endpoint->claimed_in = pinfo->num;
    endpoint->line = line_for(transfer);
    if (endpoint->passed_over)
        seal_note_finding(pinfo, ssp21.findings, FINDING_UNCHECKED,
                          "Frame %u has an SSP21 frame with damaged bytes, and came before this "
                          "USB endpoint was recognised",
                          endpoint->passed_over);
}

static void try_to_claim(const Transfer *transfer, packet_info *pinfo)
{
    Endpoint *endpoint = transfer->endpoint;
    bool is_ftdi = transfer->usb.is_in && (ftdi_has_status(transfer->usb.data) ||
                                           proto_is_frame_protocol(pinfo->layers, "ftdi-ft"));
    endpoint->votes += is_ftdi ? 1 : -1;
    endpoint->framing = endpoint->votes > 0 ? FRAMING_FTDI : FRAMING_PLAIN;
    for (Framing framing = 0; framing < FRAMINGS; framing++) {
        Prefix *prefix = &endpoint->prefixes[framing];
        Span fresh = serial_bytes(transfer, framing, pinfo);
        Span bytes = after_prefix(prefix, fresh, pinfo);
        size_t first = framing == endpoint->framing ? ssp21_frame_find(bytes) : bytes.size;
        if (first < bytes.size && (!first || ssp21_is_only_frames(span_from(bytes, first)))) {
            claim(transfer, pinfo);
            return;
        }
        if (first < bytes.size || ssp21_starts_with_damaged_header(bytes))
            endpoint->passed_over = pinfo->num;
        if (!fresh.size)
            continue;
        Span kept = transfer->usb.missing ? SPAN_EMPTY : ssp21_frame_partial_header(bytes);
        const SealFrames *earlier = kept.size > fresh.size ? prefix->frames : NULL;
        prefix->frames = kept.size ? seal_frames_add(earlier, pinfo->num) : NULL;
        prefix->size = kept.size;
        span_copy(prefix->bytes, kept);
    }
}

static int dissect_usb(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *data)
{
    const Transfer *transfer = data;
    Ssp21Carrier carrier = {
        .channel = transfer->endpoint->line, .direction = transfer->direction, .root = root};
    SealView record = seal_view(tvb, pinfo);
    ssp21_dissect_record(&carrier, &record);
    return (int)MAX(tvb_captured_length(tvb), 1);
}

static void deliver(Transfer *transfer, const SealView *record, proto_tree *root)
{
    packet_info *pinfo = record->pinfo;
    const Endpoint *endpoint = transfer->endpoint;
    Span bytes = serial_bytes(transfer, endpoint->framing, pinfo);
    if (endpoint->claimed_in == pinfo->num) {
        bytes = after_prefix(&endpoint->prefixes[endpoint->framing], bytes, pinfo);
        seal_depend_on(pinfo, endpoint->prefixes[endpoint->framing].frames);
    }
    size_t missing = transfer->usb.missing;
    if (!bytes.size && !missing)
        return;
    tvbuff_t *tvb =
        span_contains(record->bytes, bytes) && !missing
            ? seal_subset(record, bytes)
            : seal_new_cut_view(record, bytes, missing, bytes.size ? "Serial data" : NULL).tvb;
    call_dissector_only(handle, tvb, pinfo, root, transfer);
}

static void after_packet(packet_info *pinfo, proto_tree *root)
{
    UsbCaptureForm form;
    if (!form_of(pinfo, &form) || !pinfo->data_src || !seal_protocol_is_on(ssp21.proto))
        return;
    SealView record = seal_view(get_data_source_tvb(pinfo->data_src->data), pinfo);
    Transfer transfer = {0};
    if (!usb_transfer_read(form, record.bytes, &transfer.usb))
        return;
    transfer.direction = transfer.usb.is_in ? SSP21_RECEIVED : SSP21_SENT;
    find_endpoint(&transfer);
    const Endpoint *endpoint = transfer.endpoint;
    if (!endpoint->claimed_in && !PINFO_FD_VISITED(pinfo) && !is_of_another_class(pinfo))
        try_to_claim(&transfer, pinfo);
    if (endpoint->claimed_in && endpoint->claimed_in <= pinfo->num)
        deliver(&transfer, &record, root);
}

static bool has_claim(const Device *device)
{
    for (unsigned direction = 0; direction < SSP21_SIDES; direction++)
        for (unsigned i = 0; i < ENDPOINTS; i++)
            if (device->endpoints[direction][i] && device->endpoints[direction][i]->claimed_in)
                return true;
    return false;
}

static void note_unclaimed(void *number G_GNUC_UNUSED, void *value, void *unused G_GNUC_UNUSED)
{
    static const Reason unclaimed = REASON("An SSP21 frame with damaged bytes is not checked, "
                                           "since its USB endpoint was never recognised");
    const Device *device = value;
    for (unsigned direction = 0; direction < SSP21_SIDES; direction++) {
        for (unsigned i = 0; i < ENDPOINTS; i++) {
            const Endpoint *endpoint = device->endpoints[direction][i];
            if (endpoint && endpoint->passed_over && !endpoint->claimed_in && has_claim(device))
                seal_note_leftover(endpoint->passed_over, ssp21.findings, &unclaimed);
        }
    }
}

static void note_leftovers(Arena *scratch G_GNUC_UNUSED)
{
    wmem_map_foreach(devices, note_unclaimed, NULL);
}

void ssp21_register_usb(void)
{
    handle = create_dissector_handle(dissect_usb, ssp21.proto);
    devices =
        wmem_map_new_autoreset(wmem_epan_scope(), wmem_file_scope(), g_direct_hash, g_direct_equal);
    seal_after_packet(after_packet);
    seal_at_end_of_capture(note_leftovers);
}
