/* What the core read, as tree items and as text for the Info column.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/verify/verify.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/fields.h"

/* Adds a protocol item for `bytes`, and returns its subtree. */
proto_tree *ssp21_add_protocol(proto_tree *root, const SealView *view, Span bytes);

/* Each adds the fields that were read, and leaves out the rest. */
void ssp21_add_frame(proto_tree *tree, const SealView *view, const Ssp21Frame *frame);
/* `session` may be NULL. Returns the subtree of the mode data, or `tree` if there is none. */
proto_tree *ssp21_add_message(proto_tree *tree, const SealView *view, const Ssp21Message *message,
                              const Ssp21Session *session);
/* Returns the certificate's subtree. */
proto_tree *ssp21_add_certificate(proto_tree *tree, const SealView *view, const IcfChain *chain,
                                  size_t position);

/* Adds the session's number, and links to the messages of its handshake. */
void ssp21_add_session(proto_tree *tree, const SealView *view, const Ssp21Message *message,
                       const Ssp21Session *session);

/* Adds to the Info column, where the dissector of the user data cannot erase it. */
void ssp21_add_info(packet_info *pinfo, const char *text);
/* Names the message there and in the protocol item. */
void ssp21_summarise(proto_tree *tree, packet_info *pinfo, const Ssp21Message *message);
