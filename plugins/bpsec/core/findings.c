/* What is worth flagging in a secured bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/findings.h"

const FindingType bpsec_findings[BPSEC_FINDINGS] = {
    [BPSEC_MALFORMED] = {"malformed", SEVERITY_ERROR, "A secured bundle is cut off or malformed"},
    [BPSEC_MALFORMED_ASB] = {"malformed_asb", SEVERITY_ERROR, "A security block does not parse"},
    [BPSEC_OVER_LIMIT] = {"over_limit", SEVERITY_WARNING,
                          "A limit was reached, so something was not checked"},
    [BPSEC_UNKNOWN_CONTEXT] =
        {"unknown_context", SEVERITY_WARNING,
         "The security context is not the default one for this type of block"},
    [BPSEC_UNKNOWN_VARIANT] = {"unknown_variant", SEVERITY_WARNING,
                               "RFC 9173 does not define this SHA or AES variant"},
    [BPSEC_MISSING_TARGET] = {"missing_target", SEVERITY_ERROR,
                              "The target block is not in the bundle"},
    [BPSEC_BAD_TARGET] = {"bad_target", SEVERITY_ERROR,
                          "This block may not be a target (RFC 9172 sections 3.7 and 3.8)"},
    [BPSEC_DUPLICATE_BLOCK] = {"duplicate_block", SEVERITY_ERROR,
                               "Two blocks have the target's number, or two are payloads"},
    [BPSEC_RESULT_COUNT] = {"result_count", SEVERITY_ERROR,
                            "The targets and the lists of results differ in number"},
    [BPSEC_MISSING_RESULT] = {"missing_result", SEVERITY_ERROR,
                              "The BIB has no HMAC for this target"},
    [BPSEC_MISSING_IV] = {"missing_iv", SEVERITY_ERROR,
                          "The BCB has no IV parameter that is a byte string"},
    [BPSEC_ZERO_RESULT] = {"zero_result", SEVERITY_ERROR,
                           "The MAC or tag is all zeros: placeholder cryptography, which leaves "
                           "the data unprotected"},
    [BPSEC_BAD_TAG_LENGTH] = {"bad_tag_length", SEVERITY_ERROR,
                              "The MAC or tag has the wrong length"},
    [BPSEC_UNWRAP_FAILED] = {"unwrap_failed", SEVERITY_WARNING,
                             "No key-encryption key unwraps the block's key"},
    [BPSEC_TARGET_ENCRYPTED] = {"target_encrypted", SEVERITY_NOTE,
                                "The BIB's target could not be decrypted"},
    [BPSEC_IV_REUSE] = {"iv_reuse", SEVERITY_ERROR,
                        "This key and IV were used for another encryption, which exposes both "
                        "plaintexts and allows forgery"},
    [BPSEC_IV_SHARED] = {"iv_shared", SEVERITY_ERROR,
                         "All targets of this BCB share one key and IV, so each exposes the others "
                         "(RFC 9173's own example does this)"},
    [BPSEC_DRAFT10_FORM] = {"draft10_form", SEVERITY_NOTE,
                            "The block has the form of draft 10, not of RFC 9173"},
    [BPSEC_BARE_PRIMARY] = {"bare_primary", SEVERITY_NOTE,
                            "The primary block was hashed without a byte-string head, as erratum "
                            "9192 and ION have it"},
    [BPSEC_BARE_IPPT] = {"bare_ippt", SEVERITY_NOTE,
                         "The target's data was hashed without its byte-string head, as ION does"},
    [BPSEC_WHOLE_BLOCK_IPPT] = {"whole_block_ippt", SEVERITY_NOTE,
                                "The whole payload block was hashed, as ION does"},
    [BPSEC_AMBIGUOUS_FORM] = {"ambiguous_form", SEVERITY_WARNING,
                              "The same MAC fits other data in another form, so a CBOR head may "
                              "have been added or removed on the way"},
    [BPSEC_SHA256_BY_DEFAULT] =
        {"sha256_by_default", SEVERITY_NOTE,
         "No SHA variant is given and the MAC is SHA-256, as ION has it; the default is SHA-384"},
    [BPSEC_WIRE_FLAGS] = {"wire_flags", SEVERITY_NOTE,
                          "Reserved block flags were covered as sent, not as zero"},
    [BPSEC_WIRE_SCOPE] = {"wire_scope", SEVERITY_NOTE,
                          "Reserved scope bits were covered as sent, not as zero"},
    [BPSEC_WIRE_PRIMARY] = {"wire_primary", SEVERITY_NOTE,
                            "The primary block was covered as sent, not in canonical form"},
    [BPSEC_SECURED_FRAGMENT] =
        {"secured_fragment", SEVERITY_NOTE,
         "Security was added to a fragment, as ION does; RFC 9172 section 5.2 forbids it"},
    [BPSEC_FRAGMENT_UNVERIFIED] = {"fragment_unverified", SEVERITY_ERROR,
                                   "Some fragments of this bundle verify on their own and others "
                                   "do not, so those were changed or have another key"},
    [BPSEC_FRAGMENT_CONFLICT] =
        {"fragment_conflict", SEVERITY_ERROR,
         "Overlapping fragments disagree; only one version of the bytes is checked"},
    [BPSEC_DUPLICATE_TARGET] = {"duplicate_target", SEVERITY_WARNING,
                                "The block lists this target twice"},
    [BPSEC_DUPLICATE_OPERATION] =
        {"duplicate_operation", SEVERITY_WARNING,
         "An earlier block applies the same service to this target (RFC 9172 section 3.2)"},
    [BPSEC_DUPLICATE_ID] = {"duplicate_id", SEVERITY_WARNING,
                            "A parameter or result is given twice; the first is used"},
    [BPSEC_BIB_NOT_ENCRYPTED] =
        {"bib_not_encrypted", SEVERITY_WARNING,
         "The BIB is in the clear although its target is encrypted (RFC 9172 section 3.9)"},
    [BPSEC_BIB_NO_SHARED_TARGET] =
        {"bib_no_shared_target", SEVERITY_WARNING,
         "A BIB is encrypted although none of its targets is (RFC 9172 section 3.8)"},
    [BPSEC_BCB_NOT_REPLICATED] =
        {"bcb_not_replicated", SEVERITY_NOTE,
         "A BCB over the payload must have the flag \"replicate in every fragment\""},
    [BPSEC_BCB_DISCARDABLE] = {"bcb_discardable", SEVERITY_WARNING,
                               "A BCB must not have the flag \"discard if it can't be processed\""},
    [BPSEC_BAD_IV_LENGTH] = {"bad_iv_length", SEVERITY_WARNING, "The IV is not 8 to 16 bytes long"},
    [BPSEC_SHORT_KEY] = {"short_key", SEVERITY_NOTE, "The HMAC key is shorter than the hash"},
    [BPSEC_LONG_KEY] = {"long_key", SEVERITY_NOTE, "The HMAC key is longer than the hash"},
    [BPSEC_RESERVED_SCOPE] = {"reserved_scope", SEVERITY_NOTE, "Reserved scope bits are set"},
    [BPSEC_RESERVED_ASB_FLAGS] = {"reserved_asb_flags", SEVERITY_NOTE,
                                  "Reserved security context flags are set"},
    [BPSEC_TARGET_CRC] =
        {"target_crc", SEVERITY_NOTE,
         "The target still has a CRC, which RFC 9173 has the security source remove"},
    [BPSEC_PRIMARY_UNPROTECTED] =
        {"primary_unprotected", SEVERITY_NOTE,
         "The primary block has no CRC, and no readable BIB targets it (RFC 9171 section 4.3.1)"},
    [BPSEC_PAYLOAD_UNPROTECTED] =
        {"payload_unprotected", SEVERITY_NOTE,
         "No security block targets the payload, so no verdict here says anything about it"},
};
