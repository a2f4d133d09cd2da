/* The pipes to the sealshark command, which runs tshark with
 *
 *     -z seal,report,fd=stdout,WORD+WORD...,CAPTURE
 *
 * The plugin takes standard output for itself, and has tshark print to standard error. It writes
 * lines: "begin", "at OFFSET" as the file is read, "record JSON" if a word asks for records,
 * "report JSON" with the tally, and "end". The command closes standard input to have the report at
 * once, and so does the system if the command dies. If CAPTURE is "-", that ends the capture;
 * otherwise a thread waits for it. The words are:
 *
 *     unshown   only the report comes of this run
 *     long      Wireshark may start afresh (-M), and the engine goes on
 *     live      time passes while no packet comes
 *     lines     a record for each problem and each change of a link
 *     all       and for each check
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/host.h"

/* `argument` follows "fd=". Another thread may call `write_report`, but never while a packet is
 * dissected. Returns NULL, or the fault. */
const char *seal_command_open(const char *argument, void (*write_report)(void));
void seal_command_close(void);
bool seal_command_is_open(void);
bool seal_command_wants(const char *word);

/* These two do nothing without a command. */
void seal_command_send(const char *word, const char *text);
/* `json` is one line. In a live run, it is on its way within a tenth of a second. */
void seal_command_record(const char *json);

/* Keeps the other thread from the engine until Wireshark is done with this packet. */
void seal_command_begin_packet(packet_info *pinfo);
/* The same until the second is called. */
void seal_command_lock(void);
void seal_command_unlock(void);

/* capture.c. Between frames: it is this much later than the last one. */
void seal_pass_time(int64_t idle_ns);
/* capture.c. Whether Wireshark only starts afresh, and the engine and its keys go on. */
bool seal_capture_goes_on(void);

/* report.c. Counts in the tally, and writes the records that are wanted. */
Sink seal_report_sink(void);
/* report.c. Tallies what is amiss with the keys and Wireshark's settings, unless that is done. */
void seal_tally_setup(void);
