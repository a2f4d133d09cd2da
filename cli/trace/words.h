/* What the text, the CSV and the page all say of a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/trace/journey.h"

/* As status_names[], with "unsecured" for STATUS_NONE. */
const char *verdict_name(Status status);
/* The same, but "unchecked" for a fragment whose bundle was not put together. */
const char *hop_verdict(const Hop *hop);
/* Why it has not verified, or how it has changed; or NULL. */
const char *hop_cause(const Hop *hop);

/* "ipn:2.1 820540800000.4": its source, creation time and sequence number. */
const char *words_of_bundle(Arena *arena, const char *source, uint64_t time, uint64_t sequence);
const char *words_of_id(const Journey *journey);
/* "192.0.2.1 -verified-> 192.0.2.2 -failed-> 192.0.2.3". */
const char *words_of_hops(const Journey *journey);
/* "192.0.2.1 > 192.0.2.2 > 192.0.2.3", with each link once. */
const char *words_of_path(const Journey *journey);
/* "changed by 192.0.2.2, deleted by ipn:3.0, last seen at 192.0.2.3". */
const char *words_of_fate(const Journey *journey);
/* Sentences on its changes, failures and status reports. The list ends with NULL. */
const char **words_of_events(const Journey *journey);
