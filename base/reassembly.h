/* Bytes that come in pieces, in any order, and may overlap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct ReassemblyBuffer ReassemblyBuffer;

ReassemblyBuffer *reassembly_new(void);
void reassembly_free(ReassemblyBuffer *reassembly);

/* Where two pieces overlap, the earlier one counts. `offset` plus the size must not overflow, and
 * the caller limits how much is added. */
void reassembly_add(ReassemblyBuffer *reassembly, uint64_t offset, Span bytes);
/* Whether any of these bytes is there. */
bool reassembly_overlaps(const ReassemblyBuffer *reassembly, uint64_t offset, size_t size);
/* Whether all of them are, with these values. */
bool reassembly_has(const ReassemblyBuffer *reassembly, uint64_t offset, Span bytes);
/* Whether any of them is there with another value. */
bool reassembly_contradicts(const ReassemblyBuffer *reassembly, uint64_t offset, Span bytes);
/* Whether two pieces have given different bytes for one place. */
bool reassembly_has_conflict(const ReassemblyBuffer *reassembly);

/* How many bytes are there, and how many of them before the first hole. */
uint64_t reassembly_size(const ReassemblyBuffer *reassembly);
uint64_t reassembly_front_size(const ReassemblyBuffer *reassembly);
/* Those before the first hole. */
Span reassembly_front(const ReassemblyBuffer *reassembly, Arena *arena);
/* The first piece that ends after `*offset`, which is set to its start; empty if there is none. */
Span reassembly_next(const ReassemblyBuffer *reassembly, uint64_t *offset);

/* "bytes 100 to 199 and 300 to 349 of 600", for a `total` that is UINT64_MAX if it is not known. */
const char *reassembly_describe_holes(const ReassemblyBuffer *reassembly, Arena *arena,
                                      uint64_t total);
