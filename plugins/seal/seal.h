/* What the three dissectors share inside Wireshark: keys, check records, findings, per-PDU state
 * and exports. Each plugin carries this code, so that it loads alone; the first to load registers
 * the `seal` protocol, and all of them then use its state.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/compat.h"

#include <epan/prefs.h>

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

/* Call these first in a plugin's proto_register and handoff routines. */
void seal_register(void);
void seal_hand_off(void);

/* Adds a routine that runs after each packet; this spares every packet another postdissector. */
typedef void (*SealPacketRoutine)(packet_info *pinfo, proto_tree *tree);
void seal_after_packet(SealPacketRoutine routine);

/* Adds a routine that names, with seal_note_leftover(), the units that the capture has left
 * incomplete. It changes nothing, since a live capture may go on and it may be called again. */
typedef void (*SealEndRoutine)(Arena *scratch);
void seal_at_end_of_capture(SealEndRoutine routine);

/* Whether the packet's bytes are a copy that an ICMP error quotes or a flow sample holds. Such a
 * copy is no part of the traffic: it changes no state, and is not checked. */
bool seal_is_quoted(const packet_info *pinfo);
/* The same, for a routine that runs after the packet. */
bool seal_holds_quotation(packet_info *pinfo);

/* A number for the host and port that the packet goes to, which tells the hops of a path apart. */
uint64_t seal_receiver(packet_info *pinfo);

/* heur_dissector_add(), enabled at first. Returns the entry, which the user may switch off. */
const heur_dtbl_entry_t *seal_add_heuristic(const char *table, heur_dissector_t dissector,
                                            const char *title, const char *name, int proto);
/* The same for a carrier that only the stream layer asks. It has a table of its own, so that no
 * packet pays for it. */
const heur_dtbl_entry_t *seal_add_switch(const char *title, const char *name, int proto);

/* Whether the user has left the protocol, or the heuristic and its protocol, enabled. */
bool seal_protocol_is_on(int proto);
bool seal_heuristic_is_on(const heur_dtbl_entry_t *heuristic);

/* Whether this is the one pass of `sealshark verify`, whose only output is the report. What serves
 * the display alone may then be left out, but every check and finding must stay the same. */
bool seal_shows_nothing(void);

/* Memory that lasts for this dissection, and for the capture file. */
Arena *seal_packet_arena(packet_info *pinfo);
Arena *seal_file_arena(void);

/* Gives a protocol's preferences a key file, and the table of keys that all share. */
void seal_offer_keys(module_t *module);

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
/* The same, for bytes after which the snapshot length took `cut` more. Without a name, no tab. */
SealView seal_new_cut_view(const SealView *parent, Span bytes, size_t cut, const char *name);
/* `part` lies within the view. */
tvbuff_t *seal_subset(const SealView *view, Span part);

/* Each adds an item that highlights `at`; a span outside the view highlights nothing.
 * seal_add_item() takes the value from those bytes, big-endian; the others are given it.
 * seal_add_uint() serves FT_UINT8 to FT_UINT64, FT_FRAMENUM and FT_BOOLEAN. */
proto_item *seal_add_item(proto_tree *tree, int field, const SealView *view, Span at);
proto_item *seal_add_uint(proto_tree *tree, int field, const SealView *view, Span at,
                          uint64_t value);
proto_item *seal_add_bytes(proto_tree *tree, int field, const SealView *view, Span at, Span value);
/* `text` must be valid UTF-8: pass text from the wire through text_printable(). The field
 * holds it as text_inert() gives it. */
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

/* Calls a dissector on carried data. Nothing that it does can cost a later verdict: what it throws
 * is shown, what it changes in `pinfo` is put back, and it cannot fill the tree. */
int seal_call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
              void *data);

/* What a dissector of a byte stream asks for: `size` bytes beyond those that it was given, which
 * it wants to see again from `offset` on. `size` is 0 if it asks for nothing. */
typedef struct {
    size_t offset;
    size_t size;
} SealMore;
SealMore seal_call_on_stream(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                             proto_tree *tree);

/* Shortens the packet's list of layers if it nears Wireshark's limit, past which no dissector can
 * be called. The calls above do so themselves. */
void seal_trim_layers(packet_info *pinfo);

/* Wireshark abandons a packet whose tree has too many items. False once only the last few are
 * left, which are kept for problems; and for no tree. */
bool seal_has_room(proto_tree *tree);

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
SealFindings *seal_register_findings(int proto, const char *protocol, const FindingType *types,
                                     size_t count);

/* Adds `seal.finding` with its expert item. `detail` is printable, and replaces the type's
 * summary unless it is NULL. Call these with or without a tree. */
void seal_add_finding(proto_tree *tree, const SealView *view, Span at, const SealFindings *findings,
                      unsigned index, const Reason *detail);

/* A finding that depends on earlier packets. Call it on any pass: the first pass's is kept, and
 * each pass shows that at the end of the packet's tree. */
void seal_note_finding(packet_info *pinfo, const SealFindings *findings, unsigned index,
                       const char *format, ...) G_GNUC_PRINTF(4, 5);
/* The same for a reason with a subject or advice, which it copies. */
void seal_note_reason(packet_info *pinfo, const SealFindings *findings, unsigned index,
                      const Reason *detail);
/* For a SealEndRoutine: the finding `unchecked`, which later passes show in `frame`. */
void seal_note_leftover(uint32_t frame, const SealFindings *findings, const Reason *detail);
/* The same for any finding. */
void seal_note_late_finding(uint32_t frame, const SealFindings *findings, unsigned index,
                            const Reason *detail);
/* Tells the report that the capture begins inside a `unit`, such as "SSP21 frame". */
void seal_mention_late_start(packet_info *pinfo, const SealFindings *findings, const char *unit);

/* Whether anyone has asked for these; if not, spare the work of making them. */
bool seal_wants_derived_keys(void);
bool seal_exporting_objects(void);
bool seal_exporting_pdus(void);
/* Offers a payload to Export Objects. `name` and `content_type` may come from the wire. */
void seal_export_object(packet_info *pinfo, const char *sender, Span name, Span content_type,
                        Span payload);
/* Offers a clear message, and the name of its dissector, to `-U "OSI layer 7"`. */
void seal_export_pdu(packet_info *pinfo, const char *dissector, tvbuff_t *tvb);

typedef enum {
    SEAL_EXPORT_OBJECTS = 1 << 0,
    SEAL_EXPORT_PDUS = 1 << 1,
} SealExports;
/* Counts a payload that these exports would have had, if its own check had not failed. */
void seal_withhold(packet_info *pinfo, const char *sender, unsigned exports);
