/* For files whose parts come in several packets. Wireshark dissects packets in any order, but lists
 * objects in the order of capture; so a protocol's collector gets the parts only as they are
 * listed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/view.h"

typedef struct {
    const char *sender;
    Span name;         /* may come from the wire; SPAN_NONE if no file is complete */
    Span content;      /* SPAN_NONE if the file is complete, but must be left out */
    bool has_own_name; /* a verified sender gave it, so it gets no frame number */
} SealFile;

typedef struct {
    SealFile (*take)(Arena *arena, const void *part);
    /* Forgets every part, after telling of each file that it has not given whole. */
    void (*finish)(void (*tell)(const char *problem, void *context), void *context);
} SealCollector;

/* Within the host; a plugin calls seal->export_part(). */
void seal_export_part(packet_info *pinfo, const SealCollector *collector, const void *part);
