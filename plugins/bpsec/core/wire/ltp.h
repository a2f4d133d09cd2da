/* The segments of the Licklider Transmission Protocol (RFC 5326).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/datagram_layers.h"

#define LTP_PORT 1113

typedef enum {
    LTP_DATA,
    LTP_OTHER_CLIENT, /* data that is not for the bundle protocol */
    LTP_REPORT,
    LTP_CANCEL_FROM_SENDER,
    LTP_CANCEL_FROM_RECEIVER,
    LTP_CANCEL_TAKEN,    /* the sender acknowledges the receiver's */
    LTP_ACKNOWLEDGEMENT, /* any other */
} LtpKind;

typedef struct {
    LtpKind kind;
    Span bytes;
    DatagramPiece piece; /* of any other kind, only `engine` and `id` */
    uint8_t reason;      /* of a cancellation */
    /* Of a report: the first bytes that the receiver lacks, if it lacks any. */
    uint64_t hole_start;
    uint64_t hole_end;
} LtpSegment;

/* Takes the next segment off `*rest`, after which the snapshot length took `missing` bytes. If
 * there is none, it leaves `*rest` alone. */
bool ltp_next(Span *rest, size_t missing, LtpSegment *segment);

/* Whether that reason shows that the sender had asked for a report. */
bool ltp_reason_follows_checkpoint(uint8_t reason);
/* Why a session was cancelled, in words. */
const char *ltp_reason_name(uint8_t reason);
