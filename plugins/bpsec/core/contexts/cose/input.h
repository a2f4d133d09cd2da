/* The external AAD, the structures that COSE signs and authenticates, and key derivation. The
 * encoder and the verifier both build them here.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/contexts/cose/terms.h"
#include "plugins/bpsec/core/verify/result.h"

/* What an operation is bound to. */
typedef struct {
    const Bundle *bundle;
    const BpsecCoverage *coverage;
    Span source;            /* the encoded EID */
    Span protected_headers; /* the content of parameter 3 */
    CoseReading reading;
} CoseBinding;

/* A copy in the order of the AAD: 0, 1, 2 and so on, and then -1 and -2. */
CoseScope cose_scope_sorted(Arena *arena, CoseScope scope);
void cose_write_scope(Writer *out, CoseScope scope);
/* "{0: 1, -1: 1}". */
const char *cose_scope_text(Arena *arena, CoseScope scope);
/* Whether the key of an entry names the primary block. */
bool cose_names_primary(const BpsecCoverage *coverage, int64_t block);
/* The block that it names otherwise; NULL if there is none. */
const BundleBlock *cose_named_block(const CoseBinding *binding, int64_t block);

/* The scope is sorted, and its blocks are there. With `targets`, the plaintext of a block that was
 * decrypted stands for its data. */
Span cose_external_aad(Arena *arena, const CoseBinding *binding, const BpsecTarget *targets);
/* A Sig_structure, MAC_structure or Enc_structure (RFC 9052 §4.4, §6.3, §5.3). `body` and `signer`
 * are protected headers; the second is used only in a COSE_Sign. */
Span cose_structure(Arena *arena, const CoseType *type, Span body, Span signer, Span aad,
                    const BpsecCoverage *coverage);
/* The COSE_KDF_Context (RFC 9053 §5.2) of a key for the algorithm `derived`. */
Span cose_kdf_context(Arena *arena, const CoseBinding *binding, const CoseAlgorithm *derived,
                      Span recipient_protected);
/* RFC 9052 §3.1. `partial` is no longer than `base`, and `out` has the size of `base`. */
void cose_full_iv(Span base, Span partial, uint8_t *out);
