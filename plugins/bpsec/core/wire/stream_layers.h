/* The convergence layers that run over TCP. Each is a run of messages: a header, and then perhaps
 * a bundle or a part of one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Where several fit the same bytes, the earlier is the likelier. */
typedef enum {
    LAYER_TCPCL4, /* RFC 9174 */
    LAYER_STCP,   /* a length of four bytes before each bundle */
    LAYER_MTCP,   /* each bundle as a CBOR byte string */
    LAYER_TCPCL3, /* RFC 7242 */
    STREAM_LAYERS,
} StreamLayer;

typedef enum {
    LAYER_GOOD,
    LAYER_SHORT, /* more bytes would tell */
    LAYER_BAD,
} LayerResult;

typedef struct {
    Span header;
    uint64_t data_size;
    bool has_data; /* otherwise it is a keep-alive, an acknowledgement or the like */
    bool starts_bundle;
    bool ends_bundle;

    /* Of TCPCL. */
    uint64_t transfer_id; /* 0 in version 3 */
    uint64_t total;       /* the length that it announces for the transfer; or 0 */
    const char *refusal;  /* why it refuses the peer's transfer; or NULL */
} LayerMessage;

/* Reads the header at the start of `bytes`. */
LayerResult layer_read(StreamLayer layer, Span bytes, LayerMessage *message);

/* What each end of a TCPCL session sends first. */
typedef struct {
    Span header;
    StreamLayer layer;
    bool offers_tls;
} LayerContact;
LayerResult layer_read_contact(Span bytes, LayerContact *contact);

/* Of TCPCL 4, with a Transfer Length extension. */
#define LAYER_USUAL_HEADER_SIZE 35

/* How many of the last bytes to keep after layer_find() has found nothing. */
#define LAYER_LOOKBACK 96

/* The offset of the first header that a bundle's start follows, or the size if there is none. */
size_t layer_find(StreamLayer layer, Span bytes);

typedef struct {
    StreamLayer layer; /* STREAM_LAYERS if there is none */
    bool is_at_start;  /* only keep-alives come before that header */
} LayerGuess;

/* The layer of the first bundle in a stream's bytes that has the header of one. */
LayerGuess layer_guess(Arena *arena, Span bytes);
/* The offset from which the bytes end in what may yet be a bundle's header and start, or the size.
 * That is their start, or else follows the end of a bundle. */
size_t layer_find_unfinished(StreamLayer layer, Span bytes);
