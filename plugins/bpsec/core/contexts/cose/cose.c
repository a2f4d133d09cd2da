/* The two rows, and how their operations are described.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/cose.h"

#include <inttypes.h>

#include "base/cbor.h"
#include "base/text.h"
#include "plugins/bpsec/core/contexts/cose/steps.h"

static void describe_entry(Writer *text, const BpsecCoverage *coverage, CoseScopeEntry entry)
{
    static const char *const parts[] = {NULL, "header", "data", "header and data"};
    const char *part = parts[entry.flags & (COSE_COVERS_HEADER | COSE_COVERS_DATA)];
    if (cose_names_primary(coverage, entry.block))
        writer_text(text,
                    coverage->target && entry.flags & COSE_COVERS_HEADER ? ", primary block" : "");
    else if (part && entry.block > 0)
        writer_printf(text, ", block %" PRId64 "'s %s", entry.block, part);
    else if (part)
        writer_printf(text, ", %s's %s",
                      entry.block == COSE_SCOPE_TARGET ? "target" : "security block", part);
}

static const char *describe_coverage(const BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    const BundleBlock *target = operation->coverage.target;
    Writer text = writer_on(operation->arena);
    if (!target)
        writer_text(&text, "primary block");
    else
        writer_text(&text, target->type == BLOCK_PAYLOAD ? "payload" : "target's data");
    for (size_t i = 0; i < cose->scope.count; i++)
        describe_entry(&text, &operation->coverage, cose->scope.entries[i]);
    writer_text(&text, ", security source");
    return writer_string(&text);
}

/* "A256GCM with A256KW". */
static const char *name_algorithms(const BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    const CoseAlgorithm *last = NULL;
    if (operation->outcome.form < cose->message.layer_count) {
        Reader value =
            reader_on(cose->message.layers[operation->outcome.form].headers.values[COSE_ALG]);
        last = cose_algorithm_find(cbor_read_int(&value));
    }
    if (cose->content && last && last != cose->content)
        return arena_printf(operation->arena, "%s with %s", cose->content->name, last->name);
    if (cose->content)
        return cose->content->name;
    return last ? last->name : NULL;
}

static BpsecDescription describe(const BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    BpsecDescription description = {.algorithm = name_algorithms(operation)};
    if (operation->input.data)
        description.covers = describe_coverage(operation);
    if (operation->outcome.verdict.status == STATUS_VERIFIED)
        description.form = cose->message.type->name;
    return description;
}

/* The content key, with the option that lets it stand in for the recipient's key. */
static const Key *derived_key(const BpsecOperation *operation)
{
    const CoseOperation *cose = operation->details;
    Arena *arena = operation->arena;
    if (!cose->key_name.data || operation->outcome.verdict.status != STATUS_VERIFIED)
        return NULL;
    Key *key = ARENA_NEW(arena, Key);
    key->kind = bpsec_is_bib(operation) ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
    key->value = operation->content_key;
    key->selectors[0] = key_selector(arena, "wrapped", hex_encode(arena, cose->key_name));
    if (cose->partial_iv.data)
        key->base_iv = operation->outcome.verdict.key->base_iv;
    return key;
}

static const BpsecEmbedded embedded[] = {
    {"cose.msg.headers", COSE_PARAMETER_PROTECTED, false},
    {"cose.msg.headers", COSE_PARAMETER_UNPROTECTED, false},
    {"cose_encrypt0", 16, true},
    {"cose_mac0", 17, true},
    {"cose_sign1", 18, true},
    {"cose_encrypt", 96, true},
    {"cose_mac", 97, true},
    {"cose_sign", 98, true},
    {0},
};

#define COSE_ROW(type)                                                                             \
    {                                                                                              \
        .id = CONTEXT_COSE, .block_type = (type), .name = "COSE", .prepare = cose_prepare,         \
        .judge = cose_judge, .repeat = cose_repeat, .describe = describe,                          \
        .derived_key = derived_key, .embedded = embedded, .shown_by = "bpsec-cose",                \
        .check_request = cose_check_request, .write_parameters = cose_write_parameters,            \
        .protect = cose_protect,                                                                   \
    }

const BpsecContext bib_cose = COSE_ROW(BLOCK_BIB);
const BpsecContext bcb_cose = COSE_ROW(BLOCK_BCB);
