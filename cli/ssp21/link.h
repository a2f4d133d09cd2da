/* Both ends of an SSP21 link, for `ssp21 exchange` and for scenarios.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/option.h"
#include "keyfile/key.h"
#include "plugins/ssp21/core/encode/endpoint.h"
#include "plugins/ssp21/core/wire/certificate.h"
#include "plugins/ssp21/core/wire/frame.h"

/* Every SSP21 verb's or flow's settings start with these. */
typedef struct {
    bool spec_text;
    bool bare;
    unsigned mode;
    unsigned crypto_mode;
    unsigned nonce_mode;
    uint64_t max_nonce;
    uint64_t max_duration;
    uint64_t time_to_live;
} LinkTerms;

extern const Option link_options[];
extern const char *const handshake_mode_names[];
extern const char *const nonce_mode_names[];
extern const char *const crypto_mode_names[];
extern const char *const role_names[SSP21_ROLES];

typedef struct {
    const LinkTerms *terms;
    Ssp21Endpoint end[SSP21_ROLES];
    uint16_t address[SSP21_ROLES];
    /* The private key that issued an end's chain, unless that was given. */
    Span authority[SSP21_ROLES];
} Link;

typedef struct {
    Span request;
    Span reply;
} Handshake;

/* Called with each key that an verifier needs. */
typedef void (*KeySink)(void *context, Key key, const char *role, const char *option);

void link_init(Link *link, Arena *arena, Random *random, const LinkTerms *terms);
/* Draws whatever keys and certificates the mode needs and the ends do not have yet. */
void link_provision(Link *link);
/* A chain of one certificate for that end's static key. Times are Unix milliseconds. */
Span link_issue_chain(const Link *link, Ssp21Role role, Span issuer, uint64_t valid_before);
/* Returns NULL, or the fault. */
const char *link_handshake(Link *link, Handshake *handshake);

/* The keys that last as long as the link, and those of the last handshake. */
void link_static_keys(const Link *link, KeySink sink, void *context);
void link_handshake_keys(const Link *link, KeySink sink, void *context);

Span terms_frame(Arena *arena, const LinkTerms *terms, uint16_t destination, uint16_t source,
                 Span message);
/* The message in a link frame, unless the terms say `bare`. */
Span link_frame(const Link *link, Ssp21Role from, Span message);
/* valid_until_ms for a message that is sent this long after the handshake. */
uint32_t link_valid_until(const Link *link, uint64_t elapsed_ms);
