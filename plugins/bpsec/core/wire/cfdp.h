/* A PDU of the CCSDS File Delivery Protocol (CCSDS 727.0-B-5 §5), as far as it carries a file.
 * Spans point into the caller's buffer.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/bundle.h"

typedef enum {
    CFDP_METADATA,
    CFDP_FILE_DATA,
    CFDP_END_OF_FILE,
    CFDP_OTHER,
} CfdpKind;

typedef struct {
    CfdpKind kind;
    uint64_t entity; /* the sender of the file */
    uint64_t transaction;

    Span name; /* in metadata: the file's at the receiver; empty if there is no file */
    unsigned checksum_type;

    uint64_t offset; /* of file data */
    Span data;

    unsigned condition; /* at the end of the file: 0 unless the sender has cancelled it */
    uint32_t checksum;
    uint64_t size;
} CfdpPdu;

/* Whether the bundle goes to one of CFDP's two services. */
bool cfdp_is_destination(const BundlePrimary *primary);
/* False unless the bytes are exactly one PDU. */
bool cfdp_read(Span bytes, CfdpPdu *pdu);

typedef enum {
    CFDP_CHECKSUM_WRONG,
    CFDP_CHECKSUM_UNKNOWN,
    CFDP_CHECKSUM_RIGHT, /* or the sender has chosen to send none */
} CfdpChecksum;

CfdpChecksum cfdp_check(unsigned checksum_type, Span file, uint32_t checksum);
