/* --help, the man page and bash completion, all from the tables of verbs.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"

/* Lists the verbs whose name starts with `prefix`. */
void help_print_verbs(const char *prefix);
void help_print_verb(Arena *arena, const Verb *verb);
