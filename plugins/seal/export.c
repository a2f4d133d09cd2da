/* Export Objects, and the export of clear PDUs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/exported_pdu.h>
#include <epan/funnel.h>
#include <epan/tap.h>
#include <wsutil/exported_pdu_tlvs.h>
#include <wsutil/report_message.h>

#include "base/text.h"

#define SHOWN_SIZE 100
#define SHOWN_PROBLEMS 20
#define LEFT_OUT "left out: its check failed"

static struct {
    int object_tap;
    int pdu_tap;
    uint64_t withheld; /* payloads left out */
    uint64_t cut;
    const SealCollector *collector; /* once it has been given a part */
} exports;

/* In a packet's list, an object with neither a name nor a key is one of these. */
typedef struct {
    SealObject object;
    const SealCollector *collector;
    const void *part;
} PartObject;

export_object_entry_t *seal_add_object(export_object_list_t *list, const packet_info *pinfo,
                                       const SealObject *object)
{
    export_object_entry_t *entry = g_new(export_object_entry_t, 1);
    *entry = (export_object_entry_t){
        .pkt_num = pinfo->num,
        .hostname = g_strdup(object->sender),
        .content_type = g_strdup(object->content_type),
        .filename = g_strdup(object->name),
        .payload_len = object->payload.size,
        .payload_data = g_memdup2(object->payload.data, object->payload.size),
    };
    list->add_entry(list->gui_data, entry);
    return entry;
}

static bool has_windows(void)
{
    const funnel_ops_t *operations = funnel_get_funnel_ops();
    return operations && operations->new_dialog;
}

static SealObject object_of(packet_info *pinfo, const char *sender, Span name, Span content_type,
                            Span payload)
{
    Arena *arena = seal_packet_arena(pinfo);
    const char *safe = text_file_name(arena, name);
    /* The frame number keeps a name from the wire from being a device's, or a file's that matters.
     */
    return (SealObject){
        .sender = text_printable(arena, span_text(sender ? sender : ""), SHOWN_SIZE),
        .name = arena_printf(arena, "frame%u-%s", pinfo->num, *safe ? safe : "payload.bin"),
        .content_type = content_type.size ? text_printable(arena, content_type, SHOWN_SIZE)
                                          : "application/octet-stream",
        .payload = payload,
    };
}

static void list_part(void *list, packet_info *pinfo, const PartObject *part)
{
    exports.collector = part->collector;
    SealFile file = part->collector->take(seal_packet_arena(pinfo), part->part);
    if (!file.name.data || (!file.content.data && !has_windows()))
        return;
    SealObject object =
        file.content.data
            ? object_of(pinfo, file.sender, file.name, SPAN_NONE, file.content)
            : object_of(pinfo, file.sender, span_text("left-out"), span_text(LEFT_OUT), SPAN_EMPTY);
    const char *own_name = text_file_name(seal_packet_arena(pinfo), file.name);
    if (file.content.data && file.has_own_name && *own_name)
        object.name = own_name;
    seal_add_object(list, pinfo, &object);
}

static tap_packet_status list_objects(void *list, packet_info *pinfo,
                                      G_GNUC_UNUSED epan_dissect_t *edt, const void *data,
                                      G_GNUC_UNUSED tap_flags_t flags)
{
    for (const SealObject *object = ((const SealPacket *)data)->objects; object;
         object = object->next) {
        if (object->key)
            seal_add_key_object(list, pinfo, object->key);
        else if (object->name)
            seal_add_object(list, pinfo, object);
        else
            list_part(list, pinfo, (const PartObject *)object);
    }
    return TAP_PACKET_REDRAW;
}

static void tell_problem(const char *problem, void *count)
{
    if (++*(uint64_t *)count <= SHOWN_PROBLEMS && !has_windows())
        report_warning("Sealshark: %s", problem);
}

static void finish_collecting(void)
{
    uint64_t count = 0;
    if (exports.collector)
        g_steal_pointer(&exports.collector)->finish(tell_problem, &count);
    if (count > SHOWN_PROBLEMS && !has_windows())
        report_warning("Sealshark: and likewise for %" PRIu64 " more files",
                       count - SHOWN_PROBLEMS);
}

/* No tap is told when an export ends, but tshark closes the capture right after. */
static void tell_what_is_lacking(void)
{
    uint64_t withheld = exports.withheld;
    uint64_t cut = exports.cut;
    exports.withheld = exports.cut = 0;
    finish_collecting();
    if (has_windows())
        return;
    if (withheld)
        report_warning("Sealshark left out %" PRIu64 " payload%s whose own digest, MAC or "
                       "signature failed",
                       withheld, withheld == 1 ? "" : "s");
    if (cut)
        report_warning("Sealshark cut %" PRIu64 " payload%s to the 256 KiB that a pcapng record "
                       "takes; Export Objects writes them whole",
                       cut, cut == 1 ? "" : "s");
}

void seal_register_exports(void)
{
    exports.object_tap = register_export_object(host.proto, list_objects, finish_collecting);
    register_cleanup_routine(tell_what_is_lacking);
}

bool seal_exporting_objects(void)
{
    return have_tap_listener(exports.object_tap);
}

static void queue(packet_info *pinfo, const void *object, size_t size)
{
    SealPacket *packet = seal_packet(pinfo);
    SealObject *added = wmem_memdup(pinfo->pool, object, size);
    if (packet->last_object) {
        packet->last_object->next = added;
    } else {
        packet->objects = added;
        tap_queue_packet(exports.object_tap, pinfo, packet);
    }
    packet->last_object = added;
}

void seal_export_object(packet_info *pinfo, const char *sender, Span name, Span content_type,
                        Span payload)
{
    if (!seal_exporting_objects())
        return;
    SealObject object = object_of(pinfo, sender, name, content_type, payload);
    queue(pinfo, &object, sizeof object);
}

void seal_export_part(packet_info *pinfo, const SealCollector *collector, const void *part)
{
    if (seal_exporting_objects())
        queue(pinfo, &(PartObject){.collector = collector, .part = part}, sizeof(PartObject));
}

void seal_export_key(packet_info *pinfo, const Key *key)
{
    if (seal_exporting_objects())
        queue(pinfo, &(SealObject){.key = key}, sizeof(SealObject));
}

bool seal_exporting_pdus(void)
{
    if (!exports.pdu_tap)
        exports.pdu_tap = find_tap_id(EXPORT_PDU_TAP_NAME_LAYER_7);
    return have_tap_listener(exports.pdu_tap);
}

void seal_export_pdu(packet_info *pinfo, const char *dissector, tvbuff_t *tvb)
{
    if (!seal_exporting_pdus())
        return;
    const exp_pdu_data_item_t *with_addresses[] = {
        &exp_pdu_data_src_ip,
        &exp_pdu_data_dst_ip,
        &exp_pdu_data_port_type,
        &exp_pdu_data_src_port,
        &exp_pdu_data_dst_port,
        &exp_pdu_data_orig_frame_num,
        NULL,
    };
    exp_pdu_data_t *pdu =
        export_pdu_create_tags(pinfo, dissector, EXP_PDU_TAG_DISSECTOR_NAME, with_addresses);
    /* A record past this size would end the export. */
    unsigned room = WTAP_MAX_PACKET_SIZE_STANDARD - (unsigned)pdu->tlv_buffer_len;
    exports.cut += tvb_captured_length(tvb) > room && !PINFO_FD_VISITED(pinfo);
    pdu->tvb_captured_length = MIN(tvb_captured_length(tvb), room);
    pdu->tvb_reported_length = tvb_reported_length(tvb);
    pdu->pdu_tvb = tvb;
    tap_queue_packet(exports.pdu_tap, pinfo, pdu);
}

void seal_withhold(packet_info *pinfo, const char *sender, unsigned kinds)
{
    bool is_object = kinds & SEAL_EXPORT_OBJECTS && seal_exporting_objects();
    bool is_pdu = kinds & SEAL_EXPORT_PDUS && seal_exporting_pdus();
    exports.withheld += (is_object || is_pdu) && !PINFO_FD_VISITED(pinfo);
    /* The GUI's list is where its user looks, so there each gets an empty row. */
    if (is_object && has_windows())
        seal_export_object(pinfo, sender, span_text("left-out"), span_text(LEFT_OUT), SPAN_EMPTY);
}
