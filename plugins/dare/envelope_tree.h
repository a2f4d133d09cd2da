/* Shows one message or frame as a `dare` protocol item.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/layers/layers.h"
#include "plugins/dare/core/wire/walk.h"
#include "plugins/dare/fields.h"

typedef struct DarePdu {
    SealUnit *unit;
    SealView view;
    const char *sender;
    DareEnvelope envelope;
    const DareResult *result;
    DareContent content;
    const struct DarePdu *parent; /* whose payload holds it, or NULL */
    SealView clear; /* holds the clear payload, once dare_add_envelope() has found one */
} DarePdu;

/* "Frame 3, 300 bytes, text/plain", for the item and the Info column. */
const char *dare_summary(const DarePdu *pdu);

/* Call these with or without a tree. */
void dare_add_findings(proto_tree *tree, SealUnit *unit, DarePart part, const SealView *view,
                       Span whole);
/* Returns the item's subtree, or `tree` if that has no room for the item. */
proto_tree *dare_add_envelope(proto_tree *tree, DarePdu *pdu);
