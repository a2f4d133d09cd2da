/* A script as a vector: its conversation with a responder that answers as the steps say.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json_writer.h"
#include "cli/ssp21/suite/script.h"

void record_vector(VectorSet *set, const Script *script);
const Script *recorded_script(const Vector *vector);

/* The hooks of a Suite. */
void record_write_vector(JsonWriter *json, const Vector *vector);
void record_write_message(JsonWriter *json, const Vector *vector, size_t index);
