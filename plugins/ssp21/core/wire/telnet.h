/* The serial bytes inside a Telnet stream (RFC 854), as a terminal server sends them (RFC 2217).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

typedef enum {
    TELNET_IN_DATA,
    TELNET_AFTER_IAC,
    TELNET_BEFORE_OPTION,
    TELNET_IN_SUBNEGOTIATION,
    TELNET_AFTER_SUBNEGOTIATION_IAC,
    TELNET_AFTER_SUBNEGOTIATION_START_BYTE, /* the first of a link frame's two */
} TelnetPlace;

/* Of one direction. Starts zeroed. */
typedef struct {
    TelnetPlace place;
    size_t subnegotiation_size;
    bool is_after_return;
} TelnetDecoder;

/* The data among the next bytes of the stream: commands are dropped, and doubled bytes halved. */
Span telnet_decode(Arena *arena, TelnetDecoder *decoder, Span bytes);

/* For such data, outside binary mode: drops the zero after each carriage return. */
Span telnet_unpad(Arena *arena, TelnetDecoder *decoder, Span data);

/* Whether the bytes start with the negotiation of an option, or with an RFC 2217 command. */
bool telnet_negotiates(Span bytes);

typedef enum {
    TELNET_UNKNOWN,
    TELNET_ABSENT,
    TELNET_PRESENT,
} TelnetUse;

/* What the CRCs of the link frames in these bytes show, for a capture that lacks the negotiation.
 */
TelnetUse telnet_use_in_frames(Arena *scratch, Span bytes);
/* The same for those zeros in decoded data. Servers leave them out without asking for binary mode,
 * so the negotiation does not tell. `*is_pending` says that more bytes of the last frame would. */
TelnetUse telnet_padding_in_frames(Arena *scratch, Span data, bool *is_pending);
