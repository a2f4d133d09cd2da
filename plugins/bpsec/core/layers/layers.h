/* BPSec in the engine: the convergence layers, and the units that they give a display.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"
#include "plugins/bpsec/core/verify/result.h"

extern const Protocol bpsec_protocol;

extern const Layer bpsec_tcpcl_layer;
extern const Layer bpsec_stcp_layer;
extern const Layer bpsec_mtcp_layer;
extern const Layer bpsec_datagram_layer; /* bundles as they are, UDPCL 2 and LTP */
extern const Layer bpsec_ccsds_layer;    /* Space Packets and Encapsulation Packets in a stream */
extern const Layer bpsec_ccsds_datagram_layer;
extern const Layer bpsec_ltp_layer; /* records of LTP, as on Ethernet */
/* Bundles one after another: a body, or a record that the host's dissector shows. It is the layer
 * of every bundle's unit, too. */
extern const Layer bpsec_bundle_layer;
/* A record of bundles in hex or base64. */
extern const Layer bpsec_text_layer;

typedef enum {
    /* Of bpsec_bundle_layer. */
    BPSEC_UNIT_BUNDLE = UNIT_PIECE + 1, /* it has a BpsecRecord, and a BpsecReport as `parsed` */
    BPSEC_UNIT_VERSION_6,
    BPSEC_UNIT_NO_BUNDLE,
    /* Of STCP, MTCP and CCSDS packets, in a piece. */
    BPSEC_UNIT_HEADER, /* or a whole CCSDS packet, which has a CcsdsLayout */
    BPSEC_UNIT_BAD_HEADER,
    BPSEC_UNIT_START_OF_BUNDLE,
    BPSEC_UNIT_END_OF_BUNDLE,
    /* Of bpsec_text_layer: the decoded bytes. */
    BPSEC_UNIT_TEXT,
} BpsecUnitKind;

/* The parts of a bundle that findings are about, in the order in which they are told. */
typedef enum {
    BPSEC_PART_FAULT,
    BPSEC_PART_OPERATION, /* that of the check before it */
    BPSEC_PART_BUNDLE,
    BPSEC_PART_COPY, /* as one of several, or as a status report */
    BPSEC_PART_NESTED,
    BPSEC_PART_FRAGMENT,
    BPSEC_PART_BLOCK, /* plus the index of a security block in the report */
} BpsecPart;

typedef enum {
    BPSEC_ORIGIN_PACKET,   /* it fills one, so the host's dissector has had its turn */
    BPSEC_ORIGIN_TRANSFER, /* of TCPCL or LTP, which the host may or may not put together */
    BPSEC_ORIGIN_OURS,     /* a layer that the host does not know */
    BPSEC_ORIGIN_NESTED,   /* another's payload; the unit has no bytes */
    BPSEC_ORIGIN_FRAGMENTS,
} BpsecOrigin;

/* Frames, or 0. */
typedef struct {
    uint32_t previous_copy;
    uint32_t reported_bundle; /* of a status report */
} BpsecLinks;

typedef struct {
    const BpsecResult *result; /* NULL if it was not checked */
    BpsecLinks links;
    BpsecOrigin origin;
    uint32_t block_count; /* that could be read */
    bool verifies_alone;  /* of a fragment: an operation on its payload does */
    size_t first_data;    /* the offset of the first block data that is not empty; or 0 */
} BpsecRecord;
