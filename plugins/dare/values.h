/* Shows the JSON values of a header or trailer, each at its bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/verify.h"
#include "plugins/dare/fields.h"

/* The longest text of a label. */
#define DARE_LABEL_SIZE 200

/* Adds the members of `object`. Positions become links to the frames that `verdicts` knows. */
void dare_add_members(proto_tree *tree, const SealView *view, const JsonValue *object,
                      const DareResult *result);

/* `view` if it holds `bytes`, and otherwise a new tab for them. */
SealView dare_view_of(const SealView *view, Span bytes, const char *name);

void dare_values_handoff(void);
