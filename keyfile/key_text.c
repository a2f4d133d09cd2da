/* A key as a key file line.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/key.h"

#include "base/bounds.h"
#include "base/json_writer.h"
#include "base/text.h"
#include "keyfile/demand.h"
#include "keyfile/hosts.h"
#include "keyfile/icf.h"

static const char *value_text(Arena *arena, const Key *key)
{
    if (key->certificate.data && key_kinds_of("bpsec") & KIND(key->kind))
        return arena_printf(arena, "base64:%s", base64url_encode(arena, key->certificate));
    if (key->certificate.data)
        return arena_printf(
            arena, "base64:%s",
            base64url_encode(arena, icf_file_write(arena, ICF_FILE_CHAIN, key->certificate)));
    if (!key->rsa)
        return hex_encode(arena, key->value);
    JsonWriter jwk = json_writer(arena, JSON_TEXT);
    json_open(&jwk, NULL, '{');
    json_write_string(&jwk, "kty", "RSA");
    json_write_binary(&jwk, "n", key->rsa->n);
    json_write_binary(&jwk, "e", key->rsa->e);
    if (key->rsa->d.data) {
        json_write_binary(&jwk, "d", key->rsa->d);
        json_write_binary(&jwk, "p", key->rsa->p);
        json_write_binary(&jwk, "q", key->rsa->q);
    }
    json_close(&jwk, '}');
    return arena_printf(arena, "base64:%s", base64url_encode(arena, writer_span(&jwk.out)));
}

/* Writes " name=value", in quotes if need be. Inside them a quote is written twice. */
static void write_option(Writer *line, const char *option)
{
    const char *text = text_printable(line->arena, span_text(option), LIMIT_KEY_LINE_SIZE);
    size_t name_size = strcspn(text, "=") + 1;
    bool is_plain = true;
    for (const char *c = text + name_size; *c; c++)
        is_plain &= g_ascii_isalnum(*c) || strchr("-_.:/*@", *c);
    writer_byte(line, ' ');
    writer_put(line, span(text, name_size));
    writer_text(line, is_plain ? "" : "\"");
    for (const char *c = text + name_size; *c; c++)
        writer_put(line, *c == '"' ? span_text("\"\"") : span(c, 1));
    writer_text(line, is_plain ? "" : "\"");
}

const char *key_kid_text(Arena *arena, Span kid)
{
    bool is_plain = kid.size && !span_starts(kid, "0x");
    for (Reader reader = reader_on(kid); reader_left(&reader);) {
        uint8_t byte = reader_byte(&reader);
        is_plain &= g_ascii_isgraph(byte) && byte != '\\';
    }
    return is_plain ? arena_string(arena, kid)
                    : arena_printf(arena, "0x%s", hex_encode(arena, kid));
}

static char *write_line(Arena *arena, const Key *key, const char *value)
{
    Writer line = writer_on(arena);
    writer_text(&line, arena_printf(arena, "%s %s", key_protocol_name(key->kind),
                                    key_kind_name(key->kind)));
    if (value)
        writer_text(&line, arena_printf(arena, " %s", value));
    if (key->algorithm != KEY_ALG_UNSTATED && key_kind_has_choice(key->kind))
        writer_text(&line, arena_printf(arena, " alg=%s", key_algorithm_names[key->algorithm]));
    for (size_t i = 0; i < KEY_SELECTORS && key->selectors[i]; i++)
        write_option(&line, key->selectors[i]);
    if (key->kid.data)
        write_option(&line, arena_printf(arena, "kid=%s", key_kid_text(arena, key->kid)));
    if (key->base_iv.data && value)
        write_option(&line, arena_printf(arena, "base-iv=%s", hex_encode(arena, key->base_iv)));
    if (key->cose_algorithm)
        writer_printf(&line, " cose-alg=%" G_GINT64_FORMAT, key->cose_algorithm);
    if (key->is_pinned)
        writer_text(&line, arena_printf(arena, " form=%s", bpsec_dialect_names[key->dialect]));
    if (key->label)
        write_option(&line, arena_printf(arena, "label=%s", key->label));
    return writer_string(&line);
}

static void write_if_given(Writer *line, const char *name, const char *value)
{
    if (value)
        write_option(line, arena_printf(line->arena, "%s=%s", name, value));
}

char *demand_line(Arena *arena, const Demand *demand)
{
    Writer line = writer_on(arena);
    writer_text(&line, demand_name(arena, demand->kind));
    if (demand->selector)
        write_option(&line, demand->selector);
    if (demand->hosts.size)
        writer_text(&line, arena_printf(arena, " hosts=%s", hosts_text(arena, demand->hosts)));
    write_if_given(&line, "destination", demand->destination);
    if (demand->exempts_administrative)
        writer_text(&line, " administrative=no");
    if (demand->has_target)
        write_if_given(&line, "target", demand_target_text(arena, demand->target));
    write_if_given(&line, "security-source", demand->security_source);
    if (demand->scope)
        writer_printf(&line, " scope=%u", demand->scope);
    if (demand->context)
        write_if_given(&line, "context", demand_context_text(arena, demand->kind, demand->context));
    write_if_given(&line, "key", demand->key);
    write_if_given(&line, "group", demand->group);
    if (demand->group)
        writer_printf(&line, " rank=%" G_GUINT64_FORMAT, demand->rank);
    return writer_string(&line);
}

char *key_line(Arena *arena, const Key *key)
{
    return write_line(arena, key, value_text(arena, key));
}

char *key_describe(Arena *arena, const Key *key)
{
    return write_line(arena, key, NULL);
}
