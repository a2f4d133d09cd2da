/* The units that a packet completes, in a layer that Wireshark decodes itself.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/units.h"

#include <epan/proto_data.h>

#include "plugins/seal/shared.h"

typedef struct {
    const uint8_t *copy; /* NULL if the unit lies in the segment or datagram, at `offset` */
    size_t offset;
    size_t size;
    const SealFrames *frames;
    SealRecover recover;
} Unit;

/* What the first pass found. */
typedef struct {
    wmem_array_t *units; /* or NULL */
    bool is_all;
} List;

struct SealWatch {
    SealView transport;
    uint32_t key;
    List *list;       /* or NULL */
    bool *is_shown;   /* for each unit */
    unsigned unshown; /* no unit before this one is */
    bool may_spare;
    Span kept;
    SealWatch *outer;
};

SealWatch *seal_watch_begin(const SealView *transport)
{
    packet_info *pinfo = transport->pinfo;
    SealPacket *packet = seal_packet(pinfo);
    SealWatch *watch = wmem_new(pinfo->pool, SealWatch);
    *watch = (SealWatch){.transport = *transport,
                         .key = SEAL_KEY_UNITS + packet->watch_count++,
                         .outer = packet->watch};
    if (PINFO_FD_VISITED(pinfo))
        watch->list = p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, watch->key);
    packet->watch = watch;
    return watch;
}

/* Without a display there is no later pass. */
static wmem_allocator_t *scope_of(const SealWatch *watch)
{
    return seal->shows_nothing ? watch->transport.pinfo->pool : wmem_file_scope();
}

static List *list_of(SealWatch *watch)
{
    if (!watch->list) {
        watch->list = wmem_new0(scope_of(watch), List);
        if (!seal->shows_nothing)
            p_add_proto_data(wmem_file_scope(), watch->transport.pinfo, seal->proto, watch->key,
                             watch->list);
    }
    return watch->list;
}

void seal_unit_found(packet_info *pinfo, Span bytes, const SealFrames *frames, SealRecover recover)
{
    SealWatch *watch = seal_packet(pinfo)->watch;
    List *list = list_of(watch);
    Unit unit = {.size = bytes.size, .frames = frames, .recover = recover};
    if (span_contains(watch->transport.bytes, bytes))
        unit.offset = span_offset(watch->transport.bytes, bytes);
    else if (span_contains(watch->kept, bytes))
        unit.copy = bytes.data;
    else
        unit.copy = wmem_memdup(scope_of(watch), bytes.data, bytes.size);
    if (!list->units)
        list->units = wmem_array_sized_new(scope_of(watch), sizeof unit, 1);
    wmem_array_append_one(list->units, unit);
}

Span seal_keep_units(packet_info *pinfo, Span bytes)
{
    SealWatch *watch = seal_packet(pinfo)->watch;
    watch->kept = arena_copy(seal_file_arena(), bytes);
    return watch->kept;
}

void seal_units_are_all(packet_info *pinfo)
{
    list_of(seal_packet(pinfo)->watch)->is_all = true;
}

void seal_spare_wireshark(packet_info *pinfo)
{
    seal_packet(pinfo)->watch->may_spare = seal->shows_nothing;
}

bool seal_watch_is_spared(const SealWatch *watch)
{
    return watch->may_spare && watch->list && watch->list->is_all;
}

static unsigned count_of(const SealWatch *watch)
{
    return watch->list && watch->list->units ? wmem_array_get_count(watch->list->units) : 0;
}

static Span bytes_of(const SealWatch *watch, const Unit *unit)
{
    return unit->copy ? span(unit->copy, unit->size)
                      : span_head(span_from(watch->transport.bytes, unit->offset), unit->size);
}

bool seal_is_watching(packet_info *pinfo)
{
    const SealWatch *watch = seal_packet(pinfo)->watch;
    return watch && watch->list;
}

bool seal_units_were_listed(packet_info *pinfo)
{
    return seal_packet(pinfo)->has_listed_units;
}

bool seal_unit_handed_over(packet_info *pinfo, Span bytes)
{
    if (!seal_is_watching(pinfo))
        return true;
    SealWatch *watch = seal_packet(pinfo)->watch;
    unsigned count = count_of(watch);
    if (!watch->is_shown)
        watch->is_shown = ARENA_ARRAY(seal_packet_arena(pinfo), bool, count);
    while (watch->unshown < count && watch->is_shown[watch->unshown])
        watch->unshown++;
    for (unsigned i = watch->unshown; i < count; i++) {
        const Unit *unit = wmem_array_index(watch->list->units, i);
        if (!watch->is_shown[i] && span_equal(bytes_of(watch, unit), bytes)) {
            watch->is_shown[i] = true;
            return true;
        }
    }
    return !watch->list->is_all;
}

void seal_watch_end(SealWatch *watch, proto_tree *root)
{
    const SealView *transport = &watch->transport;
    SealPacket *packet = seal_packet(transport->pinfo);
    packet->watch = NULL;
    packet->has_listed_units |= watch->list && watch->list->is_all;
    for (unsigned i = 0; i < count_of(watch); i++) {
        const Unit *unit = wmem_array_index(watch->list->units, i);
        seal_depend_on(transport->pinfo, unit->frames);
        if (watch->is_shown && watch->is_shown[i])
            continue;
        Span bytes = bytes_of(watch, unit);
        SealView view = unit->copy
                            ? seal_new_view(transport, bytes, "Reassembled by Sealshark")
                            : (SealView){seal_subset(transport, bytes), bytes, transport->pinfo};
        seal_trim_layers(transport->pinfo);
        unit->recover(&view, root);
    }
    packet->watch = watch->outer;
}
