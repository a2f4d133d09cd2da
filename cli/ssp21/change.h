/* The ways to spoil an SSP21 message or link frame. Vectors, `test` and scenarios all use them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/ssp21/link.h"

typedef enum {
    PART_MESSAGE,
    PART_FUNCTION,
    PART_MAJOR,
    PART_MINOR,
    PART_EPHEMERAL_KIND,
    PART_HASH,
    PART_KDF,
    PART_NONCE_MODE,
    PART_CRYPTO_MODE,
    PART_MAX_NONCE,
    PART_MAX_DURATION,
    PART_HANDSHAKE_MODE,
    PART_NONCE,
    PART_VALID_UNTIL,
    /* Sequences. */
    PART_EPHEMERAL,
    PART_MODE_DATA,
    PART_USER_DATA,
    PART_TAG,
    /* Of the link frame. */
    PART_DESTINATION,
    PART_HEADER_CRC,
    PART_PAYLOAD_CRC,
    PARTS,
} Part;

typedef enum {
    EDIT_NONE,
    EDIT_SET,    /* a number becomes `value`; a sequence too, little-endian as a curve's point is */
    EDIT_FLIP,   /* the lowest bit of byte `value` */
    EDIT_RESIZE, /* a sequence is cut, or filled up, to `value` bytes */
    EDIT_COUNT,  /* a sequence's count takes the long form, with `value` bytes after the first */
    EDIT_APPEND, /* one byte */
    EDIT_CUT,    /* the last byte */
} Edit;

typedef struct {
    Edit edit;
    Part part;
    uint64_t value;
} Change;

/* The message must be sound and have the part. A change of its frame leaves it as it is. */
Span change_message(Arena *arena, Span message, Change change);
/* The message in its frame, with the change. Unless that is EDIT_NONE, `*description` says which
 * bytes differ: of the frame if the part is the frame's, and else of the message. */
Span change_apply(const Link *link, Ssp21Role from, Span message, Change change,
                  const char **description);
