/* Compares a name with the base of a subtree, in each form that RFC 5280 defines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509_match.h"

#include "base/ip_address.h"

static NameMatch inside_if(bool is_inside)
{
    return is_inside ? MATCH_INSIDE : MATCH_OUTSIDE;
}

static bool equal_in_any_case(Span a, Span b)
{
    return a.size == b.size && (!a.size || g_ascii_strncasecmp((const char *)a.data,
                                                               (const char *)b.data, a.size) == 0);
}

/* Labels of letters, digits, hyphens and underscores, with one dot between them. */
static bool is_host(Span text)
{
    uint8_t previous = '.';
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        uint8_t c = reader_byte(&reader);
        if (c == '.' ? previous == '.' : !g_ascii_isalnum(c) && c != '-' && c != '_')
            return false;
        previous = c;
    }
    return previous != '.';
}

static bool is_below(Span host, Span domain)
{
    return span_is(span_tail(span_drop_tail(host, domain.size), 1), ".") &&
           equal_in_any_case(span_tail(host, domain.size), domain);
}

/* For mail and URIs: the base is one host, or after a dot, all that lie below a domain. */
static NameMatch match_host(Span host, Span base)
{
    bool is_domain = span_starts(base, ".");
    base = span_from(base, is_domain);
    if (!is_host(host) || (base.size && !is_host(base)))
        return MATCH_INVALID;
    return inside_if(!base.size ||
                     (is_domain ? is_below(host, base) : equal_in_any_case(host, base)));
}

static NameMatch match_dns(Span name, Span base)
{
    bool is_wildcard = span_starts(name, "*.");
    Span host = span_from(name, is_wildcard ? strlen("*.") : 0);
    NameMatch match = match_host(host, base);
    if (match != MATCH_OUTSIDE || is_below(name, span_from(base, span_starts(base, "."))))
        return match == MATCH_OUTSIDE ? MATCH_INSIDE : match;
    Span parent = span_from(base, span_find(base, 0, '.') + 1);
    return is_wildcard && equal_in_any_case(host, parent) ? MATCH_PARTLY : MATCH_OUTSIDE;
}

static NameMatch match_email(Span name, Span base)
{
    size_t at = span_find(name, 0, '@');
    size_t base_at = span_find(base, 0, '@');
    Span host = span_from(name, at + 1);
    if (at == 0)
        return MATCH_INVALID;
    if (base_at == base.size)
        return match_host(host, base);
    if (!is_host(host) || !is_host(span_from(base, base_at + 1)))
        return MATCH_INVALID;
    return inside_if(span_equal(span_head(name, at), span_head(base, base_at)) &&
                     equal_in_any_case(host, span_from(base, base_at + 1)));
}

/* A URI without a host, or with an address for one, must be rejected. */
static NameMatch match_uri(Span name, Span base)
{
    g_autofree char *text = g_strndup((const char *)name.data, name.size);
    g_autofree char *host = NULL;
    if (!text || strlen(text) != name.size ||
        !g_uri_split(text, G_URI_FLAGS_NONE, NULL, NULL, &host, NULL, NULL, NULL, NULL, NULL) ||
        !host || g_hostname_is_ip_address(host))
        return MATCH_INVALID;
    return match_host(span_text(host), base);
}

/* The base is an address and a mask. */
static NameMatch match_address(Span name, Span base)
{
    size_t size = base.size / 2;
    if ((name.size != IPV4_SIZE && name.size != IPV6_SIZE) ||
        (size != IPV4_SIZE && size != IPV6_SIZE) || base.size % 2)
        return MATCH_INVALID;
    if (name.size != size)
        return MATCH_OUTSIDE;
    Reader own = reader_on(name);
    Reader network = reader_on(base);
    unsigned differences = 0;
    for (Reader mask = reader_on(span_tail(base, size)); reader_left(&mask);)
        differences |= (unsigned)(reader_byte(&own) ^ reader_byte(&network)) & reader_byte(&mask);
    return inside_if(!differences);
}

/* As UTF-8; NULL if the value is no string. */
static char *decode_string(DerElement value)
{
    size_t width = 1;
    switch (value.tag) {
    case DER_UTF8_STRING:
        return g_utf8_make_valid((const char *)value.content.data, (gssize)value.content.size);
    case DER_PRINTABLE_STRING:
    case DER_TELETEX_STRING:
    case DER_IA5_STRING:
        break;
    case DER_BMP_STRING:
        width = 2;
        break;
    case DER_UNIVERSAL_STRING:
        width = 4;
        break;
    default:
        return NULL;
    }
    GString *text = g_string_new(NULL);
    for (Reader reader = reader_on(value.content); reader_left(&reader);) {
        gunichar c = (gunichar)reader_number(&reader, width).value;
        if (c && g_unichar_validate(c))
            g_string_append_unichar(text, c);
    }
    return g_string_free(text, false);
}

/* RFC 4518 §2: neither the encoding, case, invisible characters nor extra spaces count. */
static char *prepare_string(DerElement value)
{
    g_autofree char *text = decode_string(value);
    if (!text)
        return NULL;
    g_autofree char *plain = g_utf8_normalize(text, -1, G_NORMALIZE_NFKD);
    g_autofree char *folded = g_utf8_casefold(plain, -1);
    GString *prepared = g_string_new(NULL);
    bool follows_space = false;
    for (const char *next = folded; *next; next = g_utf8_next_char(next)) {
        gunichar c = g_utf8_get_char(next);
        if (g_unichar_isspace(c)) {
            follows_space = prepared->len > 0;
        } else if (!g_unichar_iscntrl(c) && g_unichar_type(c) != G_UNICODE_FORMAT) {
            g_string_append(prepared, follows_space ? " " : "");
            g_string_append_unichar(prepared, c);
            follows_space = false;
        }
    }
    return g_string_free(prepared, false);
}

static int compare_texts(const void *first, const void *second)
{
    return strcmp(*(char *const *)first, *(char *const *)second);
}

/* The next relative distinguished name, as a text that is the same for equal ones; or NULL. */
static char *prepare_relative_name(Reader *names)
{
    g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);
    Reader attributes = der_enter(names, DER_SET);
    do {
        Reader fields = der_enter(&attributes, DER_SEQUENCE);
        Span oid = der_read(&fields, DER_OID);
        DerElement value = der_next(&fields);
        if (!oid.data || fields.failed)
            return NULL;
        g_autofree char *type = g_base64_encode(oid.data, oid.size);
        g_autofree char *text = prepare_string(value);
        g_autofree char *bytes = text ? NULL : g_base64_encode(value.raw.data, value.raw.size);
        g_ptr_array_add(texts, g_strconcat(type, text ? ":" : "#", text ? text : bytes, NULL));
    } while (reader_left(&attributes));
    g_ptr_array_sort(texts, compare_texts);
    g_ptr_array_add(texts, NULL);
    return g_strjoinv("\n", (char **)texts->pdata);
}

/* The base must be the start of the name (RFC 5280 §7.1). */
static NameMatch match_directory(Span name, Span base)
{
    Reader wrappers[] = {reader_on(name), reader_on(base)};
    Reader own = der_enter(&wrappers[0], DER_SEQUENCE);
    Reader wanted = der_enter(&wrappers[1], DER_SEQUENCE);
    if (own.failed || wanted.failed)
        return MATCH_INVALID;
    while (reader_left(&wanted) && reader_left(&own)) {
        g_autofree char *a = prepare_relative_name(&own);
        g_autofree char *b = prepare_relative_name(&wanted);
        if (!a || !b)
            return MATCH_INVALID;
        if (strcmp(a, b) != 0)
            return MATCH_OUTSIDE;
    }
    return inside_if(!reader_left(&wanted));
}

static Span type_of_other_name(Span content)
{
    Reader fields = reader_on(content);
    return der_read(&fields, DER_OID);
}

NameMatch name_match(DerElement name, DerElement base)
{
    if (name.tag != base.tag ||
        (name.tag == NAME_OTHER &&
         !span_equal(type_of_other_name(name.content), type_of_other_name(base.content))))
        return MATCH_OTHER_FORM;
    switch (name.tag) {
    case NAME_EMAIL:
        return match_email(name.content, base.content);
    case NAME_DNS:
        return match_dns(name.content, base.content);
    case NAME_DIRECTORY:
        return match_directory(name.content, base.content);
    case NAME_URI:
        return match_uri(name.content, base.content);
    case NAME_IP:
        return match_address(name.content, base.content);
    default:
        return span_equal(name.content, base.content) ? MATCH_INSIDE : MATCH_UNDEFINED;
    }
}
