/* Passes a pcapng stream on in whole blocks, so that another can follow it wherever it ends. It
 * counts the frames, and says what the capture has dropped. The packets are Wireshark's to read.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/feed/feed.h"
#include "cli/feed/pcap_walk.h"
#include "keyfile/embedded.h"

/* A writer that has added nothing for this long is not in the middle of writing a packet. */
#define PAUSES_UNTIL_IDLE (1000 / WAKE_INTERVAL_MS)

/* Starts zeroed, but for the first five. */
typedef struct {
    Feed *feed;
    const char *name; /* for remarks */
    /* Nothing follows this stream, so any other format, or damage, is passed on as it is. */
    bool is_alone;
    bool is_live; /* so what the capture has dropped is said */
    /* Its writer cannot wait. If this much waits for tshark, packets are dropped. 0 if it can. */
    size_t most_queued;

    bool is_closed; /* the capturing program has written its closing statistics */

    /* Private. */
    GByteArray *held; /* the start of the next block */
    PcapngHead section;
    PcapWalk pcap;
    unsigned pauses; /* since the last bytes */
    bool has_section;
    bool is_lost;        /* where the next block begins is not known */
    uint64_t our_drops;  /* that are not told yet */
    uint64_t told_drops; /* of the capturing program, on its worst interface */
} Blocks;

/* No bytes stand for a pause of WAKE_INTERVAL_MS. */
void blocks_take(Blocks *blocks, Span bytes);
/* Says so if the stream ended inside a block, unless the feed was stopped while its writer
 * may have been busy with that block. */
void blocks_end(Blocks *blocks);
