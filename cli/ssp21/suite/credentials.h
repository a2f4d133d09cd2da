/* The keys and certificates of a conversation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/ssp21/link.h"
#include "cli/ssp21/suite/script.h"
#include "keyfile/store.h"

#define QKD_KEYS 4 /* the most that one script spends */

typedef struct {
    Terms terms; /* with no ANY_… left */
    LinkTerms link_terms;
    Link link;
    Span qkd_keys[QKD_KEYS];
    TextList lines[SIDES]; /* each end's key file */
} Credentials;

/* Draws keys for both ends. */
Credentials *credentials_draw(Arena *arena, Random *random, Terms terms);
/* The initiator's, from the user's key file. NULL if that has none for the mode. */
Credentials *credentials_find(Arena *arena, Random *random, Terms terms, const KeyStore *store);

void credentials_add_line(Credentials *credentials, Side side, KeyKind kind, Span value);
/* The mode data that names a QKD key. No key has the index QKD_KEYS. */
Span credentials_key_id(const Credentials *credentials, size_t index);
