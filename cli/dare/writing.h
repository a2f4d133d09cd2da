/* What the DARE verbs that write share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/command.h"
#include "cli/dare/style.h"

typedef struct {
    DareStyle style;
    TextList recipients;
    TextList keks;
    TextList signers;
    const char *master;
    const char *ephemeral;
    Span salt;
    const char *cloaked;
    const char *signed_header;
    bool plain;
    uint64_t chunk_size;
    uint64_t frame_size;
    bool index;
    uint64_t frame;
    bool sign_all;
    bool quick;
    bool drop_torn_end;
} DareWriting;

/* Reads the keys that the settings name. Reports a failure. */
bool dare_read_options(Command *command, const DareWriting *settings, DareOptions *options);
DareInput dare_input_of(Arena *arena, const DareWriting *settings, Span payload);

/* container.c: verbs whose settings are a DareWriting. */
bool dare_run_create(Command *command, const void *data);
bool dare_run_pack(Command *command, const void *data);
bool dare_run_append(Command *command, const void *data);
