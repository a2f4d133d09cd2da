/* What a flow of datagrams or packets has shown so far.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/layers/judge.h"

/* It is a g_rc_box, since a transfer may outlast the flow. */
typedef struct {
    bool is_kept;
    bool is_ltp;
    bool is_on_usual_port;
    bool has_version_6;
    bool has_version_7;
} Peers;

/* For a layer whose flow state starts with a `Peers *`. The second is its `free_flow_state`. */
Peers *peers_of(Flow *flow, const Layer *layer);
void peers_free(Engine *engine, void *state);

/* For bytes that are no message of the layer. */
void peers_pass_over(const BundleSource *source, Span bytes, size_t cut, const Peers *peers);
