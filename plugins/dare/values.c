/* Shows the JSON values of a header or trailer, each at its bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/values.h"

#include "base/bounds.h"
#include "base/text.h"
#include "plugins/dare/core/wire/eds.h"
#include "plugins/dare/room.h"

#define PREVIEW_BYTES 24
/* A signed header may hold encoded metadata; deeper than that, encoded objects stay bytes. */
#define DEEPEST_ENCODING 2

typedef struct {
    SealView view;
    Arena *arena;
    const DareResult *result;
    bool *is_cut;       /* set if some member finds no room */
    unsigned encodings; /* how many encoded objects enclose the value */
    bool is_opaque;     /* names do not have their usual meaning */
    bool is_in_index;
} Scope;

static dissector_handle_t certificate_handle;

SealView dare_view_of(const SealView *view, Span bytes, const char *name)
{
    return span_contains(view->bytes, bytes) ? *view : seal->new_view(view, bytes, name);
}

void dare_values_handoff(void)
{
    certificate_handle =
        dissector_get_string_handle(find_dissector_table("ber.syntax"), "Certificate");
}

static void add_value(proto_tree *tree, const Scope *scope, const JsonValue *value,
                      const DareMemberInfo *info);

static void add_children(proto_item *item, const Scope *scope, const JsonValue *parent,
                         const DareMemberInfo *list_info)
{
    proto_tree *tree = proto_item_add_subtree(item, dare.value_tree);
    for (const JsonValue *value = parent->first; value; value = value->next) {
        if (!dare_has_room_for_members(tree)) {
            *scope->is_cut = true;
            return;
        }
        const DareMemberInfo *info = list_info;
        if (parent->type == JSON_OBJECT)
            info = scope->is_opaque ? NULL : dare_member_named(value->name);
        if (scope->is_in_index && info == &dare_members[DARE_INDEX])
            info = &dare_members[DARE_LISTED_INDEX];
        add_value(tree, scope, value, info);
    }
}

static const char *describe(Arena *arena, const JsonValue *value)
{
    switch (value->type) {
    case JSON_NULL:
        return "null";
    case JSON_BOOLEAN:
        return value->number ? "true" : "false";
    case JSON_INTEGER:
        return arena_printf(arena, "%s%" PRIu64, value->negative ? "-" : "", value->number);
    case JSON_STRING:
        return text_printable(arena, value->bytes, DARE_LABEL_SIZE);
    case JSON_ARRAY:
        return arena_printf(arena, "list of %" PRIu64, value->number);
    case JSON_OBJECT:
        return "object";
    default:
        break;
    }
    /* A JSON-D number has a code before it, and is shown as its bytes. */
    if (value->type == JSON_NUMBER && span_tail(value->raw, value->bytes.size + 1).data[0] < 0x80 &&
        g_utf8_validate_len((const char *)value->bytes.data, value->bytes.size, NULL))
        return text_printable(arena, value->bytes, DARE_LABEL_SIZE);
    return arena_printf(arena, "%s%s", hex_encode(arena, span_head(value->bytes, PREVIEW_BYTES)),
                        value->bytes.size > PREVIEW_BYTES ? "..." : "");
}

static void add_other(proto_tree *tree, const Scope *scope, const JsonValue *value)
{
    const char *name = text_printable(scope->arena, value->name, DARE_LABEL_SIZE);
    proto_item *item = seal_add_string(tree, dare.other, &scope->view, value->raw, name);
    proto_item_set_text(item, "%s%s%s", name, value->name.data ? ": " : "",
                        describe(scope->arena, value));
    Scope inside = *scope;
    inside.is_opaque = true;
    if (value->first)
        add_children(item, &inside, value, NULL);
}

/* Only frames up to this one are linked, so that every pass shows the same. */
static void add_link(proto_item *item, const Scope *scope, const JsonValue *value, DareEntryKey key)
{
    const DareResult *result = scope->result;
    const DareEntry *target =
        result->ledger ? dare_ledger_find(result->ledger, key, value->number) : NULL;
    if (target && target->position <= result->entry->position &&
        !(key == DARE_BY_POSITION && target->is_displaced)) {
        if (key == DARE_BY_POSITION)
            proto_item_append_text(item, " (index %" PRIu64 ")", target->index);
        seal_generated(seal_add_uint(proto_item_add_subtree(item, dare.value_tree),
                                     dare.linked_frame, &scope->view, value->raw, target->packet));
    }
}

static void add_sequence(proto_tree *tree, const Scope *scope, const JsonValue *value, Span bytes)
{
    DareEds eds;
    if (!dare_eds_read(scope->arena, bytes, &eds))
        return;
    const struct {
        int field;
        Span bytes;
    } parts[] = {{dare.eds_prefix, eds.prefix}, {dare.eds_body, eds.body}, {dare.eds_tag, eds.tag}};
    for (size_t i = 0; i < G_N_ELEMENTS(parts); i++)
        if (parts[i].bytes.size)
            seal_add_bytes(tree, parts[i].field, &scope->view,
                           span_contains(scope->view.bytes, parts[i].bytes) ? parts[i].bytes
                                                                            : value->raw,
                           parts[i].bytes);
}

static void add_encoded_object(proto_item *item, const Scope *scope, Span bytes, const char *name)
{
    const JsonValue *object =
        scope->encodings < DEEPEST_ENCODING ? dare_parse_object(scope->arena, bytes) : NULL;
    if (!object || !object->first)
        return;
    Scope inside = *scope;
    inside.view = dare_view_of(&scope->view, bytes, name);
    inside.encodings++;
    add_children(item, &inside, object, NULL);
}

static void add_certificate(proto_item *item, const Scope *scope, Span bytes)
{
    SealView view = dare_view_of(&scope->view, bytes, "X.509 certificate");
    bool was_writable = col_get_writable(view.pinfo->cinfo, -1);
    col_set_writable(view.pinfo->cinfo, -1, false);
    seal->call(certificate_handle, seal_subset(&view, bytes), view.pinfo,
               proto_item_add_subtree(item, dare.value_tree), NULL);
    col_set_writable(view.pinfo->cinfo, -1, was_writable);
}

static bool add_bytes(proto_tree *tree, const Scope *scope, const JsonValue *value,
                      DareMember member)
{
    Span bytes = json_binary(scope->arena, value);
    if (!bytes.data)
        return false;
    proto_item *item = seal_add_bytes(tree, dare.members[member], &scope->view, value->raw, bytes);
    if (member == DARE_ANNOTATIONS || member == DARE_CLOAKED)
        add_sequence(proto_item_add_subtree(item, dare.value_tree), scope, value, bytes);
    else if (member == DARE_SIGNED || member == DARE_CONTENT_META_DATA)
        add_encoded_object(item, scope, bytes,
                           member == DARE_SIGNED ? "Signed header" : "Content metadata");
    else if (member == DARE_X5 && bytes.size && certificate_handle)
        add_certificate(item, scope, bytes);
    return true;
}

static void add_number(proto_tree *tree, const Scope *scope, const JsonValue *value,
                       DareMember member)
{
    proto_item *item =
        seal_add_uint(tree, dare.members[member], &scope->view, value->raw, value->number);
    if (member == DARE_TREE_POSITION || member == DARE_INDEX_POSITION || member == DARE_POSITION)
        add_link(item, scope, value, DARE_BY_POSITION);
    else if (member == DARE_LISTED_INDEX)
        add_link(item, scope, value, DARE_BY_INDEX);
}

/* False if the value is not of the member's type. */
static bool add_known(proto_tree *tree, const Scope *scope, const JsonValue *value,
                      const DareMemberInfo *info)
{
    DareMember member = (DareMember)(info - dare_members);
    int field = dare.members[member];
    if (value->type == JSON_ARRAY) {
        proto_item *item = seal_add_item(tree, dare.list, &scope->view, value->raw);
        proto_item_set_text(item, "%s: %s",
                            text_printable(scope->arena, value->name, DARE_LABEL_SIZE),
                            describe(scope->arena, value));
        add_children(item, scope, value, info);
    } else if (value->type == JSON_OBJECT && info->type >= DARE_OBJECT) {
        Scope inside = *scope;
        inside.is_opaque = info->type == DARE_OPAQUE;
        inside.is_in_index |= member == DARE_CONTAINER_INDEX;
        add_children(seal_add_item(tree, field, &scope->view, value->raw), &inside, value, NULL);
    } else if (value->type == JSON_STRING && info->type == DARE_TEXT) {
        seal_add_string(tree, field, &scope->view, value->raw,
                        text_printable(scope->arena, value->bytes, 4 * KIB));
    } else if (value->type == JSON_BOOLEAN && info->type == DARE_FLAG) {
        seal_add_uint(tree, field, &scope->view, value->raw, value->number);
    } else if (value->type == JSON_INTEGER && !value->negative && info->type == DARE_NUMBER) {
        add_number(tree, scope, value, member);
    } else {
        return info->type == DARE_BYTES && add_bytes(tree, scope, value, member);
    }
    return true;
}

static void add_value(proto_tree *tree, const Scope *scope, const JsonValue *value,
                      const DareMemberInfo *info)
{
    if (!info || !add_known(tree, scope, value, info))
        add_other(tree, scope, value);
}

void dare_add_members(proto_tree *tree, const SealView *view, const JsonValue *object,
                      const DareResult *result)
{
    if (!tree)
        return;
    bool is_cut = false;
    Scope scope = {.view = *view,
                   .arena = seal->packet_arena(view->pinfo),
                   .result = result,
                   .is_cut = &is_cut};
    add_children(tree, &scope, object, NULL);
    if (is_cut)
        seal_generated(
            seal_add_string(tree, dare.omitted, view, SPAN_NONE,
                            "Further members; this packet's tree needs the room for checks"));
}
