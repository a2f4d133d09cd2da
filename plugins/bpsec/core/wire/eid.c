/* Endpoint identifiers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/eid.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "base/text.h"

static void read_ipn(Reader *reader, Eid *eid)
{
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    reader->failed |= list.count != 2 && list.count != 3;
    eid->ipn_elements = (unsigned)list.count;
    uint64_t first = cbor_read_uint(reader).value;
    eid->allocator = list.count == 3 ? first : first >> 32;
    eid->node = list.count == 3 ? cbor_read_uint(reader).value : first & UINT32_MAX;
    eid->service = cbor_read_uint(reader).value;
    cbor_leave(reader, list);
}

Eid eid_read(Reader *reader)
{
    size_t start = reader->offset;
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    reader->failed |= list.count != 2;
    Eid eid = {.scheme = cbor_read_uint(reader).value};
    if (eid.scheme == EID_IPN)
        read_ipn(reader, &eid);
    else if (eid.scheme != EID_DTN)
        cbor_read_item(reader);
    else if (cbor_next_is(reader, CBOR_TEXT))
        eid.dtn_text = cbor_read_string(reader, CBOR_TEXT);
    else if (cbor_read_uint(reader).value != 0)
        reader->failed = true;
    cbor_leave(reader, list);
    eid.raw = reader_since(reader, start);
    return eid;
}

bool eid_equal(const Eid *a, const Eid *b)
{
    if (a->scheme != b->scheme)
        return false;
    if (a->scheme == EID_IPN)
        return a->allocator == b->allocator && a->node == b->node && a->service == b->service;
    if (a->scheme == EID_DTN)
        return !a->dtn_text.data == !b->dtn_text.data && span_equal(a->dtn_text, b->dtn_text);
    return span_equal(a->raw, b->raw);
}

static const char *ipn_text(Arena *arena, const Eid *eid)
{
    Writer text = writer_on(arena);
    writer_text(&text, "ipn:");
    if (eid->allocator) {
        writer_decimal(&text, eid->allocator);
        writer_byte(&text, '.');
    }
    writer_decimal(&text, eid->node);
    writer_byte(&text, '.');
    writer_decimal(&text, eid->service);
    return writer_string(&text);
}

const char *eid_text(Arena *arena, const Eid *eid)
{
    if (eid->scheme == EID_IPN)
        return ipn_text(arena, eid);
    if (eid->scheme != EID_DTN)
        return arena_printf(arena, "eid:%s", hex_encode(arena, span_head(eid->raw, KIB)));
    return eid->dtn_text.data
               ? arena_printf(arena, "dtn:%s", text_printable(arena, eid->dtn_text, KIB))
               : "dtn:none";
}

static Writer begin_eid(Arena *arena, uint64_t scheme)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, 2);
    cbor_write_uint(&out, scheme);
    return out;
}

static Eid end_eid(const Writer *out)
{
    Reader reader = reader_on(writer_span(out));
    return eid_read(&reader);
}

static Eid make_ipn(Arena *arena, const uint64_t *numbers, size_t count)
{
    Writer out = begin_eid(arena, EID_IPN);
    cbor_write_head(&out, CBOR_ARRAY, count);
    for (size_t i = 0; i < count; i++)
        cbor_write_uint(&out, numbers[i]);
    return end_eid(&out);
}

bool eid_from_text(Arena *arena, const char *text, Eid *eid)
{
    if (g_str_has_prefix(text, "dtn:") && text[4] && g_utf8_validate(text, -1, NULL)) {
        Writer out = begin_eid(arena, EID_DTN);
        if (strcmp(text, "dtn:none") == 0)
            cbor_write_uint(&out, 0);
        else
            cbor_write_string(&out, CBOR_TEXT, span_text(text + 4));
        *eid = end_eid(&out);
        return true;
    }
    if (!g_str_has_prefix(text, "ipn:"))
        return false;
    g_auto(GStrv) parts = g_strsplit(text + 4, ".", 3);
    uint64_t numbers[3];
    size_t count = 0;
    for (; parts[count]; count++)
        if (!text_to_number(parts[count], &numbers[count]))
            return false;
    if (count >= 2)
        *eid = make_ipn(arena, numbers, count);
    return count >= 2;
}

bool eid_reshape(Arena *arena, Eid *eid)
{
    if (eid->scheme != EID_IPN || eid->allocator > UINT32_MAX || eid->node > UINT32_MAX)
        return false;
    const uint64_t two[] = {eid->allocator << 32 | eid->node, eid->service};
    const uint64_t three[] = {eid->allocator, eid->node, eid->service};
    *eid = eid->ipn_elements == 3 ? make_ipn(arena, two, 2) : make_ipn(arena, three, 3);
    return true;
}
