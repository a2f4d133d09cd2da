/* Why a check did not verify, or the detail of a finding. As one text, it reads:
 *
 *     CAUSE[; ADVICE[ with this line: KEY FILE LINE]][.]
 *
 * Two lines are written "with these lines: ONE and OTHER". There is no double quote, since tshark
 * 4.0 does not escape one in CSV.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"
#include "base/rule.h"

#define REASON_LINES 2

typedef struct Reason {
    const char *cause;  /* fits a line of the tree */
    const char *advice; /* or NULL; starts in lower case, as in "add the sender's key" */
    /* The key file lines that the advice asks for, NULL where there are fewer. A word in <> shows
     * where a value goes. */
    const char *lines[REASON_LINES];
    const char *format;  /* of the cause; NULL if the cause is grouped by its whole text */
    const char *subject; /* or NULL; see reason_group() */
    const Rule *rule;    /* that is broken; or NULL. Reports cite it, so the cause need not */
    bool has_full_stop;  /* never after a key file line, which must be fit to paste */
} Reason;

/* static const Reason changed = REASON("The data changed", .advice = "compare the two ends"); */
/* clang-format off */
#define REASON(...) {.cause = __VA_ARGS__}
/* clang-format on */

/* Each format is a string literal. A full stop at its end sets `has_full_stop`, and is no part of
 * the cause or the advice. */

/* The arguments do not tell causes apart, which suits counts, frame numbers and times. A format
 * of just "%s" has no words to group by, and acts as reason_exact(). */
Reason *reason_new(Arena *arena, const char *format, ...) G_GNUC_PRINTF(2, 3);
Reason *reason_vnew(Arena *arena, const char *format, va_list arguments) G_GNUC_PRINTF(2, 0);
/* Every argument tells causes apart, which suits names and clauses. */
Reason *reason_exact(Arena *arena, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* These three return `reason`. */
Reason *reason_advise(Arena *arena, Reason *reason, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* Adds a copy of a key file line to a reason that has advice. */
Reason *reason_add_line(Arena *arena, Reason *reason, const char *line);
/* `subject` is the sender, key, stream or algorithm that the cause names. It is never shown, and
 * is not copied, so it must last as long as the reason. */
Reason *reason_about(Reason *reason, const char *subject);

/* The same reason as a breach of `rule`. It shares its texts with `reason`, which is not NULL. */
Reason *reason_breaks(Arena *arena, const Reason *reason, const Rule *rule);

/* A deep copy; NULL for NULL. */
const Reason *reason_copy(Arena *arena, const Reason *reason);
/* By content; either may be NULL. */
bool reason_equal(const Reason *a, const Reason *b);

/* The whole text; NULL for NULL. It may be the reason's own `cause`. */
const char *reason_text(Arena *arena, const Reason *reason);
/* The advice as a line of its own, such as "Add it with this line"; NULL if there is none. */
const char *reason_advice_text(Arena *arena, const Reason *reason);
/* The reason with each text as text_inert() gives it; NULL for NULL. It may share memory. */
const Reason *reason_inert(Arena *arena, const Reason *reason);

/* A name that is the same for reasons that a report counts as one cause: those with the same
 * format, subject, advice and lines. */
const char *reason_group(Arena *arena, const Reason *reason);

/* Keeps one copy of each reason, so that equal ones have one address. */
typedef struct ReasonPool ReasonPool;
ReasonPool *reason_pool_new(void);
void reason_pool_free(ReasonPool *pool);
/* The pool's copy, which lasts as long as the pool; NULL for NULL. */
const Reason *reason_intern(ReasonPool *pool, const Reason *reason);

/* Text from the wire as part of a reason: short, printable, and unable to pose as advice. */
const char *reason_quote(Arena *arena, Span text);
