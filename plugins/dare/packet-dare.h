/* What the parts of the DARE dissector share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/envelope_tree.h"

/* units.c. Shows a unit of one of DARE's layers. */
void dare_draw_unit(SealUnit *unit, proto_tree *tree);
/* Shows the envelopes of a body, or of the payload of `parent`, which may be NULL. */
void dare_draw_all(proto_tree *tree, SealUnit *unit, const SealView *view, DareWalk *walk,
                   const DarePdu *parent);

/* payload.c. Exports the clear payload, and hands it to its dissector. */
void dare_dissect_payload(proto_tree *tree, const DarePdu *pdu, Span payload);

/* http.c. Wireshark's own dissector for a media type, or NULL. */
dissector_handle_t dare_media_handle(const char *type);
void dare_hand_off_http(void);
/* Shows a body that Wireshark has come upon, if the engine has it in this frame. */
bool dare_draw_body(const SealView *body, proto_tree *tree, bool is_in_protocol);
