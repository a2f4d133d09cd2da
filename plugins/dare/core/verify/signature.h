/* What the checks of signatures and of witnesses share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/checking.h"

struct DareSignature {
    const JsonValue *entry;
    const JsonValue *member;
    Span value;
    KeyAlgorithm algorithm; /* by its size */
    const char *selector;
    const JsonValue *witness_member;
    Span witness;
};

/* Each adds a check if there is such a witness, and returns whether it verified. */
bool dare_check_witness(DareChecking *checking, const DareSignature *signature);
bool dare_check_manifest_witness(DareChecking *checking);

/* A signer may name its own digest, in `dig` or, as the later reference does, in `alg`. Otherwise
 * it is the header's, or SPAN_NONE. */
Span dare_signed_digest_name(const DareChecking *checking, const DareSignature *signature);
