/* What the three plugins share inside Wireshark: one engine, the keys, the log of the engine's
 * events, and the way in which those are shown. Each plugin carries this code, so that it loads
 * alone. All use the copy of the first that loads, through its table of functions.
 *
 * A plugin's dissectors decide nothing. They are given the units that the engine has read, and can
 * add only the checks and findings that the log holds. What they leave out is shown under `seal`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/view.h"

#include <epan/prefs.h>

#include "engine/layer.h"
#include "plugins/seal/collector.h"

/* A unit of the log, for as long as its packet is dissected. */
typedef struct {
    const Layer *layer;
    unsigned kind;
    Span bytes;    /* SPAN_NONE if they are plaintext */
    SealView view; /* that holds them */
    void *record;
    void *parsed;  /* as in the UnitEvent; NULL if that is gone */
    bool is_moved; /* to another copy of its bytes, to which nothing that was parsed points */

    /* Private. */
    struct LogEntry *entry;
    struct LogEntry *next;
} SealUnit;

typedef struct {
    const Protocol *protocol;
    int proto;
    /* These may be NULL. The first gives a new engine the preferences. The second says whether they
     * have payloads dissected, in which more may be found. The third runs after each packet of the
     * first pass. */
    void (*configure)(Engine *engine);
    bool (*opens_payloads)(void);
    void (*after_packet)(packet_info *pinfo);
} SealProtocol;

/* How the units of a layer are shown. */
typedef struct {
    const Layer *layer;
    int proto; /* that joins the frame's protocols; or 0 */
    void (*draw)(SealUnit *unit, proto_tree *root);
    const char *joined_title; /* of a piece that was joined to earlier bytes */
} SealDisplay;

/* What Wireshark is to do with a flow that a layer reads. */
typedef struct {
    const Layer *layer;
    const heur_dtbl_entry_t *heuristic; /* that switches the layer off */
    dissector_handle_t handle;          /* that gets the flow; or NULL */
    bool is_own; /* it calls dissect_flow(), so Decode As chooses the layer */
} SealCarrier;

/* What a check shows besides its event. */
typedef struct {
    Span at;        /* the tag, MAC or signature, to highlight */
    Span input;     /* SPAN_NONE if there is none */
    Span plaintext; /* likewise */
    /* A session, content or master key that this check used and the key file does not hold. It is
     * shown only with `seal.show_keys`, and listed by `-z seal,keys`. */
    const Key *derived;
} SealCheck;

/* What a dissector of a byte stream asks for: `size` bytes beyond those that it was given, which
 * it wants to see again from `offset` on. `size` is 0 if it asks for nothing. */
typedef struct {
    size_t offset;
    size_t size;
} SealMore;

typedef enum {
    SEAL_EXPORT_OBJECTS = 1 << 0,
    SEAL_EXPORT_PDUS = 1 << 1,
} SealExports;

typedef struct {
    char version[16]; /* first, so that any release can read it */

    /* Registration. The first two come first in a plugin's register and handoff routines. */
    void (*register_host)(void);
    void (*hand_off)(void);
    /* Gives each finding the expert field `PROTOCOL.finding.TAG`. */
    void (*add_protocol)(const SealProtocol *protocol);
    void (*add_display)(const SealDisplay *display);
    void (*add_carrier)(const SealCarrier *carrier);
    /* A heuristic that serves only to be switched off, and costs no packet anything. */
    const heur_dtbl_entry_t *(*add_switch)(const char *title, const char *name, int proto);
    /* Gives a protocol's preferences a key file, and the table of keys that all share. */
    void (*offer_keys)(module_t *module);

    /* Input. Each has the engine read the bytes if it has not, and shows their units. The first
     * is for the handle of a carrier. `input` has what the layer asks for but bytes and ends. */
    int (*dissect_flow)(const Layer *layer, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                        void *data);
    int (*dissect_record)(const Layer *layer, Input input, const SealView *record,
                          proto_tree *root);
    /* The same for a record at `within` that Wireshark's dissector `handle` shows. */
    int (*dissect_around)(const Layer *layer, Span within, dissector_handle_t handle,
                          const SealView *view, proto_tree *root, void *data);
    /* For what one of Wireshark's dissectors has come upon: on the first pass the engine reads it,
     * unless a layer has read the bytes that it came from. Returns whether it did. */
    bool (*offer_record)(const Layer *layer, Input input, const SealView *record);
    /* Whether offer_record() would, so that the work of finding the bytes can be spared. */
    bool (*wants_record)(packet_info *pinfo);
    /* NULL before the first frame. */
    Engine *(*engine)(void);
    /* Whether the packet's bytes are a copy that an ICMP error quotes or a flow sample holds. */
    bool (*is_quoted)(const packet_info *pinfo);

    /* Units. Takes the first that is not shown yet and that `is_wanted` accepts. It has no view. */
    bool (*find_unit)(packet_info *pinfo, bool (*is_wanted)(const SealUnit *, void *context),
                      void *context, SealUnit *found);
    /* Each of these goes through a unit's events in their order, and does nothing if the next is
     * not of its kind. Call them with or without a tree. */
    bool (*next_unit)(SealUnit *parent, SealUnit *child);
    const FindingEvent *(*peek_finding)(const SealUnit *unit, unsigned part);
    /* `whole` is what the finding's place counts from. */
    void (*add_finding)(proto_tree *tree, SealUnit *unit, const SealView *view, Span whole);
    /* Returns the record's subtree. */
    proto_tree *(*add_check)(proto_tree *tree, SealUnit *unit, const SealView *view,
                             const SealCheck *check);
    /* Adds the links between the frames of a piece. */
    void (*add_piece)(proto_tree *tree, const SealView *view, Span bytes, const Piece *piece);
    /* Has these frames saved with the packet when those that match a filter are. */
    void (*depend_on)(packet_info *pinfo, FrameList frames);

    /* Whether the sealshark command runs this tshark, and asks for the records of that name. */
    bool (*command_wants)(const char *records);
    /* Sends it one: an object of JSON on one line. */
    void (*command_record)(const char *json);

    /* Memory that lasts for this dissection. */
    Arena *(*packet_arena)(packet_info *pinfo);
    /* A new tab in the bytes pane. `bytes` must last for this dissection. */
    SealView (*new_view)(const SealView *parent, Span bytes, const char *name);

    /* Calls a dissector on carried data. Nothing that it does can hide a later verdict: what it
     * throws is shown, what it changes in `pinfo` is put back, and it cannot fill the tree. */
    int (*call)(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
                void *data);
    SealMore (*call_on_stream)(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                               proto_tree *tree);

    /* Exports. Whether anyone has asked for these; if not, spare the work of making them. */
    bool (*wants_derived_keys)(void);
    bool (*exporting_objects)(void);
    bool (*exporting_pdus)(void);
    /* Offers a payload to Export Objects. `name` and `content_type` may come from the wire. */
    void (*export_object)(packet_info *pinfo, const char *sender, Span name, Span content_type,
                          Span payload);
    /* Offers a part of a file, which must last for this dissection. There is one collector. */
    void (*export_part)(packet_info *pinfo, const SealCollector *collector, const void *part);
    /* Offers a clear message, and the name of its dissector, to `-U "OSI layer 7"`. */
    void (*export_pdu)(packet_info *pinfo, const char *dissector, tvbuff_t *tvb);
    /* Counts a payload that these SealExports would have had, if its own check had not failed. */
    void (*withhold)(packet_info *pinfo, const char *sender, unsigned kinds);
} SealApi;

extern const SealApi *seal;

/* Sets `seal`. False, with a report, if the first plugin belongs to another release. */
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

/* Adds the unit's next findings, for as long as they are about `part`. */
static inline void seal_add_findings(proto_tree *tree, SealUnit *unit, unsigned part,
                                     const SealView *view, Span whole)
{
    while (seal->peek_finding(unit, part))
        seal->add_finding(tree, unit, view, whole);
}
