/* The two rows, and how their operations are described.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/rfc9173/rfc9173.h"

#include "base/text.h"
#include "plugins/bpsec/core/contexts/rfc9173/steps.h"

static const char *describe_coverage(Arena *arena, const BpsecCoverage *coverage)
{
    const BundleBlock *target = coverage->target;
    Writer text = writer_on(arena);
    if (!target)
        writer_text(&text, "primary block");
    else
        writer_text(&text, target->type == BLOCK_PAYLOAD ? "payload" : "target's data");
    if (target && coverage->scope & SCOPE_PRIMARY)
        writer_text(&text, ", primary block");
    if (target && coverage->scope & SCOPE_TARGET_HEADER)
        writer_text(&text, ", target's header");
    if (coverage->scope & SCOPE_SECURITY_HEADER)
        writer_text(&text, ", security block's header");
    return writer_string(&text);
}

static const char *name_form(const BpsecOperation *operation)
{
    BpsecForm form = operation->outcome.form;
    if (operation->block->asb.is_draft_form)
        return form & FORM_BARE || operation->block->block->type == BLOCK_BCB
                   ? "draft 10"
                   : "the results of draft 10 over another form's IPPT";
    if (form & FORM_BARE && !operation->coverage.target)
        return "RFC 9173 with erratum 9192";
    if (form & (FORM_BARE | FORM_WHOLE_BLOCK | FORM_CHUNKED))
        return "ION";
    return form ? "RFC 9173, not made canonical" : "RFC 9173";
}

/* An unwrapped key, with the option that lets it stand in for the KEK. */
static const Key *unwrapped_key(const BpsecOperation *operation)
{
    Arena *arena = operation->arena;
    if (!operation->wrapped_key.data || !operation->content_key.data)
        return NULL;
    Key *key = ARENA_NEW(arena, Key);
    key->kind = operation->block->block->type == BLOCK_BIB ? KEY_BPSEC_HMAC : KEY_BPSEC_AES;
    key->value = operation->content_key;
    key->is_pinned = operation->outcome.verdict.key->is_pinned;
    key->dialect = operation->outcome.verdict.key->dialect;
    key->selectors[0] = key_selector(arena, "wrapped", hex_encode(arena, operation->wrapped_key));
    return key;
}

static BpsecDescription describe(const BpsecOperation *operation)
{
    BpsecDescription description = {0};
    if (operation->variant)
        description.algorithm = bpsec_variant_name(operation->variant);
    if (operation->input.data)
        description.covers = describe_coverage(operation->arena, &operation->coverage);
    if (operation->outcome.verdict.status == STATUS_VERIFIED)
        description.form = name_form(operation);
    return description;
}

static const BpsecValueName bib_names[] = {
    {"shavar", BIB_VARIANT, false},
    {"wrappedkey", BIB_WRAPPED_KEY, false},
    {"scope", BIB_SCOPE, false},
    {"hmac", RESULT_TAG, true},
    {0},
};

static const BpsecValueName bcb_names[] = {
    {"iv", BCB_IV, false},
    {"aesvar", BCB_VARIANT, false},
    {"wrappedkey", BCB_WRAPPED_KEY, false},
    {"scope", BCB_SCOPE, false},
    {"authtag", RESULT_TAG, true},
    {0},
};

const BpsecContext bib_hmac_sha2 = {
    .id = CONTEXT_HMAC_SHA2,
    .block_type = BLOCK_BIB,
    .name = "BIB-HMAC-SHA2",
    .prepare = rfc9173_prepare,
    .judge = rfc9173_judge,
    .explain = rfc9173_explain,
    .repeat = rfc9173_repeat,
    .describe = describe,
    .derived_key = unwrapped_key,
    .value_names = bib_names,
    .check_request = rfc9173_check_request,
    .write_parameters = rfc9173_write_parameters,
    .protect = rfc9173_protect,
};

const BpsecContext bcb_aes_gcm = {
    .id = CONTEXT_AES_GCM,
    .block_type = BLOCK_BCB,
    .name = "BCB-AES-GCM",
    .has_one_iv = true,
    .prepare = rfc9173_prepare,
    .judge = rfc9173_judge,
    .explain = rfc9173_explain,
    .repeat = rfc9173_repeat,
    .describe = describe,
    .derived_key = unwrapped_key,
    .value_names = bcb_names,
    .check_request = rfc9173_check_request,
    .write_parameters = rfc9173_write_parameters,
    .protect = rfc9173_protect,
};
