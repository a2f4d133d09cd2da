/* The fields and subtrees of the `dare` protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/wire/members.h"
#include "plugins/seal/seal.h"

/* Of the protocol's data in a packet. */
enum {
    DARE_KEY_SHOWN,
    DARE_KEY_BODIES,
};

typedef struct {
    int proto;
    int *members; /* one field for each row of dare_members */

    int wrapper, header, trailer, list, other, omitted;
    int position, forward_length, reverse_length, record_length, garbage;
    int ciphertext, mac, payload, payload_size, annotation, cloaked;
    int eds_prefix, eds_body, eds_tag;
    int form, linked_frame, exchange_frame, first_break, first_break_frame;

    int envelope_tree, value_tree;
} DareFields;

extern DareFields dare;

void dare_register_fields(void);
