/* Judges one message of the cryptographic layer, and tells the engine of its checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/layers/channel.h"

/* `bytes` are those of `frame`, or with NULL a bare message. */
void ssp21_judge(const Ssp21Source *source, Span bytes, const Ssp21Frame *frame);

/* A unit that holds no message to judge, with a finding about `at`. */
void ssp21_report_unit(Engine *engine, Ssp21UnitKind kind, Span bytes, Span at, unsigned finding,
                       const Reason *detail);
/* The same without a finding. */
void ssp21_show_unit(Engine *engine, Ssp21UnitKind kind, Span bytes);
