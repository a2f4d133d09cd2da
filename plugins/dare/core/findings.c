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
};
