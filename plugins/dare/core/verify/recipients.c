/* Reads a list of recipients.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/recipients.h"

#include "base/bounds.h"
#include "base/json_token.h"
#include "base/json_writer.h"
#include "plugins/dare/core/verify/asymmetric.h"

#define SHORTEST_DOMAIN 12
#define SHORTEST_FINGERPRINT 20
#define LONGEST_WRAPPED_KEY (64 + KEY_WRAP_OVERHEAD)

static void read_ephemeral(Arena *arena, const JsonValue *ephemeral, DareRecipient *recipient)
{
    const JsonValue *key = dare_member(ephemeral, DARE_DH_KEY);
    if (key) {
        const JsonValue *domain = dare_member(key, DARE_DOMAIN);
        /* It is a fingerprint, which generations cut to different lengths. */
        Span start = span_head(json_binary(arena, domain), SHORTEST_DOMAIN);
        if (!domain || span_equal(start, span(dare_dh_domain, SHORTEST_DOMAIN)))
            recipient->algorithm = KEY_ALG_DH;
    } else {
        key = dare_member(ephemeral, DARE_ECDH_KEY);
        recipient->algorithm = dare_curve_named(json_string(dare_member(key, DARE_CRV)));
    }
    recipient->is_unknown = recipient->algorithm == KEY_ALG_UNSTATED;
    recipient->peer =
        dare_peer_value(recipient->algorithm, json_binary(arena, dare_member(key, DARE_PUBLIC)));
    recipient->is_invalid =
        !recipient->is_unknown && !dare_peer_valid(recipient->algorithm, recipient->peer);
}

static DareRecipient read_recipient(DareChecking *checking, Arena *lasting, const JsonValue *entry)
{
    Span wrapped = json_binary(checking->scratch, dare_member(entry, DARE_WMK));
    const char *selector = dare_kid_selector(checking->scratch, dare_member(entry, DARE_KID));
    DareRecipient recipient = {.selector =
                                   selector ? arena_string(lasting, span_text(selector)) : NULL};
    Span kwd = dare_text(dare_member(entry, DARE_KWD));
    recipient.has_unknown_kwd = kwd.data && !dare_text_is(kwd, "kwd-aes-sha2-256-256");
    if (wrapped.size <= LIMIT_RSA_BITS / 8)
        recipient.wrapped = arena_copy(lasting, wrapped);
    const JsonValue *ephemeral = dare_member(entry, DARE_EPK);
    if (ephemeral)
        read_ephemeral(checking->scratch, ephemeral, &recipient);
    else if (wrapped.size > LONGEST_WRAPPED_KEY)
        recipient.algorithm = KEY_ALG_RSA;
    else
        recipient.is_symmetric = true;
    recipient.peer = arena_copy(
        lasting, recipient.is_invalid || recipient.is_unknown ? SPAN_NONE : recipient.peer);
    return recipient;
}

/* The values, since in JSON-C the same bytes can stand for different lists. */
static void describe(Writer *out, const JsonValue *value)
{
    json_write_sized(out, JSON_CODE_NAME, value->name);
    writer_byte(out, (uint8_t)value->type);
    json_write_code(out, JSON_CODE_POSITIVE, value->number);
    json_write_sized(out, JSON_CODE_BINARY, value->bytes);
    for (const JsonValue *member = value->first; member; member = member->next)
        describe(out, member);
}

static DareUnwrapping *find_unwrapping(DareChecking *checking, const JsonValue *list)
{
    DareVerifier *verifier = checking->verifier;
    Writer description = writer_on(checking->scratch);
    describe(&description, list);
    Digest digest = hash_of(HASH_SHA256, writer_span(&description), SPAN_NONE);
    DareUnwrapping *unwrapping = g_tree_lookup(verifier->unwrappings, digest.bytes);
    if (unwrapping)
        return unwrapping;

    Arena *arena = dare_own_arena(verifier);
    unwrapping = ARENA_NEW(arena, DareUnwrapping);
    unwrapping->arena = arena;
    unwrapping->name = digest;
    size_t count = MIN(list->number, LIMIT_DARE_RECIPIENTS);
    unwrapping->recipients = ARENA_ARRAY(arena, DareRecipient, count);
    for (const JsonValue *entry = list->first; unwrapping->count < count; entry = entry->next)
        unwrapping->recipients[unwrapping->count++] = read_recipient(checking, arena, entry);
    g_tree_insert(verifier->unwrappings, unwrapping->name.bytes, unwrapping);
    return unwrapping;
}

/* A fingerprint is base32 in groups. A group's has @ and a domain after it (§3.4.2). */
static bool is_key_id(Span id)
{
    Span fingerprint = span_head(id, span_find(id, 0, '@'));
    size_t digits = 0;
    for (Reader reader = reader_on(fingerprint); reader_left(&reader);) {
        uint8_t c = reader_byte(&reader);
        if (g_ascii_isalpha(c) || (c >= '2' && c <= '7'))
            digits++;
        else if (c != '-')
            return false;
    }
    bool lacks_domain = fingerprint.size + 1 == id.size;
    return digits >= SHORTEST_FINGERPRINT && !lacks_domain;
}

DareUnwrapping *dare_read_recipients(DareChecking *checking, const JsonValue *list)
{
    static const Reason no_wrapped_key =
        REASON("A recipient has no wrapped master key of a usable size");
    static const Reason too_many =
        REASON("Only the first " G_STRINGIFY(LIMIT_DARE_RECIPIENTS) " recipients are tried");
    const JsonValue *entry = json_elements(list);
    if (!entry)
        return NULL;
    DareUnwrapping *unwrapping = find_unwrapping(checking, list);
    unwrapping->generation = checking->verifier->generation;
    for (size_t i = 0; i < unwrapping->count; i++, entry = entry->next) {
        if (unwrapping->recipients[i].is_invalid)
            dare_report(checking, DARE_INVALID_POINT, entry->raw, NULL);
        if (unwrapping->recipients[i].has_unknown_kwd)
            dare_report(checking, DARE_UNKNOWN_KWD, entry->raw, NULL);
        const JsonValue *id = dare_member(entry, DARE_KID);
        if (id && !is_key_id(json_string(id)))
            dare_report(checking, DARE_RECIPIENT_ID, id->raw, NULL);
        if (!unwrapping->recipients[i].wrapped.size)
            dare_report(checking, DARE_MALFORMED, entry->raw, &no_wrapped_key);
    }
    if (entry)
        dare_report(checking, DARE_OVER_LIMIT, entry->raw, &too_many);
    return unwrapping;
}
