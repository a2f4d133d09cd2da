/* The parameters of a security operation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/terms.h"

#include <stdio.h>

#include "base/cbor.h"
#include "plugins/bpsec/core/contexts/rfc9173/terms.h"

const Option security_options[] = {
    {OPTION(CHOICE, SecurityTerms, form, "form"),
     .help = "Whose reading of the specification to follow", .preset = "rfc9173",
     .choices = bpsec_dialect_names},
    {OPTION(NUMBER, SecurityTerms, scope, "scope"),
     .help = "What else is covered: 1 the primary block, 2 the target's header, 4 the security "
             "block's header",
     .preset = "7", .most = UINT16_MAX},
    {0},
};

const Option bib_options[] = {
    {OPTION(CHOICE, SecurityTerms, sha, "sha"), .help = "The hash of the HMAC", .preset = "384",
     .choices = CHOICES("256", "384", "512")},
    {0},
};

const Option bcb_options[] = {
    {OPTION(CHOICE, SecurityTerms, aes, "aes"), .help = "The size of the AES key in bits",
     .preset = "256", .choices = CHOICES("128", "256")},
    {OPTION(FLAG, SecurityTerms, append_tag, "append-tag"),
     .help = "Put the tag after the ciphertext instead of in a result"},
    {0},
};

BpsecRequest terms_request(const SecurityTerms *terms, uint64_t type)
{
    uint64_t aes = terms->aes ? VARIANT_AES256 : VARIANT_AES128;
    return (BpsecRequest){.type = type,
                          .variant = type == BLOCK_BIB ? VARIANT_SHA256 + terms->sha : aes,
                          .scope = terms->scope,
                          .dialect = (BpsecDialect)terms->form,
                          .append_tag = terms->append_tag && type == BLOCK_BCB};
}

void note_what_ion_rejects(Arena *arena, const BpsecRequest *request, Span bundle)
{
    bool covers_primary = request->scope & SCOPE_PRIMARY;
    for (size_t i = 0; i < request->target_count; i++)
        covers_primary |= request->targets[i] == 0;
    Bundle parsed;
    if (request->dialect == BPSEC_ION && bundle_read(arena, bundle, &parsed) &&
        bpsec_ion_rejects_crc(&parsed.primary, covers_primary))
        fprintf(stderr, "sealshark: note: %s; make the bundle with --crc crc16\n",
                bpsec_findings[BPSEC_ION_PRIMARY_CRC].summary);
}

size_t request_key_size(const BpsecRequest *request)
{
    HashKind hash = HASH_SHA256;
    return bpsec_variant_hash(request->variant, &hash) ? hash_size(hash)
                                                       : bpsec_variant_key_size(request->variant);
}

Span age_block_data(Arena *arena, uint64_t milliseconds)
{
    Writer out = writer_on(arena);
    cbor_write_uint(&out, milliseconds);
    return writer_span(&out);
}

Span hop_count_block_data(Arena *arena, uint64_t limit)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 2);
    cbor_write_uint(&out, limit);
    cbor_write_uint(&out, 0);
    return writer_span(&out);
}
