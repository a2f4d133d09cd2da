/* Where Wireshark decodes a layer itself, such as HTTP, its tree stays. But it loses units after a
 * reordered segment, and makes up others from the wrong bytes. So a carrier of ours reads the same
 * layer first, and lists the units that the packet completes. Those that Wireshark hands over are
 * checked where it shows them, and the others afterwards.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/stream/frames.h"

/* Dissects a unit that Wireshark did not hand over. */
typedef void (*SealRecover)(const SealView *unit, proto_tree *root);

/* The list of one segment or datagram, for as long as Wireshark dissects that. */
typedef struct SealWatch SealWatch;

/* Call these on every pass, around Wireshark's dissector of the segment or datagram. */
SealWatch *seal_watch_begin(const SealView *transport);
void seal_watch_end(SealWatch *watch, proto_tree *root);

/* For the carrier, on the first pass. The bytes are copied if need be. */
void seal_unit_found(packet_info *pinfo, Span bytes, const SealFrames *frames, SealRecover recover);
/* A copy that lasts as long as the capture. Units that lie in it are not copied again. */
Span seal_keep_units(packet_info *pinfo, Span bytes);
/* Says that this packet completes no unit but those listed. */
void seal_units_are_all(packet_info *pinfo);

/* If nothing is shown and the list is said to be whole, Wireshark's dissector of the transport is
 * not called. For a carrier that knows that nothing else travels here. */
void seal_spare_wireshark(packet_info *pinfo);
/* Whether that holds for this watch. */
bool seal_watch_is_spared(const SealWatch *watch);

/* Whether anything depends on the call below; if not, spare the work of finding the bytes. */
bool seal_is_watching(packet_info *pinfo);
/* For a routine that runs after the packet: whether a carrier has listed all of its units. */
bool seal_units_were_listed(packet_info *pinfo);
/* Call when Wireshark hands a unit over. False if it is not to be checked, because it is made up,
 * or is checked in another frame. */
bool seal_unit_handed_over(packet_info *pinfo, Span bytes);
