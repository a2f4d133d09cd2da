/* Wireshark's conversations, always by hosts and ports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/stream/conversation.h"

#include <epan/conversation.h>

unsigned seal_direction(const packet_info *pinfo)
{
    return pinfo->srcport != pinfo->destport ? pinfo->srcport > pinfo->destport
                                             : cmp_address(&pinfo->src, &pinfo->dst) > 0;
}

static conversation_t *conversation_of(packet_info *pinfo, bool may_create)
{
    conversation_type type = conversation_pt_to_conversation_type(pinfo->ptype);
    conversation_t *conversation = find_conversation(pinfo->num, &pinfo->src, &pinfo->dst, type,
                                                     pinfo->srcport, pinfo->destport, 0);
    if (conversation || !may_create)
        return conversation;
    return conversation_new(pinfo->num, &pinfo->src, &pinfo->dst, type, pinfo->srcport,
                            pinfo->destport, 0);
}

void *seal_conversation_state(packet_info *pinfo, int proto, size_t size)
{
    conversation_t *conversation = conversation_of(pinfo, size > 0);
    void *state = conversation ? conversation_get_proto_data(conversation, proto) : NULL;
    if (!state && size) {
        state = wmem_alloc0(wmem_file_scope(), size);
        conversation_add_proto_data(conversation, proto, state);
    }
    return state;
}

void seal_steer(packet_info *pinfo, dissector_handle_t handle)
{
    conversation_t *conversation = PINFO_FD_VISITED(pinfo) ? NULL : conversation_of(pinfo, true);
    if (conversation && conversation_get_dissector(conversation, pinfo->num) != handle)
        conversation_set_dissector_from_frame_number(conversation, pinfo->num, handle);
}
