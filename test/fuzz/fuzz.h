/* What a fuzz target defines, and what it may call.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"
#include "keyfile/store.h"

/* What every seed protects, and with which key. */
#define FUZZ_PAYLOAD "the only payload of the seeds"
#define FUZZ_KEY span_text("thirty-two bytes of key material")

/* Parses one input. A broken promise ends the process, through g_assert_true(). */
void fuzz_one(Arena *arena, Span input);

/* Gives valid inputs to start from, made by the project's encoders. */
typedef void (*AddSeed)(Span seed);
void fuzz_seeds(Arena *arena, AddSeed add);

/* Reads every byte, so that the sanitizer sees a span that reaches past its memory. */
void fuzz_touch(Span bytes);

/* Adds FUZZ_KEY. */
void fuzz_add_key(KeyStore *keys, KeyKind kind, KeyAlgorithm algorithm);
/* Any status but verified has a reason, which is one line of text. */
void fuzz_check_verdict(const Verdict *verdict);
void fuzz_check_line(const char *text);

/* libFuzzer's entry points. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
