/* What the plugins have registered: their protocols, and how each layer is switched and shown.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <stdlib.h>
#include <wsutil/str_util.h>

#define MOST_ROWS 16

typedef struct {
    SealProtocol given;
    SealFindings findings;
} ProtocolRow;

static SealFindings common_findings;
static ProtocolRow protocols[MOST_ROWS];
static SealDisplayRow displays[MOST_ROWS];
static SealCarrier carriers[MOST_ROWS];
static size_t protocol_count;
static size_t display_count;
static size_t carrier_count;

static SealFindings register_findings(int proto, const char *name, const Protocol *protocol,
                                      size_t count)
{
    static const int severities[] = {
        [SEVERITY_NOTE] = PI_NOTE, [SEVERITY_WARNING] = PI_WARN, [SEVERITY_ERROR] = PI_ERROR};
    wmem_allocator_t *scope = wmem_epan_scope();
    SealFindings findings = {ascii_strdown_inplace(wmem_strdup(scope, name)),
                             wmem_alloc_array(scope, expert_field, count)};
    ei_register_info *experts = wmem_alloc_array(scope, ei_register_info, count);
    for (unsigned i = 0; i < count; i++) {
        const FindingType *type = event_finding_type(protocol, i);
        const char *field = wmem_strdup_printf(scope, "%s.finding.%s", findings.prefix, type->tag);
        int group = type->severity == SEVERITY_NOTE ? PI_PROTOCOL : PI_SECURITY;
        findings.experts[i] = (expert_field)EI_INIT;
        experts[i] =
            (ei_register_info){&findings.experts[i],
                               {field, group, severities[type->severity], type->summary, EXPFILL}};
    }
    expert_register_field_array(expert_register_protocol(proto), experts, (int)count);
    return findings;
}

void seal_register_common_findings(void)
{
    common_findings = register_findings(host.proto, "seal", NULL, FINDING_UNCHECKED + 1);
}

void seal_add_protocol(const SealProtocol *protocol)
{
    g_assert(protocol_count < MOST_ROWS);
    const Protocol *core = protocol->protocol;
    protocols[protocol_count++] = (ProtocolRow){
        *protocol, register_findings(protocol->proto, core->name, core, core->finding_count)};
}

void seal_add_display(const SealDisplay *display)
{
    g_assert(display_count < MOST_ROWS);
    displays[display_count++] =
        (SealDisplayRow){*display, create_dissector_handle(seal_dissect_units,
                                                           display->proto ? display->proto : -1)};
}

void seal_add_carrier(const SealCarrier *carrier)
{
    g_assert(carrier_count < MOST_ROWS);
    carriers[carrier_count++] = *carrier;
}

static SealBool decline(tvbuff_t *tvb G_GNUC_UNUSED, packet_info *pinfo G_GNUC_UNUSED,
                        proto_tree *root G_GNUC_UNUSED, void *data G_GNUC_UNUSED)
{
    return false;
}

const heur_dtbl_entry_t *seal_add_switch(const char *title, const char *name, int proto)
{
    register_heur_dissector_list(name, host.proto);
    heur_dissector_add(name, decline, title, name, proto, HEURISTIC_ENABLE);
    return find_heur_dissector_by_unique_short_name(name);
}

const SealFindings *seal_findings_of(const Protocol *protocol)
{
    for (size_t i = 0; i < protocol_count; i++)
        if (protocols[i].given.protocol == protocol)
            return &protocols[i].findings;
    return &common_findings;
}

const SealDisplayRow *seal_display_of(const Layer *layer)
{
    for (size_t i = 0; i < display_count; i++)
        if (displays[i].display.layer == layer)
            return &displays[i];
    return NULL;
}

const SealCarrier *seal_carrier_at(size_t index)
{
    return index < carrier_count ? &carriers[index] : NULL;
}

const SealCarrier *seal_carrier_of(const Layer *layer)
{
    for (size_t i = 0; i < carrier_count; i++)
        if (carriers[i].layer == layer)
            return &carriers[i];
    return NULL;
}

static bool is_on(const SealCarrier *carrier)
{
    return carrier->heuristic->enabled && proto_is_protocol_enabled(carrier->heuristic->protocol);
}

static int compare_names(const void *first, const void *second)
{
    return strcmp(((const ProtocolRow *)first)->given.protocol->name,
                  ((const ProtocolRow *)second)->given.protocol->name);
}

void seal_equip_engine(Engine *engine)
{
    /* The order in which plugins load differs from one file system to another. */
    qsort(protocols, protocol_count, sizeof *protocols, compare_names);
    for (const ProtocolRow *row = protocols; row < protocols + protocol_count; row++) {
        if (!seal_protocol_is_on(row->given.proto))
            continue;
        engine_add_protocol(engine, row->given.protocol);
        if (row->given.configure)
            row->given.configure(engine);
    }
    for (size_t i = 0; i < carrier_count; i++)
        if (!is_on(&carriers[i]))
            engine_switch_off(engine, carriers[i].layer);
}

bool seal_needs_dissectors(void)
{
    bool are_needed = false;
    for (size_t i = 0; i < carrier_count; i++)
        are_needed |= !is_on(&carriers[i]);
    for (size_t i = 0; i < protocol_count; i++)
        are_needed |= protocols[i].given.opens_payloads && protocols[i].given.opens_payloads();
    return are_needed;
}

void seal_tell_protocols_of_packet(packet_info *pinfo)
{
    for (size_t i = 0; i < protocol_count; i++)
        if (protocols[i].given.after_packet)
            protocols[i].given.after_packet(pinfo);
}
