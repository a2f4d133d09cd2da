/* Writes CSV (RFC 4180) in which no cell is a formula.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

/* A cell may be NULL. */
void csv_row(Writer *out, const char *const *cells, size_t count);
