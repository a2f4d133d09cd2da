/* Writes what was read in another encoding (draft-00 §3.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json_writer.h"
#include "plugins/dare/core/wire/envelope.h"

typedef struct {
    JsonWriter json;
    const char *fault; /* the first value that could not be written */
} DareCopy;

/* Writes a member of a header or trailer, or of an object in one, under its own name. */
void dare_copy_member(DareCopy *copy, const JsonValue *member);
/* The same for an element of a list, which is the value of `member`. */
void dare_copy_element(DareCopy *copy, const JsonValue *member, const JsonValue *element);
/* A whole header or trailer. */
void dare_copy_object(DareCopy *copy, const JsonValue *object);

/* Returns NULL, or why the message cannot be converted. No byte that is digested or signed changes.
 */
const char *dare_message_convert(Arena *arena, const DareEnvelope *message, JsonEncoding encoding,
                                 Span *converted);
