/* What a message and a container frame share: header, payload and trailer (draft-00 §3, §4).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/dare/core/findings.h"
#include "plugins/dare/core/wire/members.h"

/* The objects in which a member is looked for, in that order. */
typedef enum {
    DARE_LAYER_CLOAKED,
    DARE_LAYER_SIGNED,
    DARE_LAYER_HEADER,
    DARE_LAYER_TRAILER,
    DARE_LAYER_SEQUENCE,
    DARE_LAYER_META,
    DARE_LAYER_META_DATA,
    DARE_LAYERS,
} DareLayer;

typedef enum {
    DARE_UNIT_MESSAGE,
    DARE_UNIT_FRAME,
    DARE_UNIT_GARBAGE, /* bytes between the frames that could be found */
} DareUnit;

#define DARE_RECORDS 3

typedef struct {
    Number length; /* with its code */
    Span content;
} DareRecord;

/* Spans point into the caller's bytes, unless a value had to be decoded or joined. */
typedef struct {
    DareUnit unit;
    Span bytes;
    bool is_whole;     /* it was read to its end, so it can be checked */
    bool is_successor; /* it is of the generation of 2025, and only `bytes` are set */
    Finding *findings;

    const JsonValue *layers[DARE_LAYERS]; /* each may be NULL */
    Span payload;                         /* as carried, so perhaps ciphertext */
    Span payload_raw;
    bool payload_is_copy; /* it was decoded or joined, into the arena */
    Span mac;
    Span mac_raw;

    Span wrapper; /* of a message: the name of the object around it */

    Number forward_length; /* of a frame */
    Number reverse_length;
    DareRecord records[DARE_RECORDS];
} DareEnvelope;

/* The member from the first layer that has it, or NULL. */
const JsonValue *dare_find(const DareEnvelope *envelope, DareMember member);
/* Another such member, in any layer, whose value differs from that one's; or NULL. */
const JsonValue *dare_find_rival(Arena *arena, const DareEnvelope *envelope, DareMember member);
/* The payload's content type and file name; SPAN_NONE if it has none. */
Span dare_content_type(const DareEnvelope *envelope);
Span dare_file_name(const DareEnvelope *envelope);
bool dare_is_meta(const DareEnvelope *envelope);

/* The object that `bytes` hold in any encoding, or NULL. */
const JsonValue *dare_parse_object(Arena *arena, Span bytes);
/* Lets a decrypted cloaked header override the other layers. */
void dare_envelope_uncloak(Arena *arena, DareEnvelope *envelope, const JsonValue *cloaked);

/* For the readers of messages and frames. */
void dare_envelope_report(Arena *arena, DareEnvelope *envelope, DareFindingKind kind, Span at,
                          const Reason *detail);
/* Finds the layers inside the others, and the members that they give twice. */
void dare_envelope_finish(Arena *arena, DareEnvelope *envelope);
/* Reports why `parser` stopped in `part`, such as "header". `is_cut` if the data ends there. */
void dare_envelope_report_json(DareEnvelope *envelope, const JsonParser *parser, const char *part,
                               bool is_cut);
