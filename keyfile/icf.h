/* SSP21's counts and sequences (§6.3.1.4), its Industrial Certificate Format (§6.6.1), and the
 * .icf files of ssp21-cpp. They are here because key files hold them as well as messages.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/bounds.h"
#include "base/writer.h"

typedef struct {
    Number count;
    Span bytes;
} IcfSequence;

/* A reader that can say why it failed. What is read after a fault has no `data`. */
typedef struct {
    Reader in;
    const char *fault;
} IcfReader;

/* The faults that a caller can tell apart, by their addresses. Any other is of bytes that are
 * missing. */
extern const char icf_count_width[];
extern const char icf_count_not_shortest[];
extern const char icf_extra_bytes[];
extern const char icf_no_certificate[];
extern const char icf_too_many_certificates[];
extern const char icf_too_many_extensions[];

Number icf_read_count(IcfReader *reader);
IcfSequence icf_read_sequence(IcfReader *reader);
/* NULL if all the bytes were read, and well; otherwise the fault, as a clause. */
const char *icf_read_end(const IcfReader *reader);

void icf_write_count(Writer *out, size_t count);
void icf_write_sequence(Writer *out, Span bytes);

typedef enum {
    ICF_KEY_ED25519,
    ICF_KEY_X25519,
} IcfKeyType;

#define ICF_ISSUER_ID_SIZE 16
#define ICF_MAX_SIGNING_LEVEL 6

typedef struct {
    Number identifier;
    IcfSequence body;
} IcfExtension;

typedef struct {
    Span raw;
    IcfSequence issuer_id; /* only in the layout of the specification's text */
    IcfSequence signature;
    IcfSequence body;

    Number serial_number; /* only with an issuer id */
    Number valid_after;
    Number valid_before;
    Number signing_level;
    Number key_type;
    IcfSequence public_key;
    Number extension_count;
    IcfExtension extensions[LIMIT_SSP21_EXTENSIONS];
} IcfCertificate;

/* The root is left out and the endpoint comes last. */
typedef struct {
    Number count;
    size_t size;
    IcfCertificate certificates[LIMIT_SSP21_CERTIFICATES];
} IcfChain;

/* Reads as much as it can. Returns NULL, with at least one certificate, or the first fault. */
const char *icf_chain_read(Span bytes, IcfChain *chain);

typedef enum {
    ICF_FILE_SHARED_SECRET,
    ICF_FILE_CHAIN,
    ICF_FILE_X25519_PUBLIC,
    ICF_FILE_X25519_PRIVATE,
    ICF_FILE_ED25519_PUBLIC,
    ICF_FILE_ED25519_PRIVATE, /* the seed, then the public key */
    ICF_FILE_TYPES,
} IcfFileType;

/* The format has no magic number, so this takes only a payload that suits the type. */
bool icf_file_read(Span bytes, IcfFileType *type, Span *payload);
Span icf_file_write(Arena *arena, IcfFileType type, Span payload);
