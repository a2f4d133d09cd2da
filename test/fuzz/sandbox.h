/* A scratch folder for targets whose input names files. The linker routes each path that the
 * project builds into it, and reading any other ends the process.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* Writes a file there, and returns its path. */
const char *sandbox_write(Arena *arena, const char *name, Span content);
