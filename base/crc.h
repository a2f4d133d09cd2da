/* The cyclic redundancy checks of the protocols and of what they carry.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    CRC_16_X25,   /* BPv7 CRC type 1 */
    CRC_32C,      /* BPv7 CRC type 2 */
    CRC_32_SSP21, /* SSP21 link layer */
    CRC_16_DNP3,
    CRC_16_MODBUS,
    CRC_16_CCSDS, /* of Space Packets and transfer frames */
    CRC_32_IEEE,  /* of CFDP */
    CRC_KINDS,
} CrcKind;

uint32_t crc_of(CrcKind kind, Span bytes);

/* Whether damage to one or two neighbouring bytes, among `size` bytes and their SSP21 CRC, explains
 * that the computed and the stored CRC differ in the bits of `difference`. */
bool crc_ssp21_is_off_by_a_burst(uint32_t difference, size_t size);
