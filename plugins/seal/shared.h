/* The state that the copies of this code in each plugin share. Private to plugins/seal.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/expert.h>
#include <epan/export_object.h>

#include "keyfile/keyfile.h"

typedef struct {
    int check;
    int target;
    int status;
    int reason;
    int key;
    int derived_key;
    int plaintext;
    int input;
    int finding;
    int verdict;
    int continued_in;
    int begun_in;
} SealFields;

typedef struct {
    char version[16]; /* first, so that any release can read it */
    int proto;
    SealFields fields;
    int check_tree;
    expert_field status_experts[STATUS_VERIFIED];
    int event_tap;
    int object_tap;
    int pdu_tap;
    void (*after_packet)(packet_info *pinfo, proto_tree *tree);

    const char *key_file_path;
    SealBool show_keys;

    struct SealSlots *slots;

    KeyStore *store;
    KeyFile *key_file;
    int64_t last_refresh;
    GHashTable *reported; /* key file problems that the user has seen */
    GString *unreported;
} Seal;

extern Seal *seal;

/* What the tap "seal_events" carries: a check, or else a finding. */
typedef struct {
    const char *protocol;
    const char *finding;
    const char *sender;
    Status status;
    const Key *derived;
} SealEvent;

#define SEAL_EVENT_TAP "seal_events"

/* What is known of the packet being dissected. */
typedef struct {
    Arena arena;
    unsigned pdu_count;
    unsigned piece_count; /* of streams */
    unsigned checks[CHECK_KINDS][STATUSES];
    const char *error; /* the tag of the first finding that is one */
} SealPacket;

SealPacket *seal_packet(packet_info *pinfo);

/* The postdissector. */
int seal_end_packet(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data);

void seal_open_keys(void);
void seal_close_keys(void);
void seal_forget_slots(void);
void seal_register_statistics(void);
void seal_register_key_list(void);
void seal_register_exports(void);

/* What the tap of Export Objects carries: a payload, or else a derived key. */
typedef struct {
    const char *sender;
    const char *name;
    const char *content_type;
    Span payload;
    const Key *key;
} SealObject;

export_object_entry_t *seal_add_object(export_object_list_t *list, const packet_info *pinfo,
                                       const SealObject *object);
void seal_add_key_object(export_object_list_t *objects, const packet_info *pinfo, const Key *key);
/* Offers a derived key to Export Objects. */
void seal_export_key(packet_info *pinfo, const Key *key);
