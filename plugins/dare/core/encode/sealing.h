/* Encrypts and signs one envelope, and writes the members that say so. For the encoders.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/encode/encode.h"
#include "plugins/dare/core/wire/members.h"

typedef struct {
    Arena *arena;
    const DareOptions *options;
    const DareInput *input;
    const char *fault; /* the first thing that went wrong */

    DareCipher cipher; /* `algorithm` is NULL for plaintext */
    const DareDigest *digest_algorithm;
    Span payload; /* as carried */
    Digest mac;
    Digest digest;
    const DareLinkInfo *signed_link; /* if set, `link` is signed in place of `digest` */
    Digest link;
    uint16_t sequences; /* written so far */
} DareSealing;

/* The algorithm that the options imply; NULL for plaintext. */
const DareEncryption *dare_options_encryption(const DareOptions *options);

/* Draws what the options leave open, and encrypts and digests the payload. */
DareSealing dare_seal(Arena *arena, const DareOptions *options, const DareInput *input);

/* Each writes members into an object that is open. */
void dare_write_header(DareSealing *sealing, JsonWriter *out);
void dare_write_trailer(DareSealing *sealing, JsonWriter *out);
void dare_write_recipients(DareSealing *sealing, JsonWriter *out);
void dare_write_signatures(DareSealing *sealing, JsonWriter *out);

void dare_sealing_fail(DareSealing *sealing, const char *format, ...) G_GNUC_PRINTF(2, 3);
