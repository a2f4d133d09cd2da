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
