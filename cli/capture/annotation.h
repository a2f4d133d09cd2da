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

/* What a reader learns from a packet. Each member may be NULL, and no text has a full stop. */
typedef struct {
    const char *purpose; /* "It opens the handshake, and offers the modes and limits" */
    const char *section; /* that defines the message, written as in a Rule */
    const Rule *rule;    /* that the packet breaks */
    const char *change;  /* which bytes were changed: "Byte 12, in the tag, was 0x41 and is 0x40" */
    const char *duty;    /* goes on from "A receiver ": "must drop it, and keep the session" */
} Lesson;

/* The lists are complete: a verifier that says more has raised a false alarm. */
typedef struct {
    const char *protocol;
    const char *what;
    Lesson lesson;
    bool is_lesson_only; /* it has no lists, and so says nothing of checks and findings */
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

/* For a Lesson: where two versions of a message differ, counted from 0. `part` is such as "the
 * tag". */
const char *describe_change(Arena *arena, Span right, Span changed, const char *part);
/* `what` and the lesson, as sentences. */
const char *lesson_text(Arena *arena, const char *what, const Lesson *lesson);

/* "BPSec bundle 3. Expect: bcb 1 verified, finding iv_reuse." */
const char *annotation_comment(Arena *arena, const Annotation *annotation);
/* One JSON object; docs/scenarios.md has its members. */
Span annotation_json(Arena *arena, const Annotation *annotation, uint64_t frame);
