/* The IPPT of a BIB (RFC 9173 §3.7) and the AAD of a BCB (§4.7.2), in every form that is known to
 * be sent. The encoder and the verifier both build them here.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/key.h"
#include "plugins/bpsec/core/verify/result.h"

/* How a form departs from RFC 9173 as published, which is 0. */
enum {
    FORM_BARE = 0x01,         /* the target has no byte-string head: draft 10, erratum 9192, ION */
    FORM_WHOLE_BLOCK = 0x02,  /* the whole encoded block with flags 0 stands for its data: ION */
    FORM_WIRE_FLAGS = 0x04,   /* reserved block flags are not zeroed: BSL, HDTN */
    FORM_WIRE_SCOPE = 0x08,   /* reserved scope bits are not zeroed: BSL */
    FORM_WIRE_PRIMARY = 0x10, /* the primary block is not made canonical: HDTN */
    FORM_CHUNKED = 0x20,      /* GCM gets a large target in chunks that end inside a block: ION */
    FORMS = 0x40,
};

/* In two parts, so that a large payload is not copied. A BCB's has only the first. */
typedef struct {
    Span head;
    Span tail;
} BpsecInput;

/* The forms that do not just repeat a simpler one here, in rising order. Returns how many. */
size_t bpsec_list_forms(const BpsecCoverage *coverage, BpsecForm forms[FORMS]);
BpsecInput bpsec_input(Arena *arena, const BpsecCoverage *coverage, BpsecForm form);
/* How that dialect treats this target: FORM_BARE, FORM_WHOLE_BLOCK, FORM_CHUNKED or 0. */
BpsecForm bpsec_dialect_form(BpsecDialect dialect, const BpsecCoverage *coverage);
/* How many bytes GCM gets at a time. */
size_t bpsec_chunk_size(BpsecForm form);

/* Whether `data` is itself what another form would hash for some shorter data. A MAC in the bare
 * form then cannot tell which of the two was sent. */
bool bpsec_data_is_ambiguous(const BpsecCoverage *coverage);
