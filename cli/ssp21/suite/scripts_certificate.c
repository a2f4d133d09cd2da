/* Faults in certificate chains (SSP21 §6.6).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/shorthand.h"

#define BAD_CHAIN(rule, shape, ...)                                                                \
    .terms.mode = CERTIFICATES,                                                                    \
    .steps = {{REQUEST, BREAKS(rule), .chain = CHAIN_##shape, __VA_ARGS__}}
#define AS_CHAIN REFUSED(BAD_CERTIFICATE_CHAIN)
#define AS_FORMAT REFUSED(BAD_CERTIFICATE_FORMAT)
#define AS_FORGED REFUSED(AUTHENTICATION_ERROR)

static const Script scripts[] = {
    {RULE(70, "empty", "A chain has no certificate"), INVALID,
     BAD_CHAIN(70, EMPTY, AS_CHAIN, OR_EITHER(BAD_CERTIFICATE_FORMAT, BAD_MESSAGE_FORMAT))},
    /* Without an issuer id, an unknown authority looks like a wrong signature. */
    {RULE(71, "other-authority",
          "A certificate is from an authority that the responder does not trust"),
     INVALID, BAD_CHAIN(71, OTHER_AUTHORITY, AS_CHAIN, OR(AUTHENTICATION_ERROR))},
    {RULE(72, "issuer-id", "An issuer id is not the hash of the parent's key"), INVALID,
     .terms.text_certificates = true, BAD_CHAIN(72, OTHER_ISSUER_ID, AS_CHAIN)},
    {RULE(73, "dh-parent", "A certificate is signed by a parent whose key is for Diffie-Hellman"),
     INVALID, BAD_CHAIN(73, DH_PARENT, AS_CHAIN)},
    {RULE(74, "long-signature", "A signature has 65 bytes"), INVALID,
     BAD_CHAIN(74, LONG_SIGNATURE, AS_CHAIN)},
    {RULE(75, "forged", "The signature of the second certificate is wrong"), INVALID,
     BAD_CHAIN(75, FORGED_CHILD, AS_FORGED)},
    {RULE(76, "long-body", "A byte follows the last field of a body"), INVALID,
     BAD_CHAIN(76, LONG_BODY, AS_FORMAT)},
    {RULE(77, "begins-earlier", "A certificate begins before its parent"), INVALID,
     BAD_CHAIN(77, BEGINS_EARLIER, AS_CHAIN)},
    {RULE(77, "ends-later", "A certificate ends after its parent"), INVALID,
     BAD_CHAIN(77, ENDS_LATER, AS_CHAIN)},
    {RULE(78, "same-level", "An authority has the signing level of its parent"), INVALID,
     BAD_CHAIN(78, SAME_LEVEL, AS_CHAIN)},
    {RULE(79, "level-7", "An authority has signing level 7"), INVALID,
     BAD_CHAIN(79, LEVEL_7, AS_FORMAT, OR(BAD_CERTIFICATE_CHAIN))},
    {RULE(80, "authority-last", "The last certificate has signing level 1"), INVALID,
     BAD_CHAIN(80, AUTHORITY_LAST, AS_CHAIN)},
    {RULE(81, "signing-key-last", "The last certificate has a signing key"), INVALID,
     BAD_CHAIN(81, SIGNING_KEY_LAST, AS_CHAIN)},
    {RULE(82, "extension", "A certificate has an unknown extension"), INVALID,
     BAD_CHAIN(82, EXTENSION, REFUSED(UNSUPPORTED_CERTIFICATE_FEATURE), OR_ANY)},
    {RULE(82, "six-extensions", "A certificate has six extensions"), INVALID,
     BAD_CHAIN(82, SIX_EXTENSIONS, AS_FORMAT, OR_ANY)},
    {RULE(83, "expired", "A certificate has expired"), INVALID,
     BAD_CHAIN(83, EXPIRED, AS_CHAIN, OR_ANY)},
    {RULE(83, "not-yet-valid", "A certificate is not valid yet"), INVALID,
     BAD_CHAIN(83, NOT_YET_VALID, AS_CHAIN, OR_ANY)},
    {RULE(84, "forged", "A certificate with a wrong signature is refused"), INVALID, PEER_ONLY,
     BAD_CHAIN(75, FORGED, AS_FORGED, OR_ANY)},
    {RULE(84, "accepted", "The responder accepts a chain that ends with an authority"), MISBEHAVES,
     .starts_cold = true, BAD_CHAIN(80, AUTHORITY_LAST, ANSWER_BREAKS(84))},
    {RULE(85, "right-code", "A wrong signature is refused with the code of step D"), INVALID,
     PEER_ONLY, BAD_CHAIN(75, FORGED_CHILD, AS_FORGED)},
    {RULE(85, "other-code",
          "The responder refuses a chain that ends with an authority as badly encoded"),
     MISBEHAVES, .starts_cold = true, BAD_CHAIN(80, AUTHORITY_LAST, AS_FORMAT, ANSWER_BREAKS(85))},
    {RULE(86, "one-authority", "One authority has signed the certificates of both ends"),
     MISBEHAVES, .terms = {.mode = CERTIFICATES, .one_authority = true}, .starts_cold = true,
     .steps = {{REQUEST, ANSWER_BREAKS(86)}, {AUTH}}},
};

const ScriptTable certificate_scripts = {scripts, G_N_ELEMENTS(scripts)};
