/* The words for findings and handshake errors.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/findings.h"

#include "plugins/ssp21/core/wire/message.h"

const FindingType ssp21_finding_types[SSP21_FINDINGS] = {
    COMMON_FINDING_TYPES,
    [SSP21_MALFORMED] =
        {"malformed", SEVERITY_ERROR, "The frame or message is not well formed",
         "Compare the bytes with the sender's; its encoder is faulty, or they were changed"},
    [SSP21_TRUNCATED] = {"truncated", SEVERITY_WARNING,
                         "The capture holds only part of this packet, so the rest cannot be "
                         "checked",
                         "Capture with a larger snapshot length"},
    [SSP21_CRC_HEADER] =
        {"crc_header", SEVERITY_ERROR,
         "The header CRC is wrong, so the frame was damaged on the line; a receiver drops it",
         "Check the cable, the speed and the line settings"},
    [SSP21_CRC_PAYLOAD] =
        {"crc_payload", SEVERITY_ERROR,
         "The payload CRC is wrong, so the frame was damaged on the line; a receiver drops it",
         "Check the cable, the speed and the line settings"},
    [SSP21_NOISE] =
        {"noise", SEVERITY_NOTE,
         "These bytes belong to no frame: line noise, or the end of a frame whose start was lost",
         "At the start of a capture this is harmless; otherwise check the cable and the line "
         "settings"},
    [SSP21_STRAY_START] =
        {"stray_start", SEVERITY_NOTE,
         "A stray 07 byte precedes this frame, which makes an ssp21-cpp receiver miss it",
         "If the frame got no answer, look for what adds bytes to the line"},
    [SSP21_LOST_BYTES] = {"lost_bytes", SEVERITY_NOTE,
                          "Bytes of the stream before this packet are not in the capture",
                          "If these bytes matter, capture again without loss"},
    [SSP21_HANDSHAKE_ERROR] = {"handshake_error", SEVERITY_ERROR,
                               "The responder refused the handshake",
                               "Compare the settings and keys of the two ends"},
    [SSP21_BAD_HANDSHAKE] =
        {"bad_handshake", SEVERITY_WARNING,
         "The handshake message has a value that its version or mode does not allow",
         "Correct the settings of the end that sent it"},
    [SSP21_NO_REPLY] =
        {"no_reply", SEVERITY_WARNING, "A handshake request got no reply",
         "Check that the responder runs and has that address, then capture next to it"},
    [SSP21_NO_AUTH] =
        {"no_auth", SEVERITY_WARNING,
         "The initiator did not authenticate after the responder's reply",
         "Check the initiator's trust anchor and response timeout, then capture next to it"},
    [SSP21_UNANSWERED_AUTH] =
        {"unanswered_auth", SEVERITY_WARNING,
         "The responder did not accept the last handshake's authentication",
         "Unless a message was lost, give both ends the same secret, or each other's public key"},
    [SSP21_STOPPED_ANSWERING] = {"stopped_answering", SEVERITY_WARNING,
                                 "An end of a link that was up has stopped answering the other",
                                 "Capture next to that end, and see its log"},
    [SSP21_ADDRESSES_REVERSED] = {"addresses_reversed", SEVERITY_WARNING,
                                  "Requests get no answer, and their link addresses look reversed",
                                  "Send to the responder's local address, from its remote address"},
    [SSP21_BAD_CERTIFICATE] = {"bad_certificate", SEVERITY_ERROR,
                               "The certificate chain is not valid",
                               "Issue the certificate anew, or correct the trust anchor"},
    [SSP21_CERTIFICATE_DATES] = {"certificate_dates", SEVERITY_WARNING,
                                 "A certificate is out of date at the time of capture",
                                 "Renew the certificate, or check the capture's clock"},
    [SSP21_CERTIFICATE_EXPIRING] = {"certificate_expiring", SEVERITY_WARNING,
                                    "A certificate expires within 30 days of the time of capture",
                                    "Renew the certificate"},
    [SSP21_SHORT_TAG] = {"short_tag", SEVERITY_ERROR,
                         "The auth tag has fewer than 16 bytes, so it proves nothing; a receiver "
                         "drops the message",
                         "Find who sent it; an honest endpoint never does"},
    [SSP21_REPLAY] = {"replay", SEVERITY_ERROR, "The message repeats or precedes one that was seen",
                      "Find who sent the copy, or what reorders the link"},
    [SSP21_CAPTURED_TWICE] =
        {"captured_twice", SEVERITY_NOTE, "The capture has a second copy of the same transmission",
         "Nothing is wrong with the link; to be rid of the copies, capture at one point only"},
    [SSP21_OLD_SESSION] = {"old_session", SEVERITY_WARNING,
                           "A message uses the keys of a session that a later handshake "
                           "replaced; a receiver drops it",
                           "Once, at a re-keying, this is harmless; otherwise find who sent it"},
    [SSP21_SHARED_KEYS] = {"shared_keys", SEVERITY_WARNING,
                           "The session's keys have also verified messages on another link",
                           "If the sender did not reconnect and the capture has one tap, find who "
                           "copied the session"},
    [SSP21_STOPPED_VERIFYING] = {"stopped_verifying", SEVERITY_WARNING,
                                 "A sender whose messages verified can no longer be checked",
                                 "Add the new session's keys, or find who else sends on this link"},
    [SSP21_EMPTY_DATA] = {"empty_data", SEVERITY_WARNING,
                          "Only the message with nonce 0 may have no user data; a receiver drops "
                          "this one",
                          "Have the sender leave out empty messages"},
    [SSP21_NONCE_GAP] = {"nonce_gap", SEVERITY_WARNING,
                         "A strict nonce is not one more than the last",
                         "Look for loss on the link or in the capture"},
    [SSP21_EXPIRED] =
        {"expired", SEVERITY_WARNING, "The message was captured after its valid_until_ms",
         "Look for a delay on the link or a wrong clock, or raise the sender's time to live"},
    [SSP21_CLOCK_DRIFT] = {"clock_drift", SEVERITY_WARNING,
                           "One end's clock runs faster or slower than the other's",
                           "Correct that clock, or re-key sooner, or raise the time to live"},
    [SSP21_CLOCK_STEP] = {"clock_step", SEVERITY_WARNING,
                          "One end's clock was set forward or back during a session",
                          "Begin a new session, and have that end use a clock that is never set"},
    [SSP21_NONCE_LIMIT] = {"nonce_limit", SEVERITY_WARNING,
                           "The nonce is above the session's max_nonce",
                           "Have the initiator re-key sooner"},
    [SSP21_DURATION_LIMIT] = {"duration_limit", SEVERITY_WARNING,
                              "The session has outlasted its max_session_duration",
                              "Have the initiator re-key sooner"},
    [SSP21_UNCHECKED_DATA] = {"unchecked_data", SEVERITY_NOTE,
                              "The user data is not encrypted and is decoded without a key, so "
                              "nothing proves who sent it",
                              "Add the session's keys before you rely on this data"},
    [SSP21_INNER_LOST] = {"inner_lost", SEVERITY_NOTE,
                          "An incomplete message of the inner protocol was given up",
                          "Look just before this packet for a message that was lost or failed"},
    [SSP21_SPEC_TEXT_LINK] = {"spec_text_link", SEVERITY_NOTE,
                              "The frame's byte order or length follows the specification's text, "
                              "which ssp21-cpp does not read",
                              "If the peer is ssp21-cpp, have the sender write big-endian and give "
                              "the payload's length"},
    [SSP21_SPEC_TEXT_NONCE] = {"spec_text_nonce", SEVERITY_NOTE,
                               "The GCM IV has the nonce first, as in the specification's section "
                               "6.2.4; ssp21-cpp has it last",
                               "If the peer is ssp21-cpp, have the sender put the nonce last"},
    [SSP21_SPEC_TEXT_CERTIFICATE] =
        {"spec_text_certificate", SEVERITY_NOTE,
         "The certificate has the issuer id and serial number of the "
         "specification's text, which ssp21-cpp does not read",
         "If the peer is ssp21-cpp, issue the certificate without those two fields"},
    [SSP21_IV_REUSE] =
        {"iv_reuse", SEVERITY_ERROR,
         "Two different messages have one GCM key and IV, which exposes both and allows forgery",
         "Mend the sender, and trust nothing more under that key"},
    [SSP21_KEY_REUSE] = {"key_reuse", SEVERITY_WARNING, "A QKD key serves a second handshake",
                         "Have both ends discard each key when they use it"},
    [SSP21_EPHEMERAL_REUSE] = {"ephemeral_reuse", SEVERITY_WARNING,
                               "An end uses the nonce or ephemeral key of an earlier handshake",
                               "Check that end's random number generator"},
    [SSP21_NOT_REFUSED] = {"not_refused", SEVERITY_WARNING,
                           "An end went on with a handshake that it must refuse",
                           "Have that end make the check that it left out"},
    [SSP21_WRONG_ERROR] = {"wrong_error", SEVERITY_NOTE,
                           "The error code is not the one for the request",
                           "Go by the request's fault, and have the responder's code corrected"},
    [SSP21_OUT_OF_TURN] = {"out_of_turn", SEVERITY_WARNING,
                           "An end sent a message that the handshake does not allow at that step",
                           "Correct the order of that end's handshake"},
    [SSP21_LATE_REPLY] =
        {"late_reply", SEVERITY_NOTE,
         "The initiator waited for an answer for longer than the default of 2 s",
         "Keep its timeout short, since a delayed handshake shifts the session's clock"},
    [SSP21_SHARED_AUTHORITY] = {"shared_authority", SEVERITY_NOTE,
                                "One authority issued the certificates of both ends, so an "
                                "outstation's key can pose as a master's",
                                "Use one authority for masters and another for outstations"},
};

const Reason *ssp21_error_meaning(uint64_t error)
{
    static const Reason undefined =
        REASON("it gives no cause that SSP21 defines", .advice = "see its log");
    static const Reason meanings[] = {
        [SSP21_BAD_MESSAGE_FORMAT] =
            REASON("it could not parse the request",
                   .advice = "check that both ends speak the same revision of SSP21"),
        [SSP21_UNSUPPORTED_VERSION] = REASON("it does not speak the request's version",
                                             .advice = "compare the versions in the two messages"),
        [SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL] =
            REASON("the request's ephemeral does not suit its mode",
                   .advice = "set the same handshake mode at both ends"),
        [SSP21_UNSUPPORTED_HANDSHAKE_HASH] =
            REASON("it does not have the requested hash", .advice = "set the initiator to SHA-256"),
        [SSP21_UNSUPPORTED_HANDSHAKE_KDF] = REASON("it does not have the requested KDF",
                                                   .advice = "set the initiator to HKDF-SHA256"),
        [SSP21_UNSUPPORTED_SESSION_MODE] = REASON("it does not take the requested crypto mode",
                                                  .advice = "set HMAC or GCM alike at both ends"),
        [SSP21_UNSUPPORTED_NONCE_MODE] = REASON("it does not take the requested nonce mode",
                                                .advice = "set the same one at both ends"),
        [SSP21_UNSUPPORTED_HANDSHAKE_MODE] = REASON("it is set up for another handshake mode",
                                                    .advice = "set the same one at both ends"),
        [SSP21_BAD_CERTIFICATE_FORMAT] =
            REASON("it could not parse a certificate",
                   .advice = "check that both ends use the same certificate layout"),
        [SSP21_BAD_CERTIFICATE_CHAIN] =
            REASON("the initiator's chain breaks a rule",
                   .advice = "check its signing levels, validity periods and authority"),
        [SSP21_UNSUPPORTED_CERTIFICATE_FEATURE] = REASON(
            "a certificate uses a feature that it lacks", .advice = "issue one without extensions"),
        [SSP21_AUTHENTICATION_ERROR] =
            REASON("it could not authenticate the initiator",
                   .advice = "check that both ends hold the same secret, each other's public key, "
                             "or the right trust anchor"),
        [SSP21_NO_PRIOR_HANDSHAKE_BEGIN] = REASON(
            "it got an authentication without a request, so it restarted or the request was lost",
            .advice = "the initiator must begin again"),
        [SSP21_KEY_NOT_FOUND] =
            REASON("it has no QKD key with the requested id",
                   .advice = "check that both ends draw on the same key stream"),
    };
    return error < G_N_ELEMENTS(meanings) ? &meanings[error] : &undefined;
}
