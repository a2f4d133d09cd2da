/* How messages and containers are written, for the DARE verbs and for scenarios.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/option.h"
#include "plugins/dare/core/encode/encode.h"

/* The settings of every DARE verb or flow that writes start with these. */
typedef struct {
    unsigned encoding;
    unsigned generation;
    bool spec_text;
    unsigned encryption;
    unsigned digest;
    const char *content_type;
    TextList annotations;

    bool wrapped;
    bool streamed;

    unsigned container; /* a DareContainerType */
    bool unlinked;
    bool exchange_each_frame;
} DareStyle;

extern const Option dare_style_options[], dare_message_options[], dare_container_options[];

DareOptions dare_style_to_options(const DareStyle *style, Random *random);
DareInput dare_style_to_input(Arena *arena, const DareStyle *style, Span payload);
