/* What follows a TCP or UDP header. Most payloads are only looked at, so one gets no tvb of its own
 * until it is to be shown.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

typedef struct {
    packet_info *pinfo;
    Span bytes;
    size_t cut;      /* how many bytes after these the snapshot length took */
    SealView within; /* the segment or datagram */
} SealPayload;

/* The size on the wire. */
static inline size_t seal_payload_size(const SealPayload *payload)
{
    return payload->bytes.size + payload->cut;
}

/* For a tvb that holds nothing but the payload. */
static inline SealPayload seal_payload_of(tvbuff_t *tvb, packet_info *pinfo)
{
    SealView view = seal_view(tvb, pinfo);
    return (SealPayload){pinfo, view.bytes, seal_missing(&view), view};
}

static inline SealView seal_payload_view(const SealPayload *payload)
{
    const SealView *within = &payload->within;
    if (!span_contains(within->bytes, payload->bytes))
        return seal_new_cut_view(within, payload->bytes, payload->cut, NULL);
    tvbuff_t *tvb =
        tvb_new_subset_length(within->tvb, (int)span_offset(within->bytes, payload->bytes),
                              (int)seal_payload_size(payload));
    return (SealView){tvb, payload->bytes, payload->pinfo};
}
