/* Writes pcapng (draft-ietf-opsawg-pcapng) one packet at a time.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/output.h"

typedef enum {
    LINKTYPE_ETHERNET = 1,
    LINKTYPE_RTAC_SERIAL = 250,
} LinkType;

typedef struct {
    Output *output;
    Arena *scratch; /* the caller clears it between packets, as often as it likes */
    uint64_t now;   /* microseconds since 1970 */
    uint64_t packets;
    uint32_t interfaces;
} Pcapng;

void pcapng_begin(Pcapng *file, const char *comment);
/* Returns the number of the interface. */
uint32_t pcapng_add_interface(Pcapng *file, LinkType type, const char *name);
/* The packet is `headers` and then `payload`. `comment` may be NULL. Moves the clock on a little.
 */
void pcapng_add_packet(Pcapng *file, uint32_t interface_id, Span headers, Span payload,
                       const char *comment);
