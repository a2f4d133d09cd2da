/* Where the messages of the protected protocol begin and end. SSP21 cuts its user data anywhere,
 * and does not say what it carries.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

typedef enum {
    SSP21_INNER_UNKNOWN,
    SSP21_INNER_DNP3,
    SSP21_INNER_MODBUS_RTU,
    SSP21_INNER_MODBUS_TCP,
    SSP21_INNER_IEC101,
    SSP21_INNER_IEC104,
    SSP21_INNERS,
} Ssp21Inner;

static inline bool ssp21_inner_is_iec(Ssp21Inner inner)
{
    return inner == SSP21_INNER_IEC101 || inner == SSP21_INNER_IEC104;
}

/* Which way a Modbus PDU can go, judged by its size. */
#define SSP21_MODBUS_QUERY 1U
#define SSP21_MODBUS_RESPONSE 2U

typedef struct {
    Ssp21Inner protocol; /* unknown for bytes that are no message, and for an incomplete one */
    size_t size;         /* if above what was given, that many are needed for another look */
    unsigned directions;
} Ssp21InnerPdu;

/* The first message in `bytes`, which are not empty. `expected` is the protocol of the one before,
 * if there was one. */
Ssp21InnerPdu ssp21_inner_cut(Span bytes, Ssp21Inner expected);
