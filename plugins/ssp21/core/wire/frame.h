/* The link layer (SSP21 §5). Reading keeps no state: the CRCs tell which form a frame has.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/writer.h"

#define SSP21_START_1 0x07
#define SSP21_START_2 0xAA
#define SSP21_HEADER_SIZE 12
#define SSP21_CRC_SIZE 4
#define SSP21_FRAME_OVERHEAD (SSP21_HEADER_SIZE + SSP21_CRC_SIZE)
#define SSP21_LARGEST_FRAME ((size_t)LIMIT_SSP21_PAYLOAD + SSP21_FRAME_OVERHEAD)

/* Both are false for ssp21-cpp, and both true by the text of the specification. */
typedef struct {
    bool little_endian;
    bool length_counts_frame;
} Ssp21LinkForm;

/* Spans point into the caller's buffer. */
typedef struct {
    Ssp21LinkForm form;
    Span start;
    Number destination;
    Number source;
    Number length;
    Number header_crc;
    Span payload;
    Number payload_crc;
    uint32_t computed_crc; /* for the CRC that is bad */
} Ssp21Frame;

typedef enum {
    SSP21_FRAME_GOOD,
    SSP21_FRAME_SHORT,
    SSP21_FRAME_NOISE,       /* bytes up to the next that can start a frame */
    SSP21_FRAME_BAD_HEADER,  /* likewise, but they begin with the start bytes */
    SSP21_FRAME_BAD_LENGTH,  /* likewise, and crc-h is right */
    SSP21_FRAME_BAD_PAYLOAD, /* the whole frame, or up to a good header inside it */
} Ssp21FrameResult;

/* Reads the frame at the start of `bytes`. On SSP21_FRAME_SHORT, `*size` is how many bytes make
 * another look worthwhile; otherwise it is how many were consumed, at least one. */
Ssp21FrameResult ssp21_frame_read(Span bytes, Ssp21Frame *frame, size_t *size);
/* For exactly the bytes of a frame that was good in that form. No CRC is computed. */
Ssp21Frame ssp21_frame_read_again(Span bytes, Ssp21LinkForm form);

/* The offset of the first whole header with a right CRC, or the size if there is none. */
size_t ssp21_frame_find(Span bytes);
/* Whether the bytes start with a frame whose header is bad, but whose payload CRC is right. */
bool ssp21_starts_with_damaged_header(Span bytes);
/* Whether the bytes are good frames, of which the last may be incomplete. Another protocol that
 * carries SSP21 would have bytes of its own between them. */
bool ssp21_is_only_frames(Span bytes);
/* The end of `bytes` that may be the beginning of a header; it is empty if none can be. */
Span ssp21_frame_partial_header(Span bytes);

/* `payload` has at most LIMIT_SSP21_PAYLOAD bytes. */
Span ssp21_frame_write(Arena *arena, Ssp21LinkForm form, uint16_t destination, uint16_t source,
                       Span payload);
