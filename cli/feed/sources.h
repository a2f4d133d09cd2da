/* Where a feed's packets come from. Each of these is a FeedSource; series.h has one more.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/feed/feed.h"
#include "cli/verify/tshark.h"

/* The context of those that run Wireshark's other programs. */
typedef struct {
    const Tshark *tshark;
    TextList names;   /* of the file, the folder or the interfaces */
    TextList options; /* for dumpcap */
} FeedPlan;

/* whole_file.c. The context is a path. */

/* Only leaves the notes of a file that tshark reads by itself. */
void feed_inspect_file(Feed *feed, const void *path);
/* Standard input or a FIFO, to its end. */
void feed_from_pipe(Feed *feed, const void *path);
/* The same, and says what the capture has dropped. */
void feed_from_live_pipe(Feed *feed, const void *path);

/* growing.c. These go on until the feed is stopped. */

void feed_from_growing_file(Feed *feed, const void *context);
/* The files that the folder has, and those that it gets. */
void feed_from_ring(Feed *feed, const void *context);

/* interface.c */

void feed_from_interfaces(Feed *feed, const void *context);
