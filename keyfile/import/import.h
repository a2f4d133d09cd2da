/* Keys in other people's formats, recognised by content. Each importer is a row in import.c.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json.h"
#include "keyfile/demand.h"
#include "keyfile/key.h"

typedef enum {
    KEY_FILE_BY_CONTENT,
    KEY_FILE_RAW,
    KEY_FILE_IN_TREE, /* by content; the path may also start in a folder further up */
} KeyFileForm;

/* What `demands=` of an `include` line says about a policy's rules. */
typedef enum {
    RULES_UNLESS_KEYS, /* they count unless the file is also a store of keys */
    RULES_WANTED,
    RULES_UNWANTED,
} RuleChoice;

typedef struct KeyImport {
    Arena *arena;
    Span bytes;            /* the file as it is */
    Span text;             /* as UTF-8, if it is text in any encoding */
    const JsonValue *json; /* if it parses as JSON or JSON-B */

    /* After `file:`, the line's kind and `alg=`, and only keys of that kind may result: an
     * importer gives the public half of a private key or a certificate where that is wanted.
     * After `include`, NULL: each key gets the kind that its format implies. */
    const Key *wanted;

    RuleChoice rules;
    bool is_policy; /* set by an importer that has looked for rules */

    /* An importer that knows the line of an entry sets this before each call below. */
    size_t line;

    /* Takes a key with its kind, value, and what the format says of algorithm, label and options.
     * Sizes are checked afterwards. */
    void (*add)(struct KeyImport *import, const Key *key);
    /* Takes a key whose value is in another file, named relative to this one. */
    void (*add_from_file)(struct KeyImport *import, const Key *key, const char *path,
                          KeyFileForm form);
    /* Takes a rule, whose `group` need only be unique within the file. Never called with `wanted`.
     * Returns false if there is no room for more. */
    bool (*add_demand)(struct KeyImport *import, const Demand *demand);
    /* Reports why the file, or one entry of it, cannot be used. Never pass a secret. */
    void (*refuse)(struct KeyImport *import, const char *cause);
} KeyImport;

/* An importer returns false, having done nothing, if the file is not in its format. */
typedef bool (*KeyImporter)(KeyImport *import);

/* Offers the file to each importer. */
bool key_import(KeyImport *import);

/* An .icf file of ssp21-cpp. */
bool import_icf(KeyImport *import);
/* The configuration of its proxy, in YAML. */
bool import_ssp21_proxy(KeyImport *import);
/* A JWK or a JWK set. */
bool import_jwk(KeyImport *import);
/* COSE's number for the `alg` of a JWK; 0 if it has none that means the same there. */
int64_t import_cose_algorithm_of(const JsonValue *jwk);
/* One JWK of type OKP or RSA; false for any other. */
bool import_asymmetric_jwk(KeyImport *import, const JsonValue *jwk);
/* A private key, a public key or an X.509 certificate, in PEM or DER. */
bool import_pem(KeyImport *import);
/* An RSA public key in PKCS #1, or a Diffie-Hellman key, as DER; PKCS #12 is refused by name. */
bool import_der(KeyImport *import);
/* The same for the content of a PEM block. */
bool import_other_der(KeyImport *import, Span der);
/* An OpenSSH private key, or lines of public keys. */
bool import_openssh(KeyImport *import);
/* A key file of the Mathematical Mesh. */
bool import_mesh(KeyImport *import);
/* A COSE_Key or COSE_KeySet. */
bool import_cose(KeyImport *import);
/* An HDTN BPSec policy, which names the files that hold its keys. */
bool import_hdtn_policy(KeyImport *import);
/* The policy of BSL's sample provider. */
bool import_bsl_policy(KeyImport *import);
/* ION's commands: those of an .ionsecrc name files of keys, and those of a .bpsecrc give rules. */
bool import_ion_commands(KeyImport *import);
