/* The bundle of one vector, while it is secured and changed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/bpsec/terms.h"
#include "cli/conformance/vector.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"
#include "plugins/bpsec/core/rules.h"

enum {
    PRIMARY_NUMBER,
    PAYLOAD_NUMBER,
    HOP_COUNT_NUMBER,
};

typedef struct {
    VectorSet *set;
    Arena *arena;
    Vector *vector;
    uint64_t argument; /* the recipe's */

    /* It starts with a hop count block and a payload, and a CRC on its primary block. */
    Bundle bundle;
    /* For the next security block. It starts as one over the payload that keeps every rule. */
    BpsecRequest request;
    uint64_t targets[2];

    /* As sample_secure() left them: the block that it added, its fields, and the whole bundle. */
    uint64_t number;
    Asb asb;
    Span secured;
} Sample;

/* Gives a vector with a BIB, one with a BCB, or both. */
typedef struct {
    const char *name;
    uint16_t bib_rule; /* the rule's number; 0 for no such vector */
    uint16_t bcb_rule;
    VectorResult result;
    void (*make)(Sample *sample);
    uint64_t argument;
    const char *comment;
    Visibility visibility;
} Recipe;

void add_recipes(VectorSet *set, const Recipe *recipes, size_t count);

void add_valid_bundles(VectorSet *set);
void add_block_breaches(VectorSet *set);
void add_target_breaches(VectorSet *set);
void add_context_breaches(VectorSet *set);
void add_journeys(VectorSet *set);

static inline bool sample_is_bib(const Sample *sample)
{
    return sample->request.type == BLOCK_BIB;
}

Span sample_random(const Sample *sample, size_t size);
Eid sample_eid(const Sample *sample, const char *text);
Span sample_bytes(const Sample *sample);
/* A copy with a bit of that byte changed. */
Span sample_changed(const Sample *sample, Span bytes, size_t offset);

/* These three set up the request: anew, with another key; for another target; for two targets. */
void sample_request(Sample *sample, uint64_t type, uint64_t target);
void sample_retarget(Sample *sample, uint64_t target);
void sample_target_two(Sample *sample, uint64_t first, uint64_t second);
/* Gives both ends the request's key, or its KEK if it has one, unless they have it. */
void sample_share_key(Sample *sample);
/* Carries out the request. sample_secure() shares its key too. */
void sample_add_block(Sample *sample);
void sample_secure(Sample *sample);
/* The same with an IV of `argument` bytes. */
void sample_size_iv(Sample *sample);

/* These two return a block to be changed; it is then written anew, with a fresh CRC. */
BundlePrimary *sample_primary(Sample *sample);
BundleBlock *sample_block(Sample *sample, uint64_t number);
void sample_set_payload(Sample *sample, size_t size);
/* `place` counts the blocks after the primary block. */
void sample_insert(Sample *sample, size_t place, BundleBlock block);
BundleBlock sample_remove(Sample *sample, uint64_t number);

/* The rest change the security block that was added last. */

/* Writes it from `asb`. */
void sample_write_asb(Sample *sample);
/* Puts other bytes in the place of one of the spans of `asb`. */
void sample_splice(Sample *sample, Span part, Span replacement);
AsbPair *sample_parameter(Sample *sample, int64_t bib_id, int64_t bcb_id);
/* The MAC or tag of the target at that index. */
Span sample_tag(const Sample *sample, size_t index);
void sample_set_tag(Sample *sample, size_t index, Span tag);

/* One CBOR item. */
Span sample_uint(const Sample *sample, uint64_t value);
Span sample_string(const Sample *sample, Span bytes);
