/* Space Packets (CCSDS 133.0-B) and Encapsulation Packets (CCSDS 133.1-B) that hold bundles or LTP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

#define CCSDS_IDLE_APID 0x7ff
#define CCSDS_COUNT_MASK 0x3fff
#define CCSDS_LARGEST_SPACE_DATA 65536

typedef enum {
    CCSDS_SPACE_PACKET,
    CCSDS_ENCAPSULATION_PACKET,
} CcsdsKind;

/* A Space Packet's sequence flags. */
typedef enum {
    CCSDS_CONTINUATION,
    CCSDS_FIRST,
    CCSDS_LAST,
    CCSDS_UNSEGMENTED,
} CcsdsSequence;

/* An Encapsulation Packet's protocol id. */
enum {
    CCSDS_PROTOCOL_IDLE = 0,
    CCSDS_PROTOCOL_LTP = 1,
    CCSDS_PROTOCOL_BUNDLES = 4,
};

typedef enum {
    CCSDS_CARGO_UNKNOWN,
    CCSDS_CARGO_BUNDLE,
    CCSDS_CARGO_LTP,
} CcsdsCargo;

/* How a mission fills the data field. Nothing in a packet says so, so it is found by content. */
typedef struct {
    CcsdsCargo cargo;
    size_t secondary_size; /* of the secondary header, such as a time code */
    bool has_crc;          /* the last two bytes are the packet's CRC-16, as uD3TN sends it */
} CcsdsLayout;

typedef struct {
    CcsdsKind kind;
    Span header;   /* the primary one */
    uint64_t size; /* of the whole packet */
    Span bytes;    /* as many of them as there are */
    CcsdsSequence sequence;
    uint16_t channel; /* the APID, or the protocol id */
    uint16_t count;
    bool has_secondary_header;
} CcsdsPacket;

typedef enum {
    CCSDS_NO,
    CCSDS_MAYBE,  /* more bytes would tell */
    CCSDS_LIKELY, /* as far as it is there, it holds the start of a bundle, or an LTP segment */
    CCSDS_SURE,
} CcsdsMatch;

/* Reads the header at the start of `bytes`. It gives CCSDS_SURE for any that is well formed. */
CcsdsMatch ccsds_read(Span bytes, CcsdsPacket *packet);
/* Whether the packet shows what it holds. `layout` is set unless that is CCSDS_NO or CCSDS_MAYBE.
 */
CcsdsMatch ccsds_find_layout(Arena *arena, const CcsdsPacket *packet, CcsdsLayout *layout);
/* Both of these, for the packet at the start of `bytes`. */
CcsdsMatch ccsds_match(Arena *arena, Span bytes);

/* How many of the last bytes to keep after ccsds_find() has found nothing. */
#define CCSDS_LOOKBACK 128
/* The offset of the first packet that holds the start of a bundle, or the size if there is none. */
size_t ccsds_find(Arena *arena, Span bytes);

/* The part of the data field that holds the cargo. */
Span ccsds_cargo(const CcsdsPacket *packet, const CcsdsLayout *layout);
/* Whether the last two bytes of a whole packet are its CRC. */
bool ccsds_has_sound_crc(const CcsdsPacket *packet);

/* Writes a packet with the `kind`, `channel`, `sequence` and `count` of `like`. A Space Packet has
 * from 1 to CCSDS_LARGEST_SPACE_DATA bytes of data. */
void ccsds_write(Writer *out, const CcsdsPacket *like, Span data);
