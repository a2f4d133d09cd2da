/* What the carriers of DARE (files, HTTP bodies and TCP streams) call.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/verify/verify.h"
#include "plugins/dare/envelope_tree.h"

#define DARE_UNIT_NAME "DARE message or frame"

/* What the carriers of HTTP keep of a conversation. */
typedef struct {
    bool has_unclaimed_dare; /* bytes showed DARE before any carrier took the connection */
    struct Tunnel *tunnel;   /* if it is HTTP under TLS */
} DareConversation;

/* Checks and shows one message, frame or debris. `container` is used on the first pass only.
 * `is_snapped` if the snapshot length cut the bytes short. */
void dare_dissect_unit(proto_tree *tree, const SealView *view, Span bytes, DareContainer *container,
                       bool is_snapped);

/* The same for every message or frame of a body, or of the payload of `parent`, which may be NULL.
 */
void dare_dissect_all(proto_tree *tree, const SealView *view, const DarePdu *parent);

/* payload.c: exports the clear payload, and hands it to its dissector. */
void dare_dissect_payload(proto_tree *tree, const DarePdu *pdu, Span payload);

/* Wireshark's own dissector for a media type, or NULL. */
dissector_handle_t dare_media_handle(const char *type);

/* Dissects an HTTP body that Wireshark did not hand over. */
void dare_recover_body(const SealView *body, proto_tree *root);

/* http_sources.c. The first is for each body that it did, and the second a SealEndRoutine. */
void dare_note_handed_over(packet_info *pinfo, Span body);
void dare_note_unfinished_bodies(Arena *scratch);

void dare_http_handoff(void);
void dare_http_sources_handoff(const heur_dtbl_entry_t *http_heuristic);
void dare_http_stream_handoff(const heur_dtbl_entry_t *heuristic);
void dare_tcp_register(void);
void dare_tcp_handoff(void);
