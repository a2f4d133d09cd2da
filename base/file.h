/* Reading a user's file, up to a limit.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdio.h>

#include "base/arena.h"

/* Each gives the content, or SPAN_NONE with the cause in `*error`. */
Span file_read_stream(Arena *arena, FILE *stream, size_t limit, const char **error);
Span file_read_path(Arena *arena, const char *path, size_t limit, const char **error);
