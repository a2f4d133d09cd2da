/* One view of TCP for all three protocols. It sees every segment, also those that Wireshark
 * withholds from dissectors as resent, out of order or already acknowledged. A carrier claims a
 * direction by its content, and then gets its bytes in order. What is missing is reported here, as
 * `unchecked`; the carrier only has to find its place again.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/frames.h"
#include "plugins/seal/stream/guess.h"

/* Bytes of a direction that nobody has claimed. */
typedef struct {
    packet_info *pinfo;
    Span bytes;
    bool starts_stream;
    bool lacks_start; /* the capture does, so the bytes may begin inside a unit */
    bool is_chosen;   /* TCP gave them to the carrier's handle, as after Decode As */
    bool is_inside; /* the carrier says that they are no start, which Wireshark's dissector needs */
    size_t keep_from; /* with SEAL_MAYBE, the carrier may say that it needs no earlier ones */
    bool is_glance;   /* nobody will claim them, so only the next member is asked for */
    bool shows_unit;  /* the carrier says that one of its units starts in them, beyond doubt */
} SealProbe;

typedef enum {
    SEAL_FOLLOWING,    /* the carrier lists every unit of this direction */
    SEAL_GLIMPSING,    /* Wireshark may find others */
    SEAL_LETTING_GO,   /* what follows is another protocol, such as TLS */
    SEAL_HANDING_BACK, /* so is all of this piece, which the carrier has not read */
} SealWatching;

typedef struct {
    SealView view; /* may be empty; for a carrier that only watches, it has no tvb of its own */
    unsigned side; /* 0 or 1 */
    uint64_t gap;  /* how many bytes before these are missing */
    size_t cut;    /* how many after them the snapshot length took */
    const SealFrames *frames; /* of the bytes, unless they are all this packet's */
    bool peer_has_gap;        /* on the first pass: they answer bytes that the capture lacks */
    bool is_first;            /* of this direction */
    bool starts_stream;
    bool is_last; /* the sender has closed the stream after it */
} SealPiece;

typedef struct SealTcpCarrier {
    const char *unit; /* "SSP21 frame" */
    size_t largest_unit;
    const SealFindings *findings;
    const heur_dtbl_entry_t *heuristic; /* that switches recognition off */
    SealGuess (*recognise)(SealProbe *probe);
    bool answers_glances; /* that routine sets the probe's `shows_unit` */

    /* The state starts zeroed. With `takes_both`, a claim is on both directions, which share it. */
    size_t state_size;
    bool takes_both;
    /* The detail of `unchecked` if the direction ends here, or NULL. */
    const Reason *(*unfinished)(const void *state, unsigned side, Arena *arena);

    /* A carrier either dissects the stream, on every pass, through a handle that calls
     * seal_tcp_dissect() ... */
    dissector_handle_t handle;
    void (*dissect)(void *state, const SealPiece *piece, proto_tree *root);

    /* ... or leaves that to Wireshark, and on the first pass lists the units for units.h. */
    SealWatching (*watch)(void *state, const SealPiece *piece);
    dissector_handle_t
        wireshark_handle;      /* is no rival, and gets a stream that is watched from its start */
    bool may_be_unprotected;   /* losses count only once seal_tcp_protect() is called */
    bool never_glimpses_again; /* once it follows protected units, Wireshark finds no others */
    bool (*shows_unit)(Span bytes); /* may be set: whether any bytes, in no order, call for that */

    /* Private. */
    struct SealTcpCarrier *next;
} SealTcpCarrier;

/* Call at handoff. The carrier lasts for good. */
void seal_tcp_add_carrier(SealTcpCarrier *carrier);

/* For the carrier's handle, and for its heuristic on the table "tcp". */
int seal_tcp_dissect(const SealTcpCarrier *carrier, tvbuff_t *tvb, packet_info *pinfo,
                     proto_tree *root, void *data);
bool seal_tcp_try(const SealTcpCarrier *carrier, packet_info *pinfo, proto_tree *root);

/* For bytes that a carrier cannot read. If a report is asked for, a unit of any protocol in them is
 * `unchecked`. `place` is a constant such as "in a tunnel". */
void seal_pass_over(packet_info *pinfo, Span bytes, const char *place);

/* Says that the connection of this packet, if it is TCP, carries protected units in a layer above
 * it. From then on its losses are reported, those before included. */
void seal_tcp_protect(packet_info *pinfo, const SealFindings *findings, const char *unit);
