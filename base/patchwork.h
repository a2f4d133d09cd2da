/* Bytes that come in pieces, in any order, and may overlap.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct Patchwork Patchwork;

Patchwork *patchwork_new(void);
void patchwork_free(Patchwork *patchwork);

/* Where two pieces overlap, the earlier one counts. `offset` plus the size must not overflow, and
 * the caller limits how much is added. */
void patchwork_add(Patchwork *patchwork, uint64_t offset, Span bytes);
/* Whether any of these bytes is there. */
bool patchwork_overlaps(const Patchwork *patchwork, uint64_t offset, size_t size);
/* Whether all of them are, with these values. */
bool patchwork_has(const Patchwork *patchwork, uint64_t offset, Span bytes);
/* Whether two pieces have given different bytes for one place. */
bool patchwork_has_conflict(const Patchwork *patchwork);

/* How many bytes are there, and how many of them before the first hole. */
uint64_t patchwork_size(const Patchwork *patchwork);
uint64_t patchwork_front_size(const Patchwork *patchwork);
/* Those before the first hole. */
Span patchwork_front(const Patchwork *patchwork, Arena *arena);
/* The first piece that ends after `*offset`, which is set to its start; empty if there is none. */
Span patchwork_next(const Patchwork *patchwork, uint64_t *offset);

/* "bytes 100 to 199 and 300 to 349 of 600", for a `total` that is UINT64_MAX if it is not known. */
const char *patchwork_describe_holes(const Patchwork *patchwork, Arena *arena, uint64_t total);
