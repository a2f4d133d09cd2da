/* Makes files of payloads that have verified: a payload as it is, the payload of fragments that
 * were secured one by one, or what CFDP carries in many.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/bundle.h"

typedef struct Files Files;

/* When more than `most_bytes` would be held, the files that have waited longest are given up. */
Files *files_new(size_t most_bytes);
void files_free(Files *files);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Files, files_free)

typedef struct {
    Span name;         /* from the wire; SPAN_NONE if no file is complete */
    Span content;      /* SPAN_NONE if it must be left out */
    bool has_own_name; /* that its sender gave it */
} File;

/* `bundle` is what bpsec_strip() leaves of one whose payload has verified. */
File files_add(Files *files, Arena *arena, const Bundle *bundle);

/* Says in a printable sentence each what is wrong with a file, or why one was never complete. */
typedef void (*FilesVisitor)(const char *problem, void *context);
void files_list_problems(const Files *files, FilesVisitor visit, void *context);
