/* The options of add-bib and add-bcb that choose and describe the COSE context.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/bpsec/terms.h"
#include "cli/command.h"

enum {
    CHOSEN_RFC9173,
    CHOSEN_COSE,
};

/* The settings of a verb with `cose_options` start with these. */
typedef struct {
    SecurityTerms terms;
    unsigned context;
    const char *algorithm;
    TextList signers;
    TextList recipients;
    TextList kids;
    TextList certificates;
    const char *sender;
    const char *scope;
    bool layered;
    Span partial_iv;
    Span protected_headers;
    Span unprotected_headers;
} ContextSettings;

extern const Option cose_options[];

/* Whether an option was given that only the COSE context has. */
bool has_cose_options(const ContextSettings *settings);
/* Makes the request one for the COSE context. `key` and `kek` are the values of those options, or
 * NULL. On failure it has reported why. */
bool read_cose_request(Command *command, const ContextSettings *settings, const char *key,
                       const char *kek, BpsecRequest *request);
