/* Follows one direction of a TCPCL session on the first pass, and puts its transfers together.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/stream_layers.h"
#include "plugins/seal/stream/buffer.h"

typedef enum {
    TRANSFER_NONE,
    TRANSFER_OPEN,
    TRANSFER_PASSED, /* it lacks bytes, which has been reported; or it is of version 6 */
} TransferState;

/* Starts zeroed but for what the caller sets, in file scope. */
typedef struct {
    StreamLayer layer;
    bool expects_contact;
    bool is_adrift; /* it is not known where the next message starts */

    bool offers_tls;
    bool has_turned_to_tls; /* after which no bytes are taken */
    bool has_messages;
    bool has_version_6;
    bool has_version_7;

    /* Private. */
    SealBuffer header;
    SealBuffer bundle;
    TransferState state;
    uint64_t left; /* of the segment's data */
    bool ends_transfer;
} Transfers;

/* The bytes last for this call. `frames` are those of earlier packets. */
typedef void (*TransferFound)(packet_info *pinfo, Span bytes, const SealFrames *frames);

void transfers_take(Transfers *transfers, packet_info *pinfo, Span bytes, TransferFound found);
/* For bytes that the capture lacks, which the caller reports. */
void transfers_miss(Transfers *transfers, uint64_t size);
/* The detail of `unchecked` if the stream ends here, or NULL. */
const Reason *transfers_unfinished(const Transfers *transfers, Arena *arena);
