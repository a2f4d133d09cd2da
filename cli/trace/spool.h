/* The copies of all captures, in a temporary file that has no name. Only an index is in memory.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/verify/copy_history.h"

typedef struct Spool Spool;

/* What the captures show of one bundle, in the order in which it was added. */
typedef struct {
    BundleCopy **copies; /* of it and of its fragments; at least one */
    size_t count;
    BundleCopy **carriers; /* of the status reports about it */
    size_t carrier_count;
} SpooledBundle;

/* `names` are those of the captures; they are printable, and outlast the spool. */
Spool *spool_new(const char *const *names, size_t count);
void spool_free(Spool *spool);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Spool, spool_free)
/* Why the spool lacks something; or NULL. */
const char *spool_fault(const Spool *spool);

const char *spool_file_name(const Spool *spool, const BundleCopy *copy);
/* `file` is an index into the names, `record` is a copy, and `bytes` are its bundle's. */
void spool_add(Spool *spool, size_t file, Span record, Span bytes);

/* After the last was added, gives each bundle in order of creation. */
bool spool_next(Spool *spool, Arena *arena, SpooledBundle *bundle);
CopyKeeper spool_keeper(Spool *spool);
