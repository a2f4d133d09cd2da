/* The state of the engine's host, and what its files share. Private to plugins/seal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/expert.h>
#include <epan/export_object.h>

#include "engine/engine.h"
#include "engine/report/tally.h"

#define SEAL_EVENT_TAP "seal_events"

typedef struct {
    int check;
    int target;
    int status;
    int reason;
    int advice;
    int key_line;
    int key;
    int derived_key;
    int plaintext;
    int input;
    int finding;
    int problem;
    int verdict;
    int continued_in;
    int begun_in;
} SealFields;

typedef struct {
    int proto;
    SealFields fields;
    int check_tree;
    int advice_tree;
    expert_field status_experts[STATUS_VERIFIED];
    int event_tap;
    SealBool show_keys;

    Tally *tally; /* if a report was asked for */
    /* This is the one pass of `sealshark verify`, and only the report comes of it. So there is no
     * log, and Wireshark's upper dissectors are called only where they may lead to more input. */
    bool is_report_only;
    bool has_secrets; /* for TLS and the like, or may have */
    bool capture_may_have_secrets;
} SealHost;

extern SealHost host;

/* packet.c */

/* A check, or else a finding, for the taps. */
typedef struct SealEvent {
    const char *protocol;
    const char *finding;
    const char *problem; /* the value of seal.problem, or NULL */
    const char *sender;
    Status status;
    const Key *fitted; /* or NULL */
    const Key *derived;
    struct SealEvent *next;
} SealEvent;

/* A payload, or else a derived key. */
typedef struct SealObject {
    const char *sender;
    const char *name;
    const char *content_type;
    Span payload;
    const Key *key;
    struct SealObject *next;
} SealObject;

/* A segment, a datagram or a record, for as long as Wireshark dissects it. */
typedef struct SealInput {
    FlowKind kind;
    Input input;
    SealView view; /* that holds its bytes */
    uint32_t ordinal;
    bool is_read; /* by a layer; known on the first pass only */
    unsigned call_depth;
    struct SealInput *outer;
} SealInput;

/* What is known of the packet being dissected. Wireshark's tap queue holds a few thousand entries
 * and drops the rest, so each of our taps carries this, once. */
typedef struct SealPacket {
    Arena arena;
    struct SealPacket *other;
    unsigned pool_callback;

    /* The rest is zeroed whenever Wireshark empties the pool for its next packet. */
    uint32_t dissection; /* numbers them from 1 */
    SealView frame;
    bool is_fed;               /* to the engine: this is its first pass */
    const GSList *last_source; /* that has been seen to */
    SealInput *input;          /* the innermost; or NULL */
    uint32_t input_count;
    unsigned call_depth;
    struct LogEntry *settled; /* no unit up to this one is left to show */

    bool has_records;
    bool has_unchecked;
    unsigned checks[CHECK_KINDS][STATUSES];
    const char *error; /* the tag of the first finding that is one */
    SealEvent *events; /* the problems, and with a listener all others too */
    SealEvent *last_event;
    SealObject *objects;
    SealObject *last_object;
} SealPacket;

SealPacket *seal_packet(packet_info *pinfo);
/* Call before the plugins are unloaded, since Wireshark keeps one pool for longer. */
void seal_forget_packets(void);
Arena *seal_packet_arena(packet_info *pinfo);
Arena *seal_file_arena(void);
void seal_add_event(packet_info *pinfo, const SealEvent *event);

/* protocols.c */

typedef struct {
    const char *prefix; /* "ssp21" */
    expert_field *experts;
} SealFindings;

typedef struct {
    SealDisplay display;
    dissector_handle_t handle; /* of its protocol, if it has one */
} SealDisplayRow;

void seal_register_common_findings(void);
void seal_add_protocol(const SealProtocol *protocol);
void seal_add_display(const SealDisplay *display);
void seal_add_carrier(const SealCarrier *carrier);
const heur_dtbl_entry_t *seal_add_switch(const char *title, const char *name, int proto);
const SealFindings *seal_findings_of(const Protocol *protocol);
/* Each of these may give NULL. The second takes an index from 0. */
const SealDisplayRow *seal_display_of(const Layer *layer);
const SealCarrier *seal_carrier_at(size_t index);
const SealCarrier *seal_carrier_of(const Layer *layer);
/* Gives an engine the protocols and layers that the user has left on. */
void seal_equip_engine(Engine *engine);
/* Whether the profile leaves Wireshark's dissectors anything to find that the engine would not. */
bool seal_needs_dissectors(void);
void seal_tell_protocols_of_packet(packet_info *pinfo);

/* capture.c */

void seal_register_capture(void);
Engine *seal_engine(void);
/* As seal_packet(). On the first pass, the engine has begun the frame and has all its sources. */
SealPacket *seal_feed(packet_info *pinfo);
void seal_end_frame(SealPacket *packet);
SealView seal_new_view(const SealView *parent, Span bytes, const char *name);
/* Tells the report what the capture has left unchecked. */
void seal_tally_unfinished(void);

/* input.c */

void seal_hand_off_input(void);
bool seal_is_quoted(const packet_info *pinfo);
/* `input` has its kind, bytes and view. It gets the packet's addresses and ports. */
void seal_begin_input(SealPacket *packet, SealInput *input);
/* Calls `handle`, unless it is NULL, and then shows the units that it has not, and ends the input.
 */
int seal_finish_input(SealPacket *packet, dissector_handle_t handle, tvbuff_t *tvb,
                      proto_tree *root, void *data);
/* Takes note of what the engine did with the innermost input. */
void seal_note_route(SealPacket *packet, Route route);
int seal_dissect_flow(const Layer *layer, tvbuff_t *tvb, packet_info *pinfo, proto_tree *root,
                      void *data);
int seal_dissect_record(const Layer *layer, Input input, const SealView *record, proto_tree *root);
int seal_dissect_around(const Layer *layer, Span within, dissector_handle_t handle,
                        const SealView *view, proto_tree *root, void *data);
bool seal_offer_record(const Layer *layer, Input input, const SealView *record);
bool seal_wants_record(packet_info *pinfo);

/* sighting.c */

/* For an input that has begun. `ip_header` is what Wireshark's IP dissectors pass on. */
void seal_note_sighting(const SealPacket *packet, SealInput *input, void *ip_header);

/* transport.c */

void seal_register_transport(void);
void seal_hand_off_transport(void);
/* Whether TCP and UDP still come through us. */
bool seal_stands_in_for_transport(void);

/* profile.c */

void seal_hand_off_profile(void);
dissector_table_t seal_port_table(FlowKind kind);
PortUse seal_use_of_ports(FlowKind kind, uint16_t source, uint16_t destination);
/* The dissector that the user has mapped to the port, unless it is a carrier's; or NULL. */
dissector_handle_t seal_rival_on(FlowKind kind, uint16_t port);
/* Whether the profile has secrets for TLS, DTLS, QUIC or WireGuard. */
bool seal_profile_has_secrets(void);

/* advice.c. `pinfo` is NULL once the frame has ended. */
const char *seal_advise(const FindSite *site, const packet_info *pinfo, Arena *arena);

/* units.c */

bool seal_find_unit(packet_info *pinfo, bool (*is_wanted)(const SealUnit *, void *context),
                    void *context, SealUnit *found);
bool seal_next_unit(SealUnit *parent, SealUnit *child);
/* Takes the unit's next entry if it has this LogType; otherwise gives NULL. */
const struct LogEntry *seal_take_entry(SealUnit *unit, unsigned type, packet_info *pinfo);
/* Shows the units of the innermost input, or else of the frame, that are not shown yet. With
 * `is_in_protocol`, their protocol is among the frame's already. */
void seal_draw_units(SealPacket *packet, proto_tree *root, bool is_in_protocol);
int seal_dissect_units(tvbuff_t *tvb, packet_info *pinfo, proto_tree *root, void *first);
/* Shows the checks and findings that nobody has. Returns whether there were any. */
bool seal_draw_rest(SealPacket *packet, proto_tree *root);
void seal_add_piece(proto_tree *tree, const SealView *view, Span bytes, const Piece *piece);

/* check.c and finding.c */

bool seal_wants_derived_keys(void);
proto_tree *seal_show_check(proto_tree *tree, const SealView *view, const CheckEvent *event,
                            const SealCheck *check);
proto_tree *seal_add_check(proto_tree *tree, SealUnit *unit, const SealView *view,
                           const SealCheck *check);
void seal_show_finding(proto_tree *tree, const SealView *view, Span at, const Protocol *protocol,
                       const FindingEvent *finding);
const FindingEvent *seal_peek_finding(const SealUnit *unit, unsigned part);
void seal_add_finding(proto_tree *tree, SealUnit *unit, const SealView *view, Span whole);
/* Gives `item` the expert info, which colours it and is there for filters and Expert Information,
 * but does not repeat the message beneath it. */
void seal_add_expert(packet_info *pinfo, proto_item *item, expert_field *expert,
                     const char *message);
/* Adds a child to `item`, unless `advice` is NULL. */
void seal_add_advice(proto_item *item, const SealView *view, const char *advice);

/* call.c */

int seal_call(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree,
              void *data);
SealMore seal_call_on_stream(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                             proto_tree *tree);
/* Only shows what the dissector throws. */
int seal_call_and_catch(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                        proto_tree *tree, void *data);
/* Gives `pinfo` the addresses, ports and flags that it had. A payload may be a whole packet, whose
 * dissectors put their own there. */
void seal_put_back(packet_info *pinfo, const packet_info *before);
/* Shortens the packet's list of layers if it nears Wireshark's limit, past which no dissector can
 * be called. */
void seal_trim_layers(packet_info *pinfo);

/* summary.c. The postdissector. */
int seal_end_packet(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data);

/* report.c */

void seal_register_report(void);
void seal_report_frame(const packet_info *pinfo, bool has_events);

/* keys.c */

void seal_register_keys(module_t *module);
void seal_offer_keys(module_t *module);
/* The keys of this capture file; the same store until the file is closed or dissected anew. */
KeyStore *seal_keys(void);
void seal_refresh_keys(void);
void seal_close_keys(void);
/* Loads the keys that a capture file brings, where Wireshark does not pass them on. Returns whether
 * it may bring other secrets, such as TLS's. */
bool seal_load_capture_keys(const char *path);
/* Adds the problems of the keys to the report's tally. */
void seal_tally_key_problems(Arena *scratch);

/* stats.c, key_list.c and export.c */

void seal_register_statistics(void);
void seal_register_key_list(void);
void seal_register_exports(void);
bool seal_exporting_objects(void);
bool seal_exporting_pdus(void);
void seal_export_object(packet_info *pinfo, const char *sender, Span name, Span content_type,
                        Span payload);
void seal_export_pdu(packet_info *pinfo, const char *dissector, tvbuff_t *tvb);
void seal_withhold(packet_info *pinfo, const char *sender, unsigned kinds);
export_object_entry_t *seal_add_object(export_object_list_t *list, const packet_info *pinfo,
                                       const SealObject *object);
void seal_add_key_object(export_object_list_t *objects, const packet_info *pinfo, const Key *key);
/* Offers a derived key to Export Objects. */
void seal_export_key(packet_info *pinfo, const Key *key);
