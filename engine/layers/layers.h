/* The layers that are no protocol's own, and may carry any.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "engine/layer.h"

/* How many bytes of a body show whether it is compressed. */
#define CODING_MAGIC_SIZE 4

extern const Layer coding_layer;
extern const Layer http_layer;
extern const Layer http2_layer;
extern const Layer multipart_layer;
extern const Layer socks_layer;
extern const Layer tls_layer;
extern const Layer websocket_layer;

/* Whether an HTTP message of the flow has asked for WebSocket, and none has refused. */
bool http_expects_websocket(const Flow *flow);

/* Takes a record that the host has decrypted. `plaintext` gets the application's data. */
void tls_take_record(Stream *plaintext, Span record);
