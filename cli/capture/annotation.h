/* What a scenario did to a packet, and so what a verifier must say of it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/verdict.h"
#include "base/writer.h"

typedef struct {
    CheckKind kind;
    uint64_t target;
    Status status;
    Span plaintext; /* or SPAN_NONE */
} ExpectedCheck;

#define ANNOTATION_CHECKS 12
#define ANNOTATION_FINDINGS 6

typedef struct {
    const char *tags[ANNOTATION_FINDINGS];
    size_t count;
} FindingTags;

/* The lists are complete: a verifier that says more has raised a false alarm. */
typedef struct {
    const char *protocol;
    const char *what;
    ExpectedCheck checks[ANNOTATION_CHECKS];
    size_t check_count;
    FindingTags findings;
    FindingTags notes;
} Annotation;

void expect_check(Annotation *annotation, CheckKind kind, uint64_t target, Status status,
                  Span plaintext);
void expect_finding(Annotation *annotation, const char *tag);
/* A remark that is true of the packet, but that a verifier need not make on each one. */
void allow_note(Annotation *annotation, const char *tag);

/* "BPSec bundle 3. Expect: bcb 1 verified, finding iv_reuse." */
const char *annotation_comment(Arena *arena, const Annotation *annotation);
/* One JSON object; docs/scenarios.md has its members. */
Span annotation_json(Arena *arena, const Annotation *annotation, uint64_t frame);
