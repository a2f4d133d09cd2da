/* What the importers of the agents' policies share: from a rule to its demands.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/import/import.h"

/* Each member is as the policy has it, and NULL where that says nothing. The first four may be
 * arrays, and then there is a demand for each combination. */
typedef struct {
    const JsonValue *sources;
    const JsonValue *destinations;
    const JsonValue *security_sources;
    const JsonValue *targets;
    const JsonValue *service;
    const char *context; /* these three as a `require` line takes them */
    const char *key;
    const char *scope;

    /* Both are NULL if every rule that is for a bundle counts. Otherwise the function gives the
     * rank of one demand within the group. */
    const char *group;
    uint64_t (*rank)(const Demand *demand, size_t position);
    size_t position; /* among the rules */
} PolicyRule;

/* Reads one file's rules. Start it with only `import`. */
typedef struct {
    KeyImport *import;
    size_t demand_count;
    Reader lines;
    size_t line;
} Policy;

/* Sets the import's line to that of `value`, which lies in its text after the one before. */
void policy_locate(Policy *policy, const JsonValue *value);
/* Adds the demands of a rule, or names it as one that cannot be used. */
void policy_add(Policy *policy, const PolicyRule *rule);
void policy_refuse(const Policy *policy, const char *cause);

/* A string or an integer as text; NULL for NULL, and empty for any other value. */
const char *policy_text(Arena *arena, const JsonValue *value);
/* "source", "verifier" or "acceptor", for any agent's spelling; or NULL. */
const char *policy_role(const JsonValue *role);
/* False if it is no agent's spelling of a BIB's or BCB's service. */
bool policy_service(const JsonValue *service, DemandKind *kind);
/* 0 for an endpoint that is absent or stands for all, 1 for another pattern, 2 for one endpoint. */
unsigned policy_precision(const char *endpoint);

/* Reads the "policyrule" of ION, which BSL has taken over. Returns NULL, or the fault. */
const char *policy_read_policyrule(Arena *arena, const JsonValue *policyrule, PolicyRule *rule);
