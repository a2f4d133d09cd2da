/* How one DARE vector is made: the encoder writes a right message or container, and then one unit
 * of it may be changed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/vector.h"
#include "plugins/dare/core/encode/encode.h"
#include "plugins/dare/core/wire/envelope.h"

/* A container has frame 0 and three with a payload. An index or a signature may follow. */
#define DARE_LAST_ENTRY 3
#define DARE_CLOSING_FRAME 4

typedef enum {
    DARE_IN_CLEAR,
    DARE_TO_MASTER,
    DARE_TO_KEK,
} DareAudience;

typedef enum {
    DARE_NO_EDIT,
    DARE_SET, /* or add; in a list, a place past the end adds an element */
    DARE_REMOVE,
    DARE_FLIP, /* the lowest bit of the value's first byte */
} DareAction;

typedef struct {
    DareAction action;
    const char *path; /* "trailer/signatures/0/witness" */
    const char *json; /* for DARE_SET */
} DareEdit;

typedef struct DareSample DareSample;

/* What is left zero gives a JSON message in the clear, with no digest. */
typedef struct {
    unsigned rule;
    const char *name;
    const char *comment;

    const char *encryption;
    const char *digest;
    size_t master_size; /* 0 for 32 */
    size_t salt_size;   /* 0 for 16 */
    size_t chunk_size;
    const char *payload;   /* of a message; NULL for the usual one */
    const char *container; /* the type's name */
    DareAudience audience;
    KeyAlgorithm recipient; /* in place of an audience */
    KeyAlgorithm signer;
    JsonEncoding encoding;
    DareGeneration generation;
    DareSpecText spec_text;   /* sequences have three fields whatever this says */
    bool has_other_recipient; /* listed first; the receiver lacks its key */
    bool is_wrapped;
    bool is_streamed;
    bool has_annotations; /* two */
    bool has_cloaked_header;

    /* For a container. */
    bool is_unlinked;
    bool exchanges_each_frame;
    bool has_index;
    bool signs_at_end;

    size_t frame; /* that is changed */
    DareEdit edit;
    void (*change)(DareSample *sample); /* comes before the edit */
} DareRecipe;

/* A message or container that is being changed. */
struct DareSample {
    Arena *arena;
    Random *random;
    const Key *recipient;
    DareCipher cipher; /* with the salt of the open unit */
    Span units[DARE_CLOSING_FRAME + 1];
    Span clear[DARE_CLOSING_FRAME + 1];
    size_t count;

    /* The unit that is open, whose header, payload and trailer may be changed. */
    size_t at;
    DareEnvelope open;
    JsonEncoding encoding;
    bool is_open;
};

void dare_add_vector(VectorSet *set, VectorResult result, Visibility visibility,
                     const DareRecipe *recipe);

/* sample.c. Opening a unit closes the one before, and closing writes it back to `units`. */
void dare_sample_open(DareSample *sample, size_t unit);
void dare_sample_close(DareSample *sample);
void dare_sample_edit(DareSample *sample, DareEdit edit);
/* Each takes a path as in a DareEdit. */
const JsonValue *dare_sample_get(const DareSample *sample, const char *path);
Span dare_sample_bytes(const DareSample *sample, const char *path);
void dare_sample_set(DareSample *sample, const char *path, JsonValue value);
void dare_sample_set_bytes(DareSample *sample, const char *path, Span bytes);
/* Under the keys of `sample->cipher`. */
Span dare_sample_encrypt(const DareSample *sample, Span prefix, Span clear);
/* Encrypts the payload anew, under this salt. */
void dare_sample_resalt(DareSample *sample, Span salt);

/* Vectors that keep every rule, and those that break one. */
void dare_add_conforming_vectors(VectorSet *set);
void dare_add_breaching_vectors(VectorSet *set);
