/* What the first pass decided about each PDU. Wireshark's per-frame data would take five times the
 * memory, so the slots are one list, in the order of the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/proto_data.h>

#define STRAY_KEYS 0x80000000U /* below these, the keys of per-frame data are stream.c's */
#define SLOTS_PER_PAGE 1024
#define FINGERPRINT_SIZE 32

typedef struct {
    uint32_t frame;
    uint32_t fingerprint;
    void *decided;
} Slot;

/* In pages, so that a slot stays where it is. */
typedef struct SealSlots {
    wmem_array_t *pages;
    size_t count;
} Slots;

static Slot *slot_at(const Slots *slots, size_t index)
{
    Slot **page = wmem_array_index(slots->pages, (unsigned)(index / SLOTS_PER_PAGE));
    return &(*page)[index % SLOTS_PER_PAGE];
}

/* Of a PDU's size and its two ends, where its counters and its tag are. */
static uint32_t fingerprint_of(int proto, Span pdu)
{
    uint64_t words[2][FINGERPRINT_SIZE / sizeof(uint64_t)] = {{0}};
    span_copy(words[0], span_head(pdu, FINGERPRINT_SIZE));
    span_copy(words[1], span_tail(pdu, FINGERPRINT_SIZE));
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t sum = ((uint64_t)proto << 32 ^ pdu.size) * odd;
    for (size_t end = 0; end < 2; end++)
        for (size_t i = 0; i < G_N_ELEMENTS(words[end]); i++)
            sum = (sum ^ sum >> 32 ^ words[end][i]) * odd;
    return (uint32_t)(sum >> 32);
}

/* The index of the first slot of this frame, or of a later one. */
static size_t first_of_frame(const Slots *slots, uint32_t frame)
{
    size_t low = 0;
    for (size_t high = slots->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (slot_at(slots, middle)->frame < frame)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static Slot *add_slot(Slots *slots, packet_info *pinfo, unsigned ordinal)
{
    uint32_t frame = pinfo->num;
    /* If the user stops a redissection, the rest is first seen in the order of clicks. */
    if (slots->count && frame < slot_at(slots, slots->count - 1)->frame) {
        Slot *stray = wmem_new(wmem_file_scope(), Slot);
        p_add_proto_data(wmem_file_scope(), pinfo, seal->proto, STRAY_KEYS + ordinal, stray);
        return stray;
    }
    /* After a read filter has dropped a frame, the next has the same number. */
    while (ordinal == 0 && slots->count && slot_at(slots, slots->count - 1)->frame == frame)
        slots->count--;
    if (slots->count / SLOTS_PER_PAGE == wmem_array_get_count(slots->pages)) {
        Slot *page = wmem_alloc_array(wmem_file_scope(), Slot, SLOTS_PER_PAGE);
        wmem_array_append_one(slots->pages, page);
    }
    return slot_at(slots, slots->count++);
}

static Slot *find_slot(const Slots *slots, packet_info *pinfo, unsigned ordinal)
{
    size_t index = first_of_frame(slots, pinfo->num) + ordinal;
    if (index < slots->count && slot_at(slots, index)->frame == pinfo->num)
        return slot_at(slots, index);
    return p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, STRAY_KEYS + ordinal);
}

void **seal_pdu_slot(packet_info *pinfo, int proto, Span pdu)
{
    if (!seal->slots) {
        seal->slots = wmem_new(wmem_file_scope(), Slots);
        *seal->slots = (Slots){wmem_array_new(wmem_file_scope(), sizeof(Slot *)), 0};
    }
    unsigned ordinal = seal_packet(pinfo)->pdu_count++;
    Slot blank = {pinfo->num, fingerprint_of(proto, pdu), NULL};
    if (!PINFO_FD_VISITED(pinfo)) {
        Slot *slot = add_slot(seal->slots, pinfo, ordinal);
        *slot = blank;
        return &slot->decided;
    }
    /* One PDU's verdict must never be shown for another. */
    Slot *slot = find_slot(seal->slots, pinfo, ordinal);
    if (slot && slot->fingerprint == blank.fingerprint)
        return &slot->decided;
    return wmem_new0(pinfo->pool, void *);
}

void seal_forget_slots(void)
{
    seal->slots = NULL;
}
