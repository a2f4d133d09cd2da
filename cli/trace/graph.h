/* The nodes and links of a trace as a picture.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "cli/trace/summary.h"
#include "engine/report/html.h"

/* The summary is finished. */
void graph_write(Writer *out, const Summary *summary);
/* That of the worst among them. */
Tone tone_of_counts(const Counts *counts);
