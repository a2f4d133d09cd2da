/* The first bytes of TCP streams that no heuristic has claimed yet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/unclaimed.h"

#include "base/bounds.h"

#define SLOTS 251

/* Found by ports, hosts and sequence number: looking up the conversation would slow all other
 * traffic. */
typedef struct {
    uint32_t ports;
    unsigned hosts; /* a hash */
    uint32_t next_sequence;
    size_t size;
    uint8_t *bytes; /* in file scope, once the slot has been used */
} Slot;

static Slot slots[SLOTS];

static void forget_slots(void)
{
    memset(slots, 0, sizeof slots);
}

void seal_register_unclaimed(void)
{
    register_cleanup_routine(forget_slots);
}

static uint32_t ports_of(const packet_info *pinfo)
{
    return pinfo->srcport << 16 | pinfo->destport;
}

static unsigned hosts_of(const packet_info *pinfo)
{
    return add_address_to_hash(add_address_to_hash(0, &pinfo->src), &pinfo->dst);
}

static Slot *slot_for(const packet_info *pinfo, uint32_t sequence)
{
    return &slots[(ports_of(pinfo) + hosts_of(pinfo) + sequence) % SLOTS];
}

void seal_keep_unclaimed(const packet_info *pinfo, uint32_t next_sequence, Span bytes)
{
    if (!bytes.size || bytes.size > LIMIT_UNCLAIMED_SIZE)
        return;
    Slot *slot = slot_for(pinfo, next_sequence);
    *slot = (Slot){ports_of(pinfo), hosts_of(pinfo), next_sequence, bytes.size,
                   slot->bytes ? slot->bytes : wmem_alloc(wmem_file_scope(), LIMIT_UNCLAIMED_SIZE)};
    span_copy(slot->bytes, bytes);
}

Span seal_unclaimed_before(const packet_info *pinfo, uint32_t sequence)
{
    const Slot *slot = slot_for(pinfo, sequence);
    return slot->ports == ports_of(pinfo) && slot->next_sequence == sequence &&
                   slot->hosts == hosts_of(pinfo)
               ? span(slot->bytes, slot->size)
               : SPAN_NONE;
}
