/* A trace as one page of HTML, whose size is bounded.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "cli/trace/format.h"

typedef struct TracePage TracePage;

TracePage *trace_page_new(void);
void trace_page_free(TracePage *page);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(TracePage, trace_page_free)

void trace_page_add(TracePage *page, const Journey *journey);
void trace_page_write(Writer *out, const TracePage *page, const TraceEnd *end);
