/* The faults of a message or frame that are not the verdict of a check.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/findings.h"

const FindingType dare_finding_types[DARE_FINDING_KINDS] = {
    COMMON_FINDING_TYPES,
    [DARE_MALFORMED] = {"malformed", SEVERITY_ERROR, "The message or frame is malformed",
                        "Compare it with another copy; it was damaged or changed"},
    [DARE_TRUNCATED] = {"truncated", SEVERITY_ERROR, "The data ends inside this message or frame",
                        "Get a whole copy; the sender or the copying stopped early"},
    [DARE_SNAPSHOT_CUT] =
        {"snapshot_cut", SEVERITY_WARNING,
         "The capture's snapshot length cut this message or frame, so it cannot be checked",
         "Capture with a larger snapshot length"},
    [DARE_BYTES_MISSED] = {"bytes_missed", SEVERITY_WARNING,
                           "The capture lacks part of the stream before this point",
                           "Capture the stream from its start and without loss"},
    [DARE_OVER_LIMIT] = {"over_limit", SEVERITY_WARNING, "The message or frame exceeds a limit",
                         "Look the limit up in docs/limits.md, and have the writer stay below it"},
    [DARE_FORWARD_LENGTH] = {"forward_length", SEVERITY_ERROR,
                             "The forward length disagrees with the records and the reverse length",
                             "Compare the frame with another copy"},
    [DARE_REVERSE_LENGTH] = {"reverse_length", SEVERITY_ERROR,
                             "The reverse length does not mirror the forward length, so the "
                             "container cannot be read backwards",
                             "Compare the frame with another copy"},
    [DARE_DUPLICATE_MEMBER] = {"duplicate_member", SEVERITY_WARNING,
                               "A member is given twice, and readers may differ on which counts",
                               "Ask the writer which value is meant; one may have been added"},
    [DARE_INDEX_GAP] = {"index_gap", SEVERITY_ERROR,
                        "The index does not follow that of the frame before",
                        "Compare the container with another copy"},
    [DARE_NEW_CONTAINER] =
        {"new_container", SEVERITY_WARNING,
         "Another container or a message starts here; nothing ties it to the frames before",
         "Judge what follows as a record of its own"},
    [DARE_BAD_TREE_POSITION] =
        {"tree_position", SEVERITY_WARNING,
         "The tree position does not point at the apex of the preceding subtree",
         "Read this container from its start, not by its pointers"},
    [DARE_BAD_INDEX_POSITION] = {"index_position", SEVERITY_WARNING,
                                 "An index gives a wrong position",
                                 "Read this container from its start, not by its index"},
    [DARE_BAD_EXCHANGE_POSITION] = {"exchange_position", SEVERITY_WARNING,
                                    "The exchange position points at no earlier frame",
                                    "Compare the frame with another copy"},
    [DARE_UNLINKED_DIGESTS] =
        {"unlinked_digests", SEVERITY_NOTE,
         "This container's digests each cover one frame only, so they cannot "
         "reveal a removed or reordered frame",
         "Compare the frames with another copy; write new containers with linked digests"},
    [DARE_LINK_DROPPED] = {"link_dropped", SEVERITY_WARNING,
                           "Earlier digests were linked and this one is not, so it cannot reveal a "
                           "removed or replaced frame",
                           "Compare the frames from here on with another copy"},
    [DARE_MISSING_DIGEST] =
        {"missing_digest", SEVERITY_WARNING,
         "The frame lacks the digest that its container's type or earlier frames call for",
         "Compare the frame with another copy"},
    [DARE_SALT_ERASED] = {"salt_erased", SEVERITY_WARNING,
                          "The salt was erased, so no key can recover the content",
                          "Use a copy from before the erasure"},
    [DARE_AMBIGUOUS_KEY] = {"ambiguous_key", SEVERITY_WARNING,
                            "Nothing but padding speaks for a master key, and that may be chance",
                            "Add kid= or salt= to the master key"},
    [DARE_INVALID_POINT] = {"invalid_point", SEVERITY_ERROR,
                            "A recipient's ephemeral key is not a valid element of its group",
                            "Find who sent it; an honest sender never does"},
    [DARE_NO_PAYLOAD_MAC] = {"no_payload_mac", SEVERITY_NOTE,
                             "The algorithm has a MAC, but the payload carries none; the reference "
                             "writes one only in streamed files",
                             "Rely on a signature, or have the sender write the message streamed "
                             "or in a binary encoding"},
    [DARE_SIGNATURE_REACH] =
        {"signature_reach", SEVERITY_NOTE,
         "A signature over a chain or tree digest vouches for the frames that it covers",
         "For any other frame, look for a signature of its own"},
    [DARE_SALT_REUSE] = {"salt_reuse", SEVERITY_ERROR,
                         "A salt is used again under one master key, so key and IV repeat: equal "
                         "beginnings show, and erasing one salt erases nothing",
                         "Have the writer draw a new random salt for each message and frame, and "
                         "give each annotation its own prefix"},
    [DARE_SHORT_SALT] = {"short_salt", SEVERITY_WARNING,
                         "The salt is shorter than 16 bytes, so it may repeat, and can be guessed "
                         "after its erasure",
                         "Have the writer draw 16 or more random bytes"},
    [DARE_MISSING_WITNESS] =
        {"missing_witness", SEVERITY_WARNING,
         "A signature of encrypted data has no witness, so its signer may not have known the "
         "plaintext",
         "Have the signer add the witness; if it does, that was removed on the way"},
    [DARE_SIGNATURES_TWICE] =
        {"signatures_twice", SEVERITY_WARNING,
         "Both header and trailer have signatures, and other readers may check only one list",
         "Have the writer put them all in one of the two"},
    [DARE_LATE_MEMBER] = {"late_member", SEVERITY_WARNING,
                          "The trailer has a member that a reader needs before the payload",
                          "Have the writer put it in the header"},
    [DARE_BAD_CONTAINER_TYPE] =
        {"container_type", SEVERITY_WARNING,
         "The container's type is unknown, so it is not known which digests its frames must have",
         "Have the writer use List, Digest, Chain, Tree or Merkle"},
    [DARE_NO_TREE_POSITION] = {"no_tree_position", SEVERITY_NOTE,
                               "A frame of a Tree or Merkle container has no tree position",
                               "Read this container from its start, not by its pointers"},
    [DARE_NO_PAYLOAD_DIGEST] = {"no_payload_digest", SEVERITY_NOTE,
                                "A frame has a chain digest but no payload digest, so a changed "
                                "payload looks like a broken chain",
                                "Have the writer add PayloadDigest"},
    [DARE_FRAME_REFERENCE] = {"frame_reference", SEVERITY_NOTE,
                              "A frame refers to one that had not been written",
                              "Do not rely on First, Previous or the metadata index"},
    [DARE_HEADER_ENCODING] =
        {"header_encoding", SEVERITY_NOTE,
         "The encoding of headers is not declared in JSON text in frame 0 alone",
         "For other readers, have the writer keep frame 0 in JSON and DataEncoding in it"},
    [DARE_SEQUENCE_FIELDS] =
        {"sequence_fields", SEVERITY_NOTE,
         "An annotation or cloaked header does not have three fields",
         "For a reader that follows the draft's text, have the writer give it three"},
    [DARE_SHORT_MASTER_KEY] =
        {"short_master_key", SEVERITY_NOTE,
         "The master key is shorter than 256 bits, as the reference's is with A128CBC-HS256",
         "Have the writer use a master key of 32 bytes"},
    [DARE_RECIPIENT_ID] = {"recipient_id", SEVERITY_NOTE,
                           "A recipient's identifier is neither a key's fingerprint nor a group's",
                           "For other readers, have the writer give the key's UDF fingerprint"},
    [DARE_UNKNOWN_KWD] =
        {"unknown_kwd", SEVERITY_NOTE,
         "A recipient names an algorithm for key wrap and derivation that is not defined",
         "Have the writer leave kwd out"},
    [DARE_MISNAMED_CIPHER] =
        {"misnamed_cipher", SEVERITY_NOTE,
         "The payload is in CBC, without a tag, although enc names GCM; the reference writes it so",
         "Do not count on GCM's authentication; have the writer use A256CBC-HS512"},
    [DARE_MALT_WITH_SALT] = {"malt_with_salt", SEVERITY_NOTE,
                             "Malt stands for an erased salt, but the salt is still there",
                             "If the content was to be erased, erase the salt"},
    [DARE_UNNAMED_DIGEST] =
        {"unnamed_digest", SEVERITY_NOTE,
         "The message is signed but names no digest algorithm, so S512 is assumed",
         "Have the writer put dig in the header"},
    [DARE_SPEC_TEXT_KEK] =
        {"spec_text_kek", SEVERITY_NOTE,
         "The key that wraps the master key is derived as in the draft's text, which the reference "
         "does not read",
         "If the reader is the reference, have the writer use SHA-512 and the info master"},
    [DARE_SPEC_TEXT_KEYS] =
        {"spec_text_keys", SEVERITY_NOTE,
         "The payload's keys are derived as in the draft's text, which the reference does not read",
         "If the reader is the reference, have the writer leave dare- out of each info"},
    [DARE_SPEC_TEXT_CHAIN] = {"spec_text_chain", SEVERITY_NOTE,
                              "The chain digest is calculated as in the draft's text, unlike the "
                              "reference's and the draft's examples",
                              "If the reader is the reference, have the writer start from zeros"},
    [DARE_SPEC_TEXT_OBJECT] =
        {"spec_text_object", SEVERITY_NOTE,
         "The message is an object, as in the draft's schema, where the reference writes a list",
         "For other readers, rewrite it with sealshark dare convert"},
    [DARE_AMBIGUOUS_FORM] =
        {"ambiguous_form", SEVERITY_WARNING,
         "The padding fits the keys of the reference and those of the draft's text, so the "
         "plaintext may be garbage",
         "Use a recipient's private key, which shows the form, or have the writer add a MAC"},
};
