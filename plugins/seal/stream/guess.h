/* How sure a carrier is that some bytes are its own.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

typedef enum {
    SEAL_NO,
    SEAL_MAYBE,  /* more bytes would tell */
    SEAL_LIKELY, /* enough, unless another dissector has the port */
    SEAL_SURE,
} SealGuess;
