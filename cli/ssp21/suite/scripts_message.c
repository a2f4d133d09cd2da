/* Faults in frames, and in the encoding of messages (SSP21 §5, §6.3.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/shorthand.h"

#define SWAPPED REQUEST, BREAKS(5), MISTAKE(SWAPPED_ADDRESSES), IGNORED

static const Script scripts[] = {
    {RULE(1, "header-crc", "A frame has a wrong header CRC"), INVALID,
     .steps = {{DATA, BREAKS(1), CHANGE(FLIP, HEADER_CRC, 3), IGNORED}}},
    {RULE(2, "payload-crc", "A frame has a wrong payload CRC"), INVALID,
     .steps = {{DATA, BREAKS(2), CHANGE(FLIP, PAYLOAD_CRC, 0), IGNORED}}},
    {RULE(3, "too-long", "A frame has a payload of 4093 bytes"), INVALID,
     .steps = {{DATA, BREAKS(3), .size = SSP21_MAX_USER_DATA + 1, DROPPED}}},
    {RULE(5, "swapped", "The initiator sends its requests to its own address, and gets no answer"),
     MISBEHAVES, .starts_cold = true, .terms.names_address = true,
     .steps = {{SWAPPED}, {SWAPPED, AFTER(3000)}, {SWAPPED, AFTER(3000)}}},
    {RULE(6, "data", "A sound message is sent to address 11"), INVALID, PEER_ONLY,
     .steps = {{DATA, BREAKS(5), CHANGE(SET, DESTINATION, 11), IGNORED}}},
    {RULE(6, "request", "A sound request is sent to address 266, whose low byte is 10"), INVALID,
     PEER_ONLY, .steps = {{REQUEST, BREAKS(5), CHANGE(SET, DESTINATION, 266), IGNORED}}},
    {RULE(7, "header-crc", "A request in a frame with a wrong header CRC gets no answer"), INVALID,
     PEER_ONLY, .steps = {{REQUEST, BREAKS(1), CHANGE(FLIP, HEADER_CRC, 0), IGNORED}}},
    {RULE(7, "payload-crc", "A request in a frame with a wrong payload CRC gets no answer"),
     INVALID, PEER_ONLY, .steps = {{REQUEST, BREAKS(2), CHANGE(FLIP, PAYLOAD_CRC, 3), IGNORED}}},
    {RULE(8, "function", "A message that is otherwise SessionData has function 7"), INVALID,
     .steps = {{DATA, BREAKS(8), CHANGE(SET, FUNCTION, 7), DROPPED}}},
    {RULE(9, "data", "A byte follows the tag"), INVALID,
     .steps = {{DATA, BREAKS(9), CHANGE(APPEND, MESSAGE, 0), DROPPED}}},
    {RULE(9, "request", "A byte follows a request"), INVALID,
     .steps = {{REQUEST, BREAKS(9), CHANGE(APPEND, MESSAGE, 0), REFUSED(BAD_MESSAGE_FORMAT)}}},
    {RULE(10, "data", "SessionData lacks its last byte"), INVALID,
     .steps = {{DATA, BREAKS(10), CHANGE(CUT, MESSAGE, 0), DROPPED}}},
    {RULE(10, "request", "A request lacks its last byte"), INVALID,
     .steps = {{REQUEST, BREAKS(10), CHANGE(CUT, MESSAGE, 0), REFUSED(BAD_MESSAGE_FORMAT)}}},
    {RULE(11, "five-bytes", "The count of the user data has five bytes after its first"), INVALID,
     .steps = {{DATA, BREAKS(11), CHANGE(COUNT, USER_DATA, 5), DROPPED}}},
    {RULE(11, "no-bytes", "The count of empty mode data is 0x80"), INVALID,
     .terms.mode = SHARED_SECRET,
     .steps = {{REQUEST, BREAKS(11), CHANGE(COUNT, MODE_DATA, 0), REFUSED(BAD_MESSAGE_FORMAT)}}},
    {RULE(12, "long-form", "A count below 128 has the long form"), INVALID,
     .steps = {{DATA, BREAKS(12), CHANGE(COUNT, USER_DATA, 1), DROPPED}}},
    {RULE(12, "leading-zero", "A count of 200 has a leading zero"), INVALID,
     .steps = {{DATA, BREAKS(12), .size = 200, CHANGE(COUNT, USER_DATA, 2), DROPPED}}},
    {RULE(13, "long-form", "A request with a count that is not the shortest is refused"), INVALID,
     PEER_ONLY,
     .steps = {{REQUEST, BREAKS(12), CHANGE(COUNT, EPHEMERAL, 1), REFUSED(BAD_MESSAGE_FORMAT)}}},
    {RULE(13, "accepted", "The responder accepts a request with a byte after its end"), MISBEHAVES,
     .starts_cold = true,
     .steps = {{REQUEST, BREAKS(9), CHANGE(APPEND, MESSAGE, 0), ANSWER_BREAKS(13)}}},
};

const ScriptTable message_scripts = {scripts, G_N_ELEMENTS(scripts)};
