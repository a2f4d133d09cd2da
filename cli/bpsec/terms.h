/* The parameters of a security operation, for the BPSec verbs and for scenarios.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/option.h"
#include "plugins/bpsec/core/encode/encode.h"

#define BPSEC_IV_SIZE 12
#define DTN_EPOCH_MS UINT64_C(946684800000) /* 2000-01-01 in Unix time */

/* The settings of every BPSec verb or flow that adds a block start with these. */
typedef struct {
    unsigned form; /* a BpsecDialect */
    uint64_t scope;
    unsigned sha;
    unsigned aes;
    bool append_tag;
} SecurityTerms;

extern const Option security_options[], bib_options[], bcb_options[];

/* A request without targets, keys or IV. `type` is BLOCK_BIB or BLOCK_BCB. */
BpsecRequest terms_request(const SecurityTerms *terms, uint64_t type);
/* Says on standard error if ION would reject what the request adds to that bundle in its form. */
void note_what_ion_rejects(Arena *arena, const BpsecRequest *request, Span bundle);
/* The size that RFC 9173 asks of the request's key. */
size_t request_key_size(const BpsecRequest *request);

/* The data of the two extension blocks of RFC 9171 §4.4 that hold numbers. */
Span age_block_data(Arena *arena, uint64_t milliseconds);
Span hop_count_block_data(Arena *arena, uint64_t limit);
