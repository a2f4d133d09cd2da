/* The intermediate values of a computation, for a user who asked to see them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

typedef struct Explain {
    void (*step)(struct Explain *self, const char *name, Span value);
} Explain;

/* Reports one value. Does nothing when `to` is NULL. */
void explain(Explain *to, Span value, const char *name_format, ...) G_GNUC_PRINTF(3, 4);
