/* How bundles are found: inside Wireshark's own dissectors, and where those lose or never see them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/packet-bpsec.h"
#include "plugins/seal/stream/frames.h"

#define BUNDLE_UNIT "bundle"
#define BUNDLE_PORT 4556
#define LTP_PORT 1113
/* How many of a bundle's first bytes tell its version. */
#define BUNDLE_SIGNATURE_SIZE 3
/* What a record of a raw file has before its bundle. */
#define RAW_RECORD_TAGS_SIZE 12

/* unit.c. Dissects bytes that a layer gives as one bundle, or says that they are none. */
void bpsec_dissect_unit(const SealView *unit, proto_tree *root);
void bpsec_add_no_bundle(const SealView *view, Span bytes, proto_tree *root);
/* Whether they start as a bundle of version 6, which is Wireshark's business. */
bool bpsec_is_version_6(Span bytes);
/* For a carrier that watches: lists each bundle of a transfer or block. */
void bpsec_list_bundles(packet_info *pinfo, Span bytes, bool has_client_ids,
                        const SealFrames *frames);

/* unshown.c. Whether this run shows nothing, and Wireshark's BPv7 dissector would add no check. */
bool bpsec_may_spare_wireshark(void);
/* In such a run, checks the one bundle that fills the view. False if it is left to that dissector.
 */
bool bpsec_check_alone(const SealView *view);

/* tcpcl.c. */
void bpsec_hand_off_tcpcl(void);
/* The handle that Wireshark has on TCP's port 4556. */
dissector_handle_t bpsec_tcpcl_handle(void);

/* udp.c. For a block or transfer that is not listed, since its neighbours have shown no bundle. */
void bpsec_pass_over(packet_info *pinfo, Span bytes);

void bpsec_register_prefixed(void);
void bpsec_hand_off_prefixed(void);
void bpsec_register_udp(void);
void bpsec_hand_off_udp(void);
void bpsec_hand_off_raw(void);
void bpsec_register_text(void);
