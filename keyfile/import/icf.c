/* The .icf files that ssp21-cpp's icftool writes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

#include "base/text.h"
#include "crypto/curve.h"
#include "keyfile/icf.h"

/* What a file holds, and so the one kind of key that it gives unless another is asked for. */
typedef struct {
    const char *description;
    Key key;
} Content;

static Content content_of_chain(Span bytes)
{
    IcfChain chain;
    icf_chain_read(bytes, &chain);
    const IcfCertificate *last = &chain.certificates[chain.size - 1];
    Span value = last->public_key.bytes;
    if (last->key_type.value == ICF_KEY_X25519)
        return (Content){"an endpoint's certificate",
                         {.kind = KEY_SSP21_PUBLIC, .value = value, .certificate = bytes}};
    if (last->key_type.value == ICF_KEY_ED25519)
        return (Content){"an authority's certificate",
                         {.kind = KEY_SSP21_TRUST_ANCHOR, .value = value, .certificate = bytes}};
    return (Content){0};
}

static Content content_of(IcfFileType type, Span payload)
{
    static const struct {
        const char *description;
        KeyKind kind;
    } types[ICF_FILE_TYPES] = {
        [ICF_FILE_SHARED_SECRET] = {"a shared secret", KEY_SSP21_SHARED_SECRET},
        [ICF_FILE_X25519_PUBLIC] = {"an X25519 public key", KEY_SSP21_PUBLIC},
        [ICF_FILE_X25519_PRIVATE] = {"an X25519 private key", KEY_SSP21_PRIVATE},
        [ICF_FILE_ED25519_PUBLIC] = {"an authority's Ed25519 public key", KEY_SSP21_TRUST_ANCHOR},
        [ICF_FILE_ED25519_PRIVATE] = {"an authority's Ed25519 signing key", KEY_SSP21_TRUST_ANCHOR},
    };
    if (type == ICF_FILE_CHAIN)
        return content_of_chain(payload);
    /* Of a signing key, only the public half at its end is taken. */
    return (Content){types[type].description,
                     {.kind = types[type].kind, .value = span_tail(payload, CURVE25519_KEY_SIZE)}};
}

static bool convert(Arena *arena, Key *key, KeyKind wanted)
{
    bool is_symmetric = wanted == KEY_SSP21_QKD || wanted == KEY_SSP21_SESSION;
    if (key->kind == KEY_SSP21_PRIVATE && wanted == KEY_SSP21_PUBLIC)
        key->value = curve_public(arena, CURVE_X25519, key->value);
    else if (key->kind != wanted && !(key->kind == KEY_SSP21_SHARED_SECRET && is_symmetric))
        return false;
    key->kind = wanted;
    return true;
}

/* Only for an SSP21 line, and not of a key's size: a bare hex key may look like a file's start. */
static Span as_hex_file(KeyImport *import)
{
    Span bytes = import->wanted ? hex_decode(import->arena, text_trim(import->text)) : SPAN_NONE;
    return bytes.size == curve_key_size(CURVE_X25519) ? SPAN_NONE : bytes;
}

bool import_icf(KeyImport *import)
{
    IcfFileType type;
    Span payload;
    const Key *wanted = import->wanted;
    if (wanted && !(KIND(wanted->kind) & key_kinds_of("ssp21")))
        return false;
    if (!icf_file_read(import->bytes, &type, &payload) &&
        !icf_file_read(as_hex_file(import), &type, &payload))
        return false;

    Content content = content_of(type, payload);
    if (!content.description)
        import->refuse(import, "the certificate's key is neither X25519 nor Ed25519");
    else if (wanted && !convert(import->arena, &content.key, wanted->kind))
        import->refuse(import,
                       arena_printf(import->arena,
                                    "the file holds %s, which is no %s; list it as ssp21 %s",
                                    content.description, key_kind_name(wanted->kind),
                                    key_kind_name(content.key.kind)));
    else
        import->add(import, &content.key);
    return true;
}
