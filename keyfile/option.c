/* The options of a key file line.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/key.h"

#include "base/bounds.h"
#include "base/text.h"
#include "keyfile/words.h"

static const char *spell_number(Arena *arena, const char *value, uint64_t largest)
{
    uint64_t number = 0;
    return text_to_number(value, &number) && number <= largest
               ? arena_printf(arena, "%" G_GUINT64_FORMAT, number)
               : NULL;
}

/* A QKD key id of any length is read as one big-endian number. From 2^64 on, it is kept in hex. */
static const char *spell_id(Arena *arena, const char *value)
{
    const char *number = spell_number(arena, value, UINT64_MAX);
    if (number || g_ascii_strncasecmp(value, "0x", 2) != 0)
        return number;
    Span bytes = hex_decode(arena, span_text(value));
    Reader digits = reader_on(bytes);
    while (reader_left(&digits) > 1 && reader_accept(&digits, 0))
        continue;
    if (!bytes.size)
        return NULL;
    const char *hex = arena_printf(arena, "0x%s", hex_encode(arena, reader_rest(&digits)));
    return reader_left(&digits) > sizeof(uint64_t) ? hex : spell_number(arena, hex, UINT64_MAX);
}

static const char *spell_address(Arena *arena, const char *value)
{
    return spell_number(arena, value, UINT16_MAX);
}

static const char *spell_hex(Arena *arena, const char *value)
{
    Span bytes = hex_decode(arena, span_text(value));
    return bytes.size ? hex_encode(arena, bytes) : NULL;
}

static const char *spell_kid(Arena *arena, const char *value)
{
    char *upper = arena_string(arena, span_text(value));
    for (char *c = upper; *c; c++)
        *c = g_ascii_toupper(*c);
    return *upper ? upper : NULL;
}

/* RFC 9758: the allocator is the upper half of a two-element node number, and 0 is left out. */
static const char *spell_ipn(Arena *arena, const char *numbers)
{
    g_auto(GStrv) parts = g_strsplit(numbers, ".", 4);
    unsigned count = g_strv_length(parts);
    bool is_pattern = count > 0 && strcmp(parts[count - 1], "*") == 0;
    if (count > 3 || (count < 2 && !is_pattern))
        return NULL;
    guint64 values[3] = {0};
    for (unsigned i = 0; i + is_pattern < count; i++)
        if (!g_ascii_string_to_unsigned(parts[i], 10, 0, G_MAXUINT64, &values[i], NULL))
            return NULL;
    if (count == 1)
        return "ipn:*";
    guint64 allocator = count == 3 ? values[0] : values[0] >> 32;
    guint64 node = count == 3 ? values[1] : values[0] & UINT32_MAX;
    const char *service =
        is_pattern ? "*" : arena_printf(arena, "%" G_GUINT64_FORMAT, values[count - 1]);
    const char *prefix = allocator ? arena_printf(arena, "%" G_GUINT64_FORMAT ".", allocator) : "";
    return arena_printf(arena, "ipn:%s%" G_GUINT64_FORMAT ".%s", prefix, node, service);
}

static const char *spell_source(Arena *arena, const char *value)
{
    const char *star = strchr(value, '*');
    if (g_ascii_strncasecmp(value, "dtn:", 4) == 0 && value[4])
        return arena_printf(arena, "dtn:%s", value + 4);
    if (g_ascii_strncasecmp(value, "ipn:", 4) != 0)
        return strcmp(value, "*") == 0 ? "*" : NULL;
    const char *spelled = spell_ipn(arena, value + 4);
    if (!spelled && star && !star[1] && value + 4 + strspn(value + 4, "0123456789.") == star)
        return arena_printf(arena, "ipn:%s", value + 4);
    return spelled;
}

/* A key is indexed by the first of these that it has, so the most specific come first. */
static const struct {
    const char *name;
    const char *protocol;
    unsigned kinds; /* of that protocol's */
    const char *(*spell)(Arena *arena, const char *value);
    const char *expected;
} selectors[] = {
    {"id", "ssp21", KIND(KEY_SSP21_QKD), spell_id,
     "a number below 2^64, or 0x and the id's bytes in hex"},
    {"wrapped", "bpsec", KIND(KEY_BPSEC_HMAC) | KIND(KEY_BPSEC_AES) | KIND(KEY_BPSEC_ANY),
     spell_hex, "hex"},
    {"salt", "dare", KIND(KEY_DARE_MASTER), spell_hex, "hex"},
    {"address", "ssp21", ALL_KINDS, spell_address, "a link address from 0 to 65535"},
    {"source", "bpsec", ALL_KINDS, spell_source,
     "an endpoint such as ipn:2.1, ipn:2.* or dtn://node/"},
    {"kid", "dare", ALL_KINDS, spell_kid, "a key id"},
};

/* The row for "name" or "name=value"; one past the last if there is none. */
static size_t find_selector(const char *name)
{
    size_t length = strcspn(name, "=");
    size_t row = 0;
    while (row < G_N_ELEMENTS(selectors) &&
           (strlen(selectors[row].name) != length ||
            g_ascii_strncasecmp(name, selectors[row].name, length) != 0))
        row++;
    return row;
}

const char *key_selector(Arena *arena, const char *name, const char *value)
{
    size_t row = find_selector(name);
    const char *spelled = row < G_N_ELEMENTS(selectors) ? selectors[row].spell(arena, value) : NULL;
    return spelled ? arena_printf(arena, "%s=%s", selectors[row].name, spelled) : NULL;
}

bool key_has_selector(const Key *key, const char *name)
{
    for (size_t i = 0; i < KEY_SELECTORS && key->selectors[i]; i++)
        if (find_selector(key->selectors[i]) == find_selector(name))
            return true;
    return false;
}

bool key_is_long_term(const Key *key)
{
    /* A user may give `salt=` to a master key that serves many messages. */
    bool was_embedded_as_derived = key->owner == KEY_OF_CAPTURE && key_has_selector(key, "salt");
    return !key->parent && key->kind != KEY_SSP21_SESSION && !key_has_selector(key, "wrapped") &&
           !was_embedded_as_derived;
}

static const char *set_algorithm(Arena *arena, Key *key, const char *value)
{
    if (!key_kind_has_choice(key->kind))
        return "alg= is only for a bpsec or dare private-key or public-key";
    for (KeyAlgorithm algorithm = KEY_ALG_UNSTATED + 1; algorithm < KEY_ALGS; algorithm++) {
        if (key_kind_takes(key->kind, algorithm) &&
            g_ascii_strcasecmp(value, key_algorithm_names[algorithm]) == 0) {
            key->algorithm = algorithm;
            return NULL;
        }
    }
    if (key_kind_takes(key->kind, KEY_ALG_ML_DSA_44))
        return "alg= must be x25519, x448, ed25519, ed448, p256, p384, p521, rsa, ml-dsa-44, "
               "ml-dsa-65 or ml-dsa-87";
    return arena_printf(arena, "alg= must be x25519, x448, ed25519, ed448, %s or rsa",
                        key_kind_takes(key->kind, KEY_ALG_DH) ? "dh" : "p256, p384, p521");
}

static const char *pin_dialect(Key *key, const char *value)
{
    if (!(key_kinds_of("bpsec") & KIND(key->kind)))
        return "form= is only for a bpsec key";
    if (key->is_pinned)
        return "form= is given twice; write one line for each";
    for (BpsecDialect dialect = 0; dialect < BPSEC_DIALECTS; dialect++) {
        if (g_ascii_strcasecmp(value, bpsec_dialect_names[dialect]) == 0) {
            key->is_pinned = true;
            key->dialect = dialect;
            return NULL;
        }
    }
    return "form= must be rfc9173, erratum9192, draft10 or ion";
}

Span key_kid_from_text(Arena *arena, const char *text)
{
    Span kid = g_str_has_prefix(text, "0x") ? hex_decode(arena, span_text(text))
                                            : arena_copy(arena, span_text(text));
    return kid.size ? kid : SPAN_NONE;
}

static const char *set_kid(Arena *arena, Key *key, const char *value)
{
    if (key->kid.data)
        return "kid= is given twice; write one line for each";
    key->kid = key_kid_from_text(arena, value);
    return key->kid.data ? NULL : "kid= must be text, or hex after 0x";
}

static const char *set_base_iv(Arena *arena, Key *key, const char *value)
{
    if (key->base_iv.data)
        return "base-iv= is given twice; write one line for each";
    key->base_iv = hex_decode(arena, span_text(value));
    return key->base_iv.size ? NULL : "base-iv= must be hex";
}

static const char *set_cose_algorithm(Key *key, const char *value)
{
    gint64 number = 0;
    if (key->cose_algorithm)
        return "cose-alg= is given twice; write one line for each";
    if (!g_ascii_string_to_signed(value, 10, G_MININT64, G_MAXINT64, &number, NULL) || !number)
        return "cose-alg= must be COSE's number of an algorithm, such as 5 or -51";
    key->cose_algorithm = number;
    return NULL;
}

const char *key_set_option(Arena *arena, Key *key, const char *name, const char *value)
{
    if (g_ascii_strcasecmp(name, "label") == 0) {
        key->label = *value ? text_printable(arena, span_text(value), LIMIT_KEY_LABEL_SIZE) : NULL;
        return NULL;
    }
    if (g_ascii_strcasecmp(name, "alg") == 0)
        return set_algorithm(arena, key, value);
    if (g_ascii_strcasecmp(name, "form") == 0)
        return pin_dialect(key, value);
    bool is_for_bundles = key_kinds_of("bpsec") & KIND(key->kind);
    KeyRole role = key_kind_role(key->kind);
    if (is_for_bundles && role != KEY_ROLE_ANCHOR && g_ascii_strcasecmp(name, "kid") == 0)
        return set_kid(arena, key, value);
    if (is_for_bundles && role != KEY_ROLE_ANCHOR && g_ascii_strcasecmp(name, "cose-alg") == 0)
        return set_cose_algorithm(key, value);
    if (is_for_bundles && role == KEY_ROLE_SYMMETRIC && g_ascii_strcasecmp(name, "base-iv") == 0)
        return set_base_iv(arena, key, value);
    size_t row = find_selector(name);
    if (row == G_N_ELEMENTS(selectors) ||
        !(key_kinds_of(selectors[row].protocol) & selectors[row].kinds & KIND(key->kind)))
        return arena_printf(arena, "%s %s has no option%s", key_protocol_name(key->kind),
                            key_kind_name(key->kind), word_for_message(arena, name));
    if (key_has_selector(key, name))
        return arena_printf(arena, "%s= is given twice; write one line for each",
                            selectors[row].name);
    const char *selector = key_selector(arena, name, value);
    if (!selector)
        return arena_printf(arena, "%s= must be %s", selectors[row].name, selectors[row].expected);

    /* No kind has more than two. */
    bool goes_first = !key->selectors[0] || row < find_selector(key->selectors[0]);
    key->selectors[1] = goes_first ? key->selectors[0] : selector;
    if (goes_first)
        key->selectors[0] = selector;
    return NULL;
}
