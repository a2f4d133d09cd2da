/* Issuing certificates (SSP21 §6.6.1). keyfile/icf.h reads them, and writes them as files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/explain.h"
#include "keyfile/icf.h"

typedef struct {
    bool spec_text; /* with the issuer id and serial number that ssp21-cpp leaves out */
    uint32_t serial_number;
    uint64_t valid_after; /* Unix time in milliseconds */
    uint64_t valid_before;
    uint8_t signing_level;
    IcfKeyType key_type;
    Span public_key;
    const IcfExtension *extensions; /* each `identifier.value` and `body.bytes` */
    size_t extension_count;
} Ssp21CertificateTerms;

/* An envelope signed with `issuer_key`, a 32-byte Ed25519 seed; SPAN_NONE if it is not one. The
 * terms are written as they are, right or wrong. */
Span ssp21_certificate_write(Arena *arena, const Ssp21CertificateTerms *terms, Span issuer_key,
                             Explain *to);

/* Envelopes as the mode data of a handshake, or the payload of a file. The endpoint's is last. */
Span ssp21_chain_write(Arena *arena, const Span *envelopes, size_t count);

/* The issuer id of what this public key signs (§6.6.1.2). */
Span ssp21_issuer_id(Arena *arena, Span public_key);
