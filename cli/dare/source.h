/* The message or container that a DARE verb reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Starts zeroed. */
typedef struct {
    Span bytes;
    bool was_hex; /* in a regular file */
    GMappedFile *map;
} DareBytes;

/* A container in a regular file is mapped, so it may have any size. Reports a failure. */
bool dare_bytes_read(DareBytes *source, Command *command, const char *path);
void dare_bytes_clear(DareBytes *source);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DareBytes, dare_bytes_clear)
