/* Reads, checks and opens the messages or frames of a file, one after another, for an encoder that
 * builds on them. It passes no judgement on the file: that is the work of dare_file_layer.
 *
 *     DareFile file = dare_file(verifier, bytes);
 *     for (DareItem item; dare_file_next(&file, scratch, &item); arena_clear(scratch))
 *         ... item.result->checks, item.result->findings, dare_clear_payload(&item.content) ...
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/content.h"
#include "plugins/dare/core/verify/verify.h"
#include "plugins/dare/core/wire/walk.h"

typedef struct {
    DareVerifier *verifier;
    DareWalk walk;
    DareSender sender;
    DareContainer container;
    uint32_t count; /* of the items so far */
} DareFile;

typedef struct {
    DareEnvelope envelope;    /* in the scratch arena, as is the content */
    const DareResult *result; /* in the verifier's arena */
    DareContent content;
} DareItem;

static inline DareFile dare_file(DareVerifier *verifier, Span bytes)
{
    return (DareFile){.verifier = verifier, .walk = {.bytes = bytes, .rest = bytes}};
}

/* False at the end. Any bytes give items: those that are not DARE get the finding `malformed`. */
bool dare_file_next(DareFile *file, Arena *scratch, DareItem *item);
