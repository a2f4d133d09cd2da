/* The engine's events, by frame. The first pass writes them, and every pass shows them from here.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/host.h"

typedef enum {
    LOG_UNIT,
    LOG_CHECK,
    LOG_FINDING,
    LOG_READ,  /* a carrier has read an input that gave no unit */
    LOG_NEEDS, /* frames from which a unit was joined */
} LogType;

/* Where the bytes of a unit are to be had. */
typedef enum {
    BYTES_NOWHERE,
    BYTES_IN_PARENT,
    BYTES_IN_FRAME,
    BYTES_COPIED,
} LogBytes;

typedef struct {
    const Layer *layer;
    struct LogEntry *children;
    void *record;
    void *parsed; /* for the first pass */
    const uint8_t *copy;
    const char *title;
    uint32_t offset; /* of a copy: in its input, if it lay there */
    uint32_t size;
    uint8_t kind;
    uint8_t bytes; /* a LogBytes */
} LogUnit;

typedef struct {
    const Protocol *protocol;
    FindingEvent event;
} LogFinding;

typedef struct LogEntry {
    struct LogEntry *next;
    uint32_t shown_in; /* the last dissection that showed it */
    uint16_t input;    /* the low bits of its ordinal */
    uint8_t type;      /* a LogType */
    bool is_reversed;
    union {
        LogUnit unit;
        CheckEvent check;
        LogFinding finding;
        FrameList needs;
    };
} LogEntry;

/* The sink for the frame that log_begin_frame() was last called for. */
Sink log_sink(void);
void log_begin_frame(SealPacket *packet);
/* Adds LOG_READ, unless the innermost input has a unit. */
void log_note_read(const SealPacket *packet);

/* The sink for what the end of the capture leaves. It replaces what an earlier one was told. */
Sink log_late_sink(void);

/* Each gives the first entry, or NULL. */
LogEntry *log_of_frame(uint32_t frame);
LogEntry *log_late_of_frame(uint32_t frame);

/* The links as they stand if the capture ends here; NULL if none is open. */
const LinkList *log_links(void);

/* Marks the frames that the packet depends on, and those that they do. */
void log_mark_needs(packet_info *pinfo);
void log_depend_on(packet_info *pinfo, FrameList frames);

void log_clear(void);
