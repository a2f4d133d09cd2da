/* Shows the protocols traffic that is not their own, but may bear on their verdicts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

void protocols_note_unread(Engine *engine, const FlowKey *key, Flow *flow, unsigned side,
                           Span bytes)
{
    for (size_t i = 0; bytes.size && i < engine->protocol_count; i++)
        if (engine->protocols[i]->note_unread)
            engine->protocols[i]->note_unread(engine, key_origin(engine, key, side), flow, side,
                                              bytes);
}

void protocols_note_syn(Flow *flow, unsigned side, TcpHeader header)
{
    const Engine *engine = flow->engine;
    for (size_t i = 0; header.flags & TCP_FLAG_SYN && i < engine->protocol_count; i++)
        if (engine->protocols[i]->note_syn)
            engine->protocols[i]->note_syn(flow, side, header.flags & TCP_FLAG_ACK);
}
