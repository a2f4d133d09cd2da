/* Whether a bundle has the protection that the key file requires.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/checking.h"
#include "plugins/bpsec/core/verify/verify.h"

#include <inttypes.h>

#include "base/reason.h"
#include "keyfile/asymmetric.h"

static bool is_for_bundles(const Demand *demand)
{
    return demand->kind == DEMAND_BIB || demand->kind == DEMAND_BCB;
}

bool bpsec_has_demands(const KeyStore *keys)
{
    const Demand *demand = key_store_demands(keys);
    while (demand && !is_for_bundles(demand))
        demand = demand->next;
    return demand != NULL;
}

/* A block that stays encrypted, or is past a limit, has a problem of its own, and may be the one
 * that is required. */
static bool may_be_hidden(const BpsecReport *report, uint64_t type)
{
    const Bundle *bundle = report->bundle;
    if (bundle->primary.flags & BUNDLE_FLAG_FRAGMENT)
        return false;
    bool is_hidden = bundle->is_over_limit;
    for (size_t i = 0; i < bundle->count; i++)
        is_hidden |= bundle->blocks[i].type == type && report->targets[i].is_encrypted &&
                     !report->targets[i].plaintext.data;
    for (size_t i = 0; i < report->block_count; i++)
        is_hidden |= report->blocks[i].block->type == type && report->blocks[i].asb.is_over_limit;
    return is_hidden;
}

typedef struct {
    Arena *arena;
    const KeyStore *keys;
    const BpsecReport *report;
    const char *source;
    const char *selector; /* the same after "source=" */
    const char *destination;
} Subject;

static uint64_t service_of(const Demand *demand)
{
    return demand->kind == DEMAND_BIB ? BLOCK_BIB : BLOCK_BCB;
}

static const char *service_name(const Demand *demand)
{
    return demand->kind == DEMAND_BIB ? "BIB" : "BCB";
}

/* "the payload of a bundle from ipn:2.1". `target` is NULL for the primary block. */
static const char *target_name(const Subject *subject, const BundleBlock *target)
{
    Arena *arena = subject->arena;
    const char *source = reason_quote(arena, span_text(subject->source));
    if (target && target->type != BLOCK_PAYLOAD)
        return arena_printf(arena, "a block of type %" PRIu64 " in a bundle from %s", target->type,
                            source);
    return arena_printf(arena, "the %s of a bundle from %s", target ? "payload" : "primary block",
                        source);
}

static bool is_same_key(Arena *arena, const Key *a, const Key *b)
{
    return a == b || (a->algorithm == b->algorithm &&
                      span_equal(key_public_value(arena, a), key_public_value(arena, b)));
}

/* The key that was tried first may be the same one under another label. */
static bool has_label(const Subject *subject, const Key *key, const char *label)
{
    if (!key)
        return false;
    if (g_strcmp0(key->label, label) == 0 || span_is(key->kid, label))
        return true;
    const GPtrArray *labelled = key_store_labelled(subject->keys, label);
    for (unsigned i = 0; labelled && i < labelled->len; i++)
        if (is_same_key(subject->arena, key, labelled->pdata[i]))
            return true;
    return false;
}

static const Reason *describe_other_key(const Subject *subject, const Demand *demand,
                                        const BpsecOperation *operation)
{
    Arena *arena = subject->arena;
    const char *used = reason_quote(arena, span_text(operation->outcome.verdict.key->name));
    return reason_exact(arena, "The %s over %s verifies with the key %s%s", service_name(demand),
                        target_name(subject, operation->coverage.target), used,
                        key_store_labelled(subject->keys, demand->key)
                            ? ""
                            : ", and no key has the label that is required");
}

static bool binds(const Demand *demand, const BpsecBlock *block)
{
    return !demand->security_source ||
           (block->source && key_option_accepts(demand->security_source, block->source));
}

/* How an operation falls short, or NULL. Whether it verifies is for its check to say. */
static const Reason *find_shortfall(const Subject *subject, const Demand *demand,
                                    const BpsecOperation *operation)
{
    Arena *arena = subject->arena;
    const BpsecOutcome *outcome = &operation->outcome;
    const BpsecCoverage *coverage = &operation->coverage;
    int64_t context = operation->block->asb.context;
    bool has_context = !demand->context || demand->context == context;
    if (!has_context || (coverage->scope & demand->scope) != demand->scope) {
        const char *target = target_name(subject, coverage->target);
        return reason_about(
            has_context ? reason_new(arena, "Scope %" PRIu64 " is all that a %s gives %s",
                                     coverage->scope, service_name(demand), target)
                        : reason_new(arena, "The %s over %s has the security context %" PRId64,
                                     service_name(demand), target, context),
            target);
    }
    if (!demand->key || outcome->verdict.status != STATUS_VERIFIED ||
        has_label(subject, outcome->verdict.key, demand->key) ||
        has_label(subject, outcome->peer_key, demand->key))
        return NULL;
    return describe_other_key(subject, demand, operation);
}

static bool covers(const BpsecOperation *operation, const BundleBlock *target)
{
    return operation->coverage.target == target && (target || operation->target.value == 0);
}

static bool is_for(const Subject *subject, const Demand *demand)
{
    bool is_administrative = subject->report->bundle->primary.flags & BUNDLE_FLAG_ADMINISTRATIVE;
    return is_for_bundles(demand) && demand_applies(demand, demand->kind, subject->selector) &&
           (!demand->destination ||
            key_option_accepts(demand->destination, subject->destination)) &&
           !(demand->exempts_administrative && is_administrative);
}

/* A line that names a security source outranks others only if that has secured the bundle. */
static bool is_outranked(const Subject *subject, const Demand *demand)
{
    const BpsecReport *report = subject->report;
    for (const Demand *other = key_store_demands(subject->keys); demand->group && other;
         other = other->next) {
        if (other->rank <= demand->rank || g_strcmp0(other->group, demand->group) != 0 ||
            !is_for(subject, other))
            continue;
        bool is_in_force = !other->security_source;
        for (size_t i = 0; i < report->block_count; i++)
            is_in_force |= binds(other, &report->blocks[i]);
        if (is_in_force)
            return true;
    }
    return false;
}

static uint64_t target_type(const Demand *demand)
{
    return demand->has_target ? demand->target : BLOCK_PAYLOAD;
}

/* Whether another line says who may add that block, or with which key. */
static bool is_left_to_other(const Subject *subject, const Demand *demand, const BpsecBlock *block)
{
    for (const Demand *other = key_store_demands(subject->keys); other; other = other->next)
        if (other->kind == demand->kind && target_type(other) == target_type(demand) &&
            (other->security_source || other->key) && binds(other, block) &&
            is_for(subject, other) && !is_outranked(subject, other))
            return true;
    return false;
}

/* What is lacking for one target, which is NULL for the primary block; or NULL. */
static const Reason *find_lack_of(const Subject *subject, const Demand *demand,
                                  const BundleBlock *target)
{
    const BpsecReport *report = subject->report;
    const Reason *shortfall = NULL;
    const BpsecBlock *foreign = NULL;
    bool is_left = false;
    for (size_t b = 0; b < report->block_count; b++) {
        const BpsecBlock *block = &report->blocks[b];
        for (size_t i = 0; block->block->type == service_of(demand) && i < block->operation_count;
             i++) {
            if (!covers(&block->operations[i], target))
                continue;
            if (!binds(demand, block)) {
                is_left = is_left || is_left_to_other(subject, demand, block);
                foreign = block;
                continue;
            }
            shortfall = find_shortfall(subject, demand, &block->operations[i]);
            if (!shortfall)
                return NULL;
        }
    }
    if (shortfall || is_left)
        return shortfall;
    if (foreign)
        return reason_exact(subject->arena, "The %s over %s has the security source %s",
                            service_name(demand), target_name(subject, target),
                            reason_quote(subject->arena, span_text(foreign->source)));
    return reason_exact(subject->arena, "No %s covers %s", service_name(demand),
                        target_name(subject, target));
}

/* As the agents have it, a demand for a type of extension block is met if there is none. */
static const Reason *find_lack(const Subject *subject, const Demand *demand)
{
    static const BundleBlock absent_payload = {.type = BLOCK_PAYLOAD};
    const Bundle *bundle = subject->report->bundle;
    uint64_t type = target_type(demand);
    if (type == 0)
        return find_lack_of(subject, demand, NULL);
    if (type == BLOCK_PAYLOAD && !bundle_find_type(bundle, type))
        return find_lack_of(subject, demand, &absent_payload);
    const Reason *lack = NULL;
    for (size_t i = 0; !lack && i < bundle->count; i++)
        if (bundle->blocks[i].type == type)
            lack = find_lack_of(subject, demand, &bundle->blocks[i]);
    return lack;
}

const Reason *bpsec_find_unmet(Arena *arena, const KeyStore *keys, const BpsecReport *report)
{
    if (!bpsec_has_demands(keys))
        return NULL;
    const BundlePrimary *primary = &report->bundle->primary;
    const char *source = eid_text(arena, &primary->source);
    Subject subject = {arena,
                       keys,
                       report,
                       source,
                       arena_printf(arena, "source=%s", source),
                       eid_text(arena, &primary->destination)};
    for (const Demand *demand = key_store_demands(keys); demand; demand = demand->next) {
        const Reason *lack = is_for(&subject, demand) ? find_lack(&subject, demand) : NULL;
        if (lack && !may_be_hidden(report, service_of(demand)) && !is_outranked(&subject, demand))
            return demand_unmet_by(arena, demand, lack);
    }
    return NULL;
}
