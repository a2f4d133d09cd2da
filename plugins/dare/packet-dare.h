/* What the carriers of DARE (files, HTTP bodies and TCP streams) call.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify.h"
#include "plugins/dare/fields.h"

/* Checks and shows one message, frame or debris. `container` is used on the first pass only.
 * `is_snapped` if the snapshot length cut the bytes short. */
void dare_dissect_unit(proto_tree *tree, const SealView *view, Span bytes, DareContainer *container,
                       bool is_snapped);

/* Wireshark's own dissector for a media type, or NULL. */
dissector_handle_t dare_media_handle(const char *type);

void dare_http_handoff(void);
void dare_tcp_register(void);
void dare_tcp_handoff(void);
