/* What a fuzz target defines, and what it may call.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

/* Parses one input. A broken promise ends the process, through g_assert_true(). */
void fuzz_one(Arena *arena, Span input);

/* Gives valid inputs to start from, made by the project's encoders. */
typedef void (*AddSeed)(Span seed);
void fuzz_seeds(Arena *arena, AddSeed add);

/* Reads every byte, so that the sanitizer sees a span that reaches past its memory. */
void fuzz_touch(Span bytes);

/* libFuzzer's entry points. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
