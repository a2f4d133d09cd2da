/* A COSE_Key (RFC 9052 §7), as key sets and the headers of messages hold them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "keyfile/import/pair.h"

typedef struct {
    Span kid;
    Span base_iv;
    int64_t algorithm; /* 0 if it has none that is a number */
    Span secret;       /* of a symmetric key */
    /* Of any other. Its algorithm is unstated if the type or curve is not known, and it has no
     * public key if the point is not on a NIST curve. */
    KeyPair pair;
} CoseKey;

/* Fails the reader unless the next item is a map with a key type. */
CoseKey cose_key_read(Arena *arena, Reader *reader);
/* Writes the public half of a key on a curve. */
void cose_key_write(Writer *out, const Key *key);
