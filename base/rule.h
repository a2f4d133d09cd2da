/* The rules of a specification. Each protocol has one table of them, in core/rules.c, from which
 * findings, vectors, tests and the manual take what they say of a rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    RULE_MUST,
    RULE_SHOULD,
    RULE_LEVELS,
} RuleLevel;

typedef enum {
    RULE_SENDER,   /* it binds what is written */
    RULE_RECEIVER, /* it binds how a peer answers or goes on */
    RULE_PARTIES,
} RuleParty;

extern const char *const rule_level_names[RULE_LEVELS];
extern const char *const rule_party_names[RULE_PARTIES];

/* The texts are sentences without their full stop. */
typedef struct Rule {
    const char *id;      /* "B19"; it never changes */
    const char *section; /* with its document: "RFC 9172 3.8", "SSP21 6.5.3, 6.2.4" */
    RuleLevel level;
    RuleParty party;
    const char *text;
    const char *breach; /* how to break it */

    /* What shows a breach: the tag of a finding, or the name of a check, which then fails. A rule
     * has one or both of these, or else `why_unseen`. */
    const char *finding;
    const char *check;
    /* Each such finding or failed check is a breach of this rule, unless its reason names another.
     * Without this, only a reason names the rule: see reason_breaks(). */
    bool is_implied;

    const char *why_unseen;   /* why no capture shows a breach; or NULL */
    const char *why_untested; /* why it has no vector; or NULL */
} Rule;

/* Rule number N is row N - 1. */
typedef struct {
    const Rule *rules;
    size_t count;
} RuleTable;

/* Ignores case. NULL if there is no such rule. */
const Rule *rule_find(const RuleTable *table, const char *id);
/* The rule with `is_implied` for a finding's tag, or for a check's name; or NULL. */
const Rule *rule_implied_by_finding(const RuleTable *table, const char *tag);
const Rule *rule_implied_by_check(const RuleTable *table, const char *name);
