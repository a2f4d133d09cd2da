/* What a node makes of a bundle besides sending it on: fragments and status reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/wire/status_report.h"

/* Up to `size` bytes of the payload, from `offset`. Only the first fragment has the blocks that are
 * not marked for replication (RFC 9171 §5.8). */
Span fragment_of(Arena *arena, const Bundle *whole, size_t offset, size_t size);

/* The bundle in which `node` sends the report, whose subject is a whole primary block. */
Span report_bundle(Arena *arena, const StatusReport *report, Eid node, uint64_t creation_time,
                   uint64_t sequence);
