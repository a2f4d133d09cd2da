/* The latest copies of a capture's bundles. Its memory is bounded: new copies take the place of the
 * oldest.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "plugins/bpsec/core/verify/copy_history.h"

typedef struct CopyLog CopyLog;

/* The first size is for the copies, and the second for the bytes of their bundles. */
CopyLog *copy_log_new(size_t copies_size, size_t bytes_size);
void copy_log_free(CopyLog *log);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CopyLog, copy_log_free)

/* `bytes` are the bundle's. Returns the log's own copy. It, and the copies of a history, last until
 * the next is added. */
BundleCopy *copy_log_add(CopyLog *log, const BundleCopy *copy, Span bytes);
CopyHistory copy_log_find(CopyLog *log, Span source, const CopyId *id);
/* Whether a secured copy of the bundle has had to make room. After a million more, it may miss one.
 */
bool copy_log_has_forgotten(const CopyLog *log, Span source, const CopyId *id);
bool copy_log_has_forgotten_any(const CopyLog *log);
