/* What RFC 9171 requires of the blocks of a secured bundle. No MAC or tag need show a breach, and
 * yet a receiver may drop the bundle for it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "plugins/bpsec/core/verify/verify.h"

#define PAYLOAD_NUMBER 1

const Reason *bpsec_find_bad_crc(Arena *arena, const Bundle *bundle)
{
    static const Reason primary =
        REASON("The primary block fails its CRC, so a receiver deletes the bundle");
    if (!bundle_crc_is_right(arena, bundle->primary.raw, bundle->primary.crc))
        return &primary;
    for (size_t i = 0; i < bundle->count; i++) {
        const BundleBlock *block = &bundle->blocks[i];
        if (!bundle_crc_is_right(arena, block->raw, block->crc))
            return reason_new(arena,
                              "Block %" PRIu64 " fails its CRC, so a receiver deletes the bundle",
                              block->number);
    }
    return NULL;
}

static const Reason *find_bad_layout(Arena *arena, const Bundle *bundle)
{
    static const Reason no_payload = REASON("The bundle has no payload block");
    static const Reason not_last = REASON("The payload is not the last block");
    for (size_t i = 0; i < bundle->count; i++)
        for (size_t earlier = 0; bundle->blocks[i].number && earlier < i; earlier++)
            if (bundle->blocks[earlier].number == bundle->blocks[i].number)
                return reason_new(arena, "Two blocks have the block number %" PRIu64,
                                  bundle->blocks[i].number);
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    if (!payload)
        return bundle->fault ? NULL : &no_payload;
    if (payload->number != PAYLOAD_NUMBER)
        return reason_new(arena, "The payload has the block number %" PRIu64 ", not 1",
                          payload->number);
    return payload == &bundle->blocks[bundle->count - 1] ? NULL : &not_last;
}

static bool has_number_zero(const Bundle *bundle)
{
    for (size_t i = 0; i < bundle->count; i++)
        if (bundle->blocks[i].number == 0 && bundle->blocks[i].type != BLOCK_PAYLOAD)
            return true;
    return false;
}

static bool has_long_encoding(const BpsecReport *report)
{
    for (size_t i = 0; i < report->block_count; i++)
        if (!report->blocks[i].fault && cbor_form_of(report->blocks[i].data) == CBOR_LONG_HEADS)
            return true;
    return !report->bundle->fault && cbor_form_of(report->bundle->raw) == CBOR_LONG_HEADS;
}

/* A fragment leaves this to its whole bundle. */
static bool lacks_age(const Bundle *bundle)
{
    return bundle->primary.creation_time == 0 && !bundle->fault &&
           !(bundle->primary.flags & BUNDLE_FLAG_FRAGMENT) && !bundle_find_type(bundle, BLOCK_AGE);
}

void bpsec_review_blocks(Arena *arena, BpsecReport *report)
{
    static const Reason number_zero = REASON(
        "A block has the primary block's number, as in ION's fragments", .rule = BPSEC_RULE(33));
    const Bundle *bundle = report->bundle;
    const Reason *bad_crc = bpsec_find_bad_crc(arena, bundle);
    const Reason *bad_layout = find_bad_layout(arena, bundle);
    if (bad_crc)
        finding_add(arena, &report->findings, BPSEC_BAD_CRC, NO_PLACE, bad_crc);
    if (bad_layout)
        finding_add(arena, &report->findings, BPSEC_BAD_BLOCK_LAYOUT, NO_PLACE, bad_layout);
    if (has_number_zero(bundle))
        finding_add(arena, &report->findings, BPSEC_BLOCK_NUMBER_ZERO, NO_PLACE, &number_zero);
    if (has_long_encoding(report))
        finding_add(arena, &report->findings, BPSEC_LONG_ENCODING, NO_PLACE, NULL);
    if (lacks_age(bundle))
        finding_add(arena, &report->findings, BPSEC_NO_AGE_BLOCK, NO_PLACE, NULL);
}
