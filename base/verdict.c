/* The words for the outcome of a check.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/verdict.h"

const char *const check_names[CHECK_KINDS] = {
    [CHECK_AUTH] = "auth",
    [CHECK_CERTIFICATE] = "certificate",
    [CHECK_BIB] = "bib",
    [CHECK_BCB] = "bcb",
    [CHECK_DECRYPT] = "decrypt",
    [CHECK_MAC] = "mac",
    [CHECK_PAYLOAD_DIGEST] = "payload_digest",
    [CHECK_CHAIN_DIGEST] = "chain_digest",
    [CHECK_TREE_DIGEST] = "tree_digest",
    [CHECK_SIGNATURE] = "signature",
    [CHECK_WITNESS] = "witness",
};

const char *const check_protocols[CHECK_KINDS] = {
    [CHECK_AUTH] = "SSP21",          [CHECK_CERTIFICATE] = "SSP21", [CHECK_BIB] = "BPSec",
    [CHECK_BCB] = "BPSec",           [CHECK_DECRYPT] = "DARE",      [CHECK_MAC] = "DARE",
    [CHECK_PAYLOAD_DIGEST] = "DARE", [CHECK_CHAIN_DIGEST] = "DARE", [CHECK_TREE_DIGEST] = "DARE",
    [CHECK_SIGNATURE] = "DARE",      [CHECK_WITNESS] = "DARE",
};

const char *const status_names[STATUSES] = {
    [STATUS_FAILED] = "failed",     [STATUS_UNSUPPORTED] = "unsupported",
    [STATUS_NO_KEY] = "no_key",     [STATUS_UNAUTHENTICATED] = "unauthenticated",
    [STATUS_VERIFIED] = "verified",
};
