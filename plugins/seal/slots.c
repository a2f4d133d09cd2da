/* What the first pass decided about each PDU. Wireshark's per-frame data would take five times the
 * memory, so the slots are one list, in the order of the capture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/proto_data.h>

#define SLOTS_PER_PAGE 1024
#define LANES 4

typedef struct {
    uint32_t frame;
    uint32_t fingerprint;
    void *decided;
} Slot;

/* In pages, so that a slot stays where it is. */
typedef struct SealSlots {
    wmem_array_t *pages;
    size_t count;
    uint64_t seed; /* unknown to whoever made the capture */
} Slots;

static Slot *slot_at(const Slots *slots, size_t index)
{
    Slot **page = wmem_array_index(slots->pages, (unsigned)(index / SLOTS_PER_PAGE));
    return &(*page)[index % SLOTS_PER_PAGE];
}

static uint64_t mix(uint64_t sum, uint64_t word)
{
    return (sum ^ sum >> 32 ^ word) * UINT64_C(0x9e3779b97f4a7c15);
}

static uint32_t fingerprint_of(const Slots *slots, int proto, Span pdu)
{
    uint64_t sum = mix(slots->seed, (uint64_t)proto << 32 ^ pdu.size);
    uint64_t lanes[LANES] = {sum, sum, sum, sum};
    uint64_t words[LANES];
    for (; pdu.size; pdu = span_from(pdu, sizeof words)) {
        if (pdu.size >= sizeof words) {
            memcpy(words, pdu.data, sizeof words);
        } else {
            memset(words, 0, sizeof words);
            span_copy(words, pdu);
        }
        for (size_t i = 0; i < LANES; i++)
            lanes[i] = mix(lanes[i], words[i]);
    }
    for (size_t i = 0; i < LANES; i++)
        sum = mix(sum, lanes[i]);
    return (uint32_t)(mix(sum, 0) >> 32);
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
        p_add_proto_data(wmem_file_scope(), pinfo, seal->proto, SEAL_KEY_STRAY_SLOT + ordinal,
                         stray);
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

/* Wireshark may hand over a frame's PDUs in another order than on the first pass, so the search
 * starts at the PDU's own place and goes round. One PDU's verdict is never shown for another. */
static Slot *find_slot(const Slots *slots, packet_info *pinfo, unsigned ordinal,
                       uint32_t fingerprint)
{
    size_t first = first_of_frame(slots, pinfo->num);
    size_t count = first_of_frame(slots, pinfo->num + 1) - first;
    for (size_t i = 0; i < count; i++) {
        Slot *slot = slot_at(slots, first + (ordinal + i) % count);
        if (slot->fingerprint == fingerprint)
            return slot;
    }
    Slot *stray =
        p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, SEAL_KEY_STRAY_SLOT + ordinal);
    return stray && stray->fingerprint == fingerprint ? stray : NULL;
}

void **seal_pdu_slot(packet_info *pinfo, int proto, Span pdu)
{
    if (seal->shows_nothing)
        return wmem_new0(pinfo->pool, void *);
    if (!seal->slots) {
        seal->slots = wmem_new(wmem_file_scope(), Slots);
        *seal->slots = (Slots){wmem_array_new(wmem_file_scope(), sizeof(Slot *)), 0,
                               (uint64_t)g_random_int() << 32 | g_random_int()};
    }
    unsigned ordinal = seal_packet(pinfo)->pdu_count++;
    Slot blank = {pinfo->num, fingerprint_of(seal->slots, proto, pdu), NULL};
    if (!PINFO_FD_VISITED(pinfo)) {
        Slot *slot = add_slot(seal->slots, pinfo, ordinal);
        *slot = blank;
        return &slot->decided;
    }
    Slot *slot = find_slot(seal->slots, pinfo, ordinal, blank.fingerprint);
    return slot ? &slot->decided : wmem_new0(pinfo->pool, void *);
}

void seal_forget_slots(void)
{
    seal->slots = NULL;
}
