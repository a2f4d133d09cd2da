/* What the comment of an SSP21 packet teaches.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/lessons.h"

typedef struct {
    const char *name;
    const char *purpose;
    const char *section;
} Topic;

static const Topic *topic_of(Ssp21Function function, Ssp21Role from, uint16_t nonce)
{
    static const Topic by_function[SSP21_FUNCTIONS] = {
        {"RequestHandshakeBegin",
         "It opens a handshake, and names the modes and limits of the session", "SSP21 6.3.2.2.2"},
        {"ReplyHandshakeBegin", "It accepts the request, and both ends can now derive the keys",
         "SSP21 6.3.2.2.3"},
        {"ReplyHandshakeError",
         "It ends the handshake and says why; it is not authenticated, and leaves an earlier "
         "session as it is",
         "SSP21 6.3.2.2.4"},
        {"SessionData", "It carries user data, with a nonce, a time limit and a tag over all three",
         "SSP21 6.5.3"},
    };
    static const Topic nonce_zero[SSP21_ROLES] = {
        {"SessionAuthRequest", "With nonce 0, the initiator proves that it has the new keys",
         "SSP21 6.4.3.1"},
        {"SessionAuthReply",
         "With nonce 0, the responder proves that it has the new keys, and the session begins",
         "SSP21 6.4.3.2.2"},
    };
    return function == SSP21_SESSION_DATA && !nonce ? &nonce_zero[from] : &by_function[function];
}

const char *message_name(Ssp21Function function, Ssp21Role from, uint16_t nonce)
{
    return topic_of(function, from, nonce)->name;
}

Lesson message_lesson(Ssp21Function function, Ssp21Role from, uint16_t nonce)
{
    const Topic *topic = topic_of(function, from, nonce);
    return (Lesson){.purpose = topic->purpose, .section = topic->section};
}

const char *error_name(uint64_t code)
{
    static const char *const names[] = {
        "BAD_MESSAGE_FORMAT",
        "UNSUPPORTED_VERSION",
        "UNSUPPORTED_HANDSHAKE_EPHEMERAL",
        "UNSUPPORTED_HANDSHAKE_HASH",
        "UNSUPPORTED_HANDSHAKE_KDF",
        "UNSUPPORTED_SESSION_MODE",
        "UNSUPPORTED_NONCE_MODE",
        "UNSUPPORTED_HANDSHAKE_MODE",
        "BAD_CERTIFICATE_FORMAT",
        "BAD_CERTIFICATE_CHAIN",
        "UNSUPPORTED_CERTIFICATE_FEATURE",
        "AUTHENTICATION_ERROR",
        "NO_PRIOR_HANDSHAKE_BEGIN",
        "KEY_NOT_FOUND",
    };
    if (code == SSP21_UNKNOWN_ERROR)
        return "UNKNOWN";
    return code < G_N_ELEMENTS(names) ? names[code] : NULL;
}
