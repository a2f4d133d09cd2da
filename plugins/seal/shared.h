/* The state that the copies of this code in each plugin share. Private to plugins/seal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/expert.h>
#include <epan/export_object.h>

#include "plugins/seal/core/tally.h"

/* Plugins share this state only if they agree on its layout. */
#define SEAL_STATE_VERSION SEALSHARK_VERSION "-2"

#define SEAL_ROUTINES 16

/* The keys of the `seal` protocol's per-frame data. A count within the frame is added to each. */
#define SEAL_KEY_JOINED 0x00000000U
#define SEAL_KEY_SEGMENT 0x20000000U
#define SEAL_KEY_UNITS 0x40000000U
#define SEAL_KEY_NOTED 0x60000000U
#define SEAL_KEY_STRAY_SLOT 0x80000000U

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
    char version[16]; /* first, so that any release can read it */
    int proto;
    SealFields fields;
    int check_tree;
    int advice_tree;
    expert_field status_experts[STATUS_VERIFIED];
    int event_tap;
    int object_tap;
    int pdu_tap;
    SealPacketRoutine after_packet[SEAL_ROUTINES];
    SealEndRoutine at_end[SEAL_ROUTINES];
    GSList *heuristics; /* of heur_dtbl_entry_t */
    int samplers[2];    /* the protocols that carry flow samples */

    SealBool show_keys;

    struct SealSlots *slots;
    struct SealStreams *streams;
    struct SealPacket *packets; /* one for each pool of packet memory, the newest first */
    bool has_notes;
    bool shows_nothing;
    struct SealReport *report; /* if one was asked for */
    Tally *tally;              /* of that report */
    GTree *leftovers;          /* of SealNote, by frame; NULL until the first pass has ended */
    Arena *leftover_arena;
    uint64_t withheld; /* payloads left out of an export */
    uint64_t cut_exports;

    struct SealKeys *keys;
} Seal;

extern Seal *seal;

struct SealFindings {
    const char *protocol; /* "SSP21" */
    const char *prefix;   /* "ssp21" */
    const FindingType *types;
    expert_field *experts;
    size_t count;
};

/* Those of the protocol whose plugin carries this copy of the code. */
extern const SealFindings *seal_own_findings;

/* A check, or else a finding. */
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

#define SEAL_EVENT_TAP "seal_events"

/* What is known of the packet being dissected. Wireshark's tap queue holds a few thousand entries
 * and drops the rest, so each of our taps carries this, once. */
typedef struct SealPacket {
    Arena arena;
    struct SealPacket *other;
    unsigned pool_callback;

    /* The rest is zeroed whenever Wireshark empties the pool for its next packet. */
    unsigned pdu_count;
    unsigned piece_count;   /* of streams */
    unsigned segment_count; /* of TCP */
    unsigned watch_count;
    unsigned call_depth;
    uint32_t port;      /* to which it goes; the dissectors above TCP and UDP overwrite pinfo's */
    uint16_t ip_id;     /* of the innermost UDP datagram */
    bool has_quotation; /* TCP or UDP was met in a quoted packet */
    bool has_listed_units;
    bool has_read_tls;                /* a carrier has taken its decrypted records */
    bool has_spared_transport;        /* Wireshark's TCP or UDP dissector was not called */
    struct SealSegment *segment;      /* that TCP is dissecting */
    struct SealSegment *last_segment; /* stays set for the routines after the packet */
    struct SealWatch *watch;

    bool has_records;
    bool has_unchecked;
    unsigned checks[CHECK_KINDS][STATUSES];
    const char *error; /* the tag of the first finding that is one */
    SealEvent *events; /* the problems, and with a listener all others too */
    SealEvent *last_event;
    SealObject *objects;
    SealObject *last_object;
} SealPacket;

SealPacket *seal_find_packet(packet_info *pinfo);
/* Call before the plugins are unloaded, since Wireshark keeps one pool for longer. */
void seal_forget_packets(void);

static inline SealPacket *seal_packet(packet_info *pinfo)
{
    SealPacket *newest = seal->packets;
    return newest && newest->arena.pool == pinfo->pool ? newest : seal_find_packet(pinfo);
}

void seal_add_event(packet_info *pinfo, const SealEvent *event);

/* Gives `item` the expert info, which colours it and is there for filters and Expert Information,
 * but does not repeat the message beneath it. */
void seal_add_expert(packet_info *pinfo, proto_item *item, expert_field *expert,
                     const char *message);
/* Adds a child to `item`, unless `advice` is NULL. */
void seal_add_advice(proto_item *item, const SealView *view, const char *advice);

/* seal_add_finding() without counting it in the report. */
void seal_show_finding(proto_tree *tree, const SealView *view, Span at,
                       const SealFindings *findings, unsigned index, const Reason *detail);

/* Shows the packet's noted findings and leftovers. Returns whether there were any. */
bool seal_show_noted(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree);
/* Asks each SealEndRoutine. */
void seal_find_leftovers(void);
void seal_forget_leftovers(void);
/* Adds what was found to the report's tally. */
void seal_tally_leftovers(void);

/* Gives `pinfo` the addresses, ports and flags that it had. A payload may be a whole packet, whose
 * dissectors put their own there. */
void seal_put_back(packet_info *pinfo, const packet_info *before);

void seal_register_report(void);
void seal_report_packet(const packet_info *pinfo, bool has_records);
void seal_register_streams(void);
void seal_hand_off_streams(void);
/* Looks for units in the data sources that no carrier has read. Call it after them all. */
void seal_search_sources(packet_info *pinfo);

/* The postdissector. */
int seal_end_packet(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data);

void seal_register_keys(module_t *module);
/* Loads the keys that a capture file brings, where Wireshark does not pass them on. */
void seal_load_capture_keys(const char *path);
/* Adds the problems of the keys to the report's tally. */
void seal_tally_key_problems(Arena *scratch);

void seal_forget_slots(void);
void seal_register_statistics(void);
void seal_register_key_list(void);
void seal_register_exports(void);

export_object_entry_t *seal_add_object(export_object_list_t *list, const packet_info *pinfo,
                                       const SealObject *object);
void seal_add_key_object(export_object_list_t *objects, const packet_info *pinfo, const Key *key);
/* Offers a derived key to Export Objects. */
void seal_export_key(packet_info *pinfo, const Key *key);
