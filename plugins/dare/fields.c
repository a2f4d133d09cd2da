/* The fields, subtrees and findings of the `dare` protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/fields.h"

#include "plugins/dare/core/findings.h"

DareFields dare;

static const struct {
    int *id;
    const char *name;
    const char *label;
    enum ftenum type;
    const char *blurb;
} own_fields[] = {
    {&dare.wrapper, "wrapper", "Wrapper", FT_STRING, "The name of the object around the message"},
    {&dare.header, "header", "Header", FT_NONE, NULL},
    {&dare.trailer, "trailer", "Trailer", FT_NONE, NULL},
    {&dare.list, "list", "List", FT_NONE, NULL},
    {&dare.other, "member", "Other member", FT_STRING,
     "The name of a member that is unknown, or whose value has an unexpected type"},
    {&dare.omitted, "omitted", "Not shown", FT_STRING,
     "What was checked, but left out of a tree that has too many items"},
    {&dare.position, "position", "Position in the container", FT_UINT64,
     "The offset of the frame's first byte"},
    {&dare.forward_length, "forward_length", "Forward length", FT_UINT64, NULL},
    {&dare.reverse_length, "reverse_length", "Reverse length", FT_UINT64, NULL},
    {&dare.record_length, "record_length", "Record length", FT_UINT64, NULL},
    {&dare.garbage, "debris", "Unreadable bytes", FT_BYTES, NULL},
    {&dare.ciphertext, "ciphertext", "Encrypted payload", FT_BYTES, NULL},
    {&dare.mac, "mac", "Payload MAC", FT_BYTES, NULL},
    {&dare.payload, "payload", "Payload", FT_BYTES,
     "In the clear, whether it was sent so or decrypted"},
    {&dare.payload_size, "payload_size", "Payload size", FT_UINT64, "Of the clear payload"},
    {&dare.annotation, "annotation", "Annotation", FT_BYTES,
     "In the clear, whether it was sent so or decrypted"},
    {&dare.cloaked, "cloaked.clear", "Cloaked header (clear)", FT_BYTES, NULL},
    {&dare.eds_prefix, "eds.prefix", "Salt prefix", FT_BYTES, NULL},
    {&dare.eds_body, "eds.body", "Body", FT_BYTES, NULL},
    {&dare.eds_tag, "eds.tag", "MAC", FT_BYTES, NULL},
    {&dare.form, "form", "Form", FT_STRING, "The rule by which a digest or signature verified"},
    {&dare.linked_frame, "linked_frame", "Points to", FT_FRAMENUM,
     "The packet that holds the container frame at this position or index"},
    {&dare.exchange_frame, "exchange_frame", "Key exchange in", FT_FRAMENUM, NULL},
    {&dare.first_break, "first_break", "First break at index", FT_UINT64,
     "The first container frame that was changed, or that follows a removed one"},
    {&dare.first_break_frame, "first_break_frame", "First break in", FT_FRAMENUM, NULL},
};

static hf_register_info describe(int *id, const char *name, const char *label, enum ftenum type,
                                 const char *blurb)
{
    *id = -1;
    const char *filter = wmem_strdup_printf(wmem_epan_scope(), "dare.%s", name);
    int display = type == FT_UINT64 ? BASE_DEC : BASE_NONE;
    return (hf_register_info){id, {label, filter, type, display, NULL, 0, blurb, HFILL}};
}

void dare_register_fields(void)
{
    static const enum ftenum types[] = {
        [DARE_TEXT] = FT_STRING,  [DARE_BYTES] = FT_BYTES, [DARE_NUMBER] = FT_UINT64,
        [DARE_FLAG] = FT_BOOLEAN, [DARE_OBJECT] = FT_NONE, [DARE_OPAQUE] = FT_NONE,
    };
    dare.proto = proto_register_protocol("Data At Rest Encryption", "DARE", "dare");
    dare.members = wmem_alloc_array(wmem_epan_scope(), int, dare_member_count);
    hf_register_info *fields = wmem_alloc_array(wmem_epan_scope(), hf_register_info,
                                                G_N_ELEMENTS(own_fields) + dare_member_count);
    int count = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(own_fields); i++)
        fields[count++] = describe(own_fields[i].id, own_fields[i].name, own_fields[i].label,
                                   own_fields[i].type, own_fields[i].blurb);
    for (size_t i = 0; i < dare_member_count; i++)
        fields[count++] = describe(&dare.members[i], dare_members[i].field, dare_members[i].label,
                                   types[dare_members[i].type], NULL);
    proto_register_field_array(dare.proto, fields, count);

    static int *const subtrees[] = {&dare.envelope_tree, &dare.value_tree};
    dare.envelope_tree = dare.value_tree = -1;
    proto_register_subtree_array(subtrees, G_N_ELEMENTS(subtrees));
}
