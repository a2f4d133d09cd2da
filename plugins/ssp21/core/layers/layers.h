/* SSP21 in the engine: its layers, and the units that they give a display.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"
#include "plugins/ssp21/core/verify/result.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/inner.h"

extern const Protocol ssp21_protocol;

extern const Layer ssp21_stream_layer; /* link frames, perhaps in Telnet */
extern const Layer ssp21_datagram_layer;
extern const Layer ssp21_serial_layer;
/* An input is a whole record of a USB capture. Its variant is a UsbCaptureForm, with SSP21_IS_FTDI
 * if the host knows that of the device. */
extern const Layer ssp21_usb_layer;
#define SSP21_IS_FTDI 0x100U
/* The layer of every unit, whichever of those has read it. */
extern const Layer ssp21_link_layer;

/* Besides UNIT_PIECE, in which most of them lie. */
typedef enum {
    SSP21_UNIT_FRAME = UNIT_PIECE + 1, /* these two have an Ssp21Record */
    SSP21_UNIT_BARE_MESSAGE,
    SSP21_UNIT_CUT_MESSAGE,
    SSP21_UNIT_CUT_FRAME,
    SSP21_UNIT_DAMAGED_FRAME,
    SSP21_UNIT_INCOMPLETE_FRAME,
    SSP21_UNIT_START_OF_FRAME,
    SSP21_UNIT_END_OF_FRAME,
    SSP21_UNIT_NOISE,
    SSP21_UNIT_TELNET_COMMAND,
} Ssp21UnitKind;

/* The parts that findings are about. Their places count from the unit's start. */
typedef enum {
    SSP21_PART_LINK,
    SSP21_PART_MESSAGE,
    SSP21_PART_USER_DATA,
} Ssp21Part;

/* The user data that one endpoint sends to another, through all their sessions. */
typedef struct {
    StreamBuffer held; /* the start of an inner message */
    size_t needed;
    uint32_t held_since;
    uint32_t *continued_in;

    uint32_t session; /* the number of that of the last message that went into it */
    uint16_t nonce;
    bool was_verified;
    bool is_broken; /* a message is missing before the next that has data */
    uint32_t
        found_clear; /* the number of a session without handshake or key that is not encrypted */
} Ssp21UserData;

/* Two endpoints that talk on one connection or line. Where units are wanted, it lasts as long as
 * the engine. */
typedef struct {
    Ssp21Link link;
    uint32_t number;
    uint64_t health_id; /* of the link that it is part of; or 0 */
    bool is_serial;
    uint32_t spec_text_in; /* the first frame in the link form of the specification's text */
    Ssp21UserData sent[SSP21_SIDES];
    Ssp21Inner inner;
    unsigned masters; /* the set of sides that were last seen to send Modbus queries */
} Ssp21Pair;

typedef enum {
    SSP21_TRUST_FRESH,
    SSP21_TRUST_STALE,
    SSP21_TRUST_UNCHECKED,
} Ssp21Trust;

/* What becomes of a message's user data. */
typedef struct {
    bool is_readable;
    bool stands_alone; /* a replay, which is decoded but is no part of the stream */
    bool continues;    /* the sender's last */
    uint8_t trust;     /* an Ssp21Trust */
    uint8_t inner;     /* an Ssp21Inner, as it was before this message */
    uint8_t masters;   /* likewise */
} Ssp21Handover;

/* User data that goes on with an inner message. */
typedef struct {
    Piece piece;
    Span bytes; /* with the earlier ones, unless it waits */
    FrameList frames;
} Ssp21Joined;

/* The unit's `parsed` is the Span of the clear user data, if that verified. */
typedef struct {
    Ssp21Pair *pair;
    uint8_t side;
    bool is_judged;
    Ssp21LinkForm form; /* of a frame */
    Ssp21Handover handover;
    Ssp21Result result;
    const Ssp21Joined *joined; /* or NULL */
} Ssp21Record;

/* `inner` is the protocol that the user has chosen, if any. With `is_cut_by_host`, it is one whose
 * messages only the host can delimit, and the host makes the calls of user_data.h. */
void ssp21_choose_inner(Engine *engine, Ssp21Inner inner, bool is_cut_by_host);
uint32_t ssp21_pair_count(const Engine *engine);
