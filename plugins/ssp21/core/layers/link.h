/* Link frames (SSP21 §5) in a stream of bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/layers/channel.h"

/* A stream for `ssp21_link_layer`. `title` may be NULL. */
Stream *ssp21_open_link(Stream *parent, const Ssp21Source *source, bool at_start,
                        const char *title);

/* How many bytes make those that it holds worth another look. */
size_t ssp21_link_needs(const Stream *stream);

/* For bytes that come without sequence numbers: a serial record, or a datagram. */
void ssp21_link_take_record(const Ssp21Source *source, Span bytes, size_t cut, bool at_start);
void ssp21_report_cut(Engine *engine, size_t cut);
