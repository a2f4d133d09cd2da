/* Export Objects, and the export of clear PDUs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/export_object.h>
#include <epan/exported_pdu.h>
#include <epan/tap.h>
#include <wsutil/exported_pdu_tlvs.h>

#include "base/text.h"

#define SHOWN_SIZE 100

/* A payload, or else a derived key. */
typedef struct {
    const char *sender;
    const char *name;
    const char *content_type;
    Span payload;
    const Key *key;
} Object;

static export_object_entry_t *add_entry(export_object_list_t *list, const packet_info *pinfo,
                                        const Object *object)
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

/* The GUI has no -z, so there the derived keys are one more object, which grows as they come. */
static void add_key(export_object_list_t *list, const packet_info *pinfo, const Key *key)
{
    static const Object key_file = {
        .sender = "", .name = "derived.keys", .content_type = "text/plain"};
    static GHashTable *seen;
    static int row;
    export_object_entry_t *entry = seen ? list->get_entry(list->gui_data, row) : NULL;
    if (!entry || strcmp(entry->filename, key_file.name) != 0) {
        g_clear_pointer(&seen, g_hash_table_unref);
        seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
        for (row = 0; list->get_entry(list->gui_data, row);)
            row++;
        entry = add_entry(list, pinfo, &key_file);
    }
    g_autoptr(GString) line = g_string_new(NULL);
    seal_list_key(line, seen, key);
    if (line->len) {
        entry->payload_data = g_realloc(entry->payload_data, entry->payload_len + line->len);
        memcpy(entry->payload_data + entry->payload_len, line->str, line->len);
        entry->payload_len += line->len;
    }
}

static tap_packet_status add_object(void *list, packet_info *pinfo,
                                    G_GNUC_UNUSED epan_dissect_t *edt, const void *data,
                                    G_GNUC_UNUSED tap_flags_t flags)
{
    const Object *object = data;
    if (object->key)
        add_key(list, pinfo, object->key);
    else
        add_entry(list, pinfo, object);
    return TAP_PACKET_REDRAW;
}

void seal_register_exports(void)
{
    seal->object_tap = register_export_object(seal->proto, add_object, NULL);
}

bool seal_exporting_objects(void)
{
    return have_tap_listener(seal->object_tap);
}

static void queue(packet_info *pinfo, const Object *object)
{
    tap_queue_packet(seal->object_tap, pinfo, wmem_memdup(pinfo->pool, object, sizeof *object));
}

void seal_export_object(packet_info *pinfo, const char *sender, Span name, Span content_type,
                        Span payload)
{
    if (!seal_exporting_objects())
        return;
    Arena *arena = seal_packet_arena(pinfo);
    const char *safe = text_file_name(arena, name);
    /* The frame number keeps a name from the wire from being a device's, or a file's that matters.
     */
    queue(pinfo,
          &(Object){
              .sender = text_printable(arena, span_text(sender ? sender : ""), SHOWN_SIZE),
              .name = arena_printf(arena, "frame%u-%s", pinfo->num, *safe ? safe : "payload.bin"),
              .content_type = content_type.size ? text_printable(arena, content_type, SHOWN_SIZE)
                                                : "application/octet-stream",
              .payload = payload,
          });
}

void seal_export_key(packet_info *pinfo, const Key *key)
{
    if (seal_exporting_objects())
        queue(pinfo, &(Object){.key = key});
}

bool seal_exporting_pdus(void)
{
    if (!seal->pdu_tap)
        seal->pdu_tap = find_tap_id(EXPORT_PDU_TAP_NAME_LAYER_7);
    return have_tap_listener(seal->pdu_tap);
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
    pdu->tvb_captured_length = tvb_captured_length(tvb);
    pdu->tvb_reported_length = tvb_reported_length(tvb);
    pdu->pdu_tvb = tvb;
    tap_queue_packet(seal->pdu_tap, pinfo, pdu);
}
