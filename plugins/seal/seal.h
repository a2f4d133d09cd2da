/* What the three dissectors share inside Wireshark: keys, check records, findings, per-PDU state
 * and exports. Each plugin carries this code, so that it loads alone; the first to load registers
 * the `seal` protocol, and all of them then use its state.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/compat.h"

#include "base/arena.h"
#include "base/verdict.h"
#include "keyfile/store.h"

/* Finds the shared state. False, with a report, if it belongs to another release. */
bool seal_join(void);

/* Ends a packet-*.c: makes it a plugin with these two routines. */
#define SEAL_DISSECTOR_PLUGIN(register_routine, handoff_routine)                                   \
    SEAL_PLUGIN_SYMBOLS(SEAL_PLUGIN_DISSECTOR);                                                    \
    void plugin_register(void)                                                                     \
    {                                                                                              \
        static const proto_plugin plugin = {register_routine, handoff_routine};                    \
        if (seal_join())                                                                           \
            proto_register_plugin(&plugin);                                                        \
    }

/* Call first in a plugin's proto_register routine. */
void seal_register(void);

/* Sets the one routine that runs after each packet; this spares every packet a second
 * postdissector. */
void seal_after_packet(void (*routine)(packet_info *pinfo, proto_tree *tree));

/* Memory that lasts for this dissection, and for the capture file. */
Arena *seal_packet_arena(packet_info *pinfo);
Arena *seal_file_arena(void);

/* The keys of this capture file; the same store until the file is closed or dissected anew. Call
 * it on the first pass before checking a PDU, since it also picks up appended keys. */
KeyStore *seal_keys(void);

/* A tvb with its captured bytes, so that spans from a core become tree items. */
typedef struct {
    tvbuff_t *tvb;
    Span bytes;
    packet_info *pinfo;
} SealView;

SealView seal_view(tvbuff_t *tvb, packet_info *pinfo);
/* How many bytes the snapshot length cut off the view's end. */
static inline size_t seal_missing(const SealView *view)
{
    return tvb_reported_length(view->tvb) - view->bytes.size;
}
/* A new tab in the bytes pane. `bytes` must last for this dissection. */
SealView seal_new_view(const SealView *parent, Span bytes, const char *name);
/* `part` lies within the view. */
tvbuff_t *seal_subset(const SealView *view, Span part);

/* Each adds an item that highlights `at`; a span outside the view highlights nothing.
 * seal_add_item() takes the value from those bytes, big-endian; the others are given it.
 * seal_add_uint() serves FT_UINT8 to FT_UINT64, FT_FRAMENUM and FT_BOOLEAN. */
proto_item *seal_add_item(proto_tree *tree, int field, const SealView *view, Span at);
proto_item *seal_add_uint(proto_tree *tree, int field, const SealView *view, Span at,
                          uint64_t value);
proto_item *seal_add_bytes(proto_tree *tree, int field, const SealView *view, Span at, Span value);
/* `text` must be valid UTF-8: pass text from the wire through text_printable(). */
proto_item *seal_add_string(proto_tree *tree, int field, const SealView *view, Span at,
                            const char *text);

/* Marks an item as generated, and returns it. */
static inline proto_item *seal_generated(proto_item *item)
{
    proto_item_set_generated(item);
    return item;
}

/* Takes over the Protocol and Info columns. `name` is a constant. */
static inline void seal_claim_columns(packet_info *pinfo, const char *name)
{
    col_set_str(pinfo->cinfo, COL_PROTOCOL, name);
    col_clear(pinfo->cinfo, COL_INFO);
}

/* Calls a dissector on carried data. What it throws is shown, and does not end the caller. */
int seal_call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
              void *data);

/* The place for what the first pass decides about a PDU. Call it once for each PDU, in the same
 * order on every pass. `*slot` is NULL at first; set it to memory from seal_file_arena(). It can
 * be NULL on a later pass too, if Wireshark then presents other bytes: do not change state then. */
void **seal_pdu_slot(packet_info *pinfo, int proto, Span pdu);

typedef struct {
    CheckKind kind;
    uint64_t target;
    Verdict verdict;
    const char *sender; /* printable, for the statistics */
    Span at;            /* the tag, MAC or signature, to highlight */
    Span input;         /* SPAN_NONE if there is none */
    Span plaintext;     /* likewise */
    /* A session, content or master key that this check used and the key file does not hold. It is
     * shown only with `seal.show_keys`, and listed by `-z seal,keys`. */
    const Key *derived;
} SealCheck;

/* Adds the check record with its expert item, counts it in the statistics and in the Info column's
 * verdict, and returns its subtree. Call it with or without a tree. */
proto_tree *seal_add_check(proto_tree *tree, const SealView *view, const SealCheck *check);

/* A protocol's findings. Each gets the expert field `PROTOCOL.finding.TAG`. */
typedef struct SealFindings SealFindings;
SealFindings *seal_register_findings(int proto, const FindingType *types, size_t count);

/* Adds `seal.finding` with its expert item. `detail` is printable, and replaces the type's
 * summary unless it is NULL. Call these with or without a tree. */
void seal_add_finding(proto_tree *tree, const SealView *view, Span at, const SealFindings *findings,
                      unsigned index, const char *detail);
void seal_add_findings(proto_tree *tree, const SealView *view, Span at,
                       const SealFindings *findings, Findings set);

/* Whether anyone has asked for these; if not, spare the work of making them. */
bool seal_wants_derived_keys(void);
bool seal_exporting_objects(void);
bool seal_exporting_pdus(void);
/* Offers a payload to Export Objects. `name` and `content_type` may come from the wire. */
void seal_export_object(packet_info *pinfo, const char *sender, Span name, Span content_type,
                        Span payload);
/* Offers a clear message, and the name of its dissector, to `-U "OSI layer 7"`. */
void seal_export_pdu(packet_info *pinfo, const char *dissector, tvbuff_t *tvb);
