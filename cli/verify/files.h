/* The files that the operands of `sealshark verify` stand for.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/verify/job.h"

/* Appends a Job for `path`, or one for each file in and below that folder, in order of name. An
 * empty folder and what cannot be read get a job too, which will fail. `key_file` is left out. */
void find_files(GArray *jobs, Arena *arena, const char *path, const char *key_file);

/* By its name or its first bytes. */
bool looks_like_capture(const char *path);
const char *path_in_folder(Arena *arena, const char *folder, const char *name);
