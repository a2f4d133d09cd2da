/* A BPv7 bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/bundle.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "base/cbor.h"
#include "base/crc.h"
#include "base/text.h"

enum {
    VERSION = 7,
    PRIMARY_FIELDS = 8,
    BLOCK_FIELDS = 5,
    USUAL_BLOCKS = 8
};

static size_t crc_size(uint64_t crc_type)
{
    return 2 * (size_t)crc_type;
}

static size_t primary_fields(const BundlePrimary *primary)
{
    return PRIMARY_FIELDS + (primary->flags & BUNDLE_FLAG_FRAGMENT ? 2U : 0U) +
           (primary->crc_type ? 1U : 0U);
}

static Span read_crc(Reader *reader, uint64_t crc_type)
{
    Span crc = crc_type ? cbor_read_string(reader, CBOR_BYTES) : SPAN_NONE;
    reader->failed |= crc_type > BUNDLE_CRC_32C || crc.size != crc_size(crc_type);
    return crc;
}

static void read_primary(Reader *reader, BundlePrimary *primary)
{
    size_t start = reader->offset;
    CborList fields = cbor_enter(reader, CBOR_ARRAY);
    if (cbor_read_uint(reader).value != VERSION)
        reader->failed = true;
    primary->flags = cbor_read_uint(reader).value;
    primary->crc_type = cbor_read_uint(reader).value;
    primary->destination = eid_read(reader);
    primary->source = eid_read(reader);
    primary->report_to = eid_read(reader);
    CborList stamp = cbor_enter(reader, CBOR_ARRAY);
    primary->creation_time = cbor_read_uint(reader).value;
    primary->sequence = cbor_read_uint(reader).value;
    cbor_leave(reader, stamp);
    primary->lifetime = cbor_read_uint(reader).value;
    if (primary->flags & BUNDLE_FLAG_FRAGMENT) {
        primary->fragment_offset = cbor_read_uint(reader).value;
        primary->total_length = cbor_read_uint(reader).value;
    }
    primary->crc = read_crc(reader, primary->crc_type);
    cbor_leave(reader, fields);
    reader->failed |= stamp.count != 2 || fields.count != primary_fields(primary);
    primary->raw = reader_since(reader, start);
}

static BundleBlock read_block(Reader *reader)
{
    size_t start = reader->offset;
    CborList fields = cbor_enter(reader, CBOR_ARRAY);
    BundleBlock block = {.type = cbor_read_uint(reader).value};
    block.number = cbor_read_uint(reader).value;
    block.flags = cbor_read_uint(reader).value;
    block.crc_type = cbor_read_uint(reader).value;
    cbor_skip_tags(reader); /* RFC 9171's grammar allows tag 24, for data that is CBOR */
    block.data = cbor_read_string(reader, CBOR_BYTES);
    block.crc = read_crc(reader, block.crc_type);
    cbor_leave(reader, fields);
    reader->failed |= fields.count != BLOCK_FIELDS + (block.crc_type ? 1U : 0U);
    block.raw = reader_since(reader, start);
    return block;
}

static void append_block(Arena *arena, Bundle *bundle, const BundleBlock *block)
{
    if (bundle->count == 0 || bundle->count == USUAL_BLOCKS) {
        BundleBlock *blocks =
            ARENA_ARRAY(arena, BundleBlock, bundle->count ? LIMIT_BPSEC_BLOCKS : USUAL_BLOCKS);
        span_copy(blocks, span(bundle->blocks, bundle->count * sizeof *blocks));
        bundle->blocks = blocks;
    }
    bundle->blocks[bundle->count++] = *block;
}

static bool agrees_with_signature(Span bytes)
{
    enum {
        FEWEST_FIELDS = 0x88,
        MOST_FIELDS = 0x8b
    };
    Reader reader = reader_on(bytes);
    if (reader_left(&reader) && !reader_accept(&reader, CBOR_OPEN_ARRAY))
        return false;
    uint8_t head = reader_left(&reader) ? reader_byte(&reader) : FEWEST_FIELDS;
    return head >= FEWEST_FIELDS && head <= MOST_FIELDS &&
           (!reader_left(&reader) || reader_accept(&reader, VERSION));
}

bool bundle_has_signature(Span bytes)
{
    return bytes.size >= 3 && agrees_with_signature(bytes);
}

size_t bundle_find_signature(Span bytes, size_t from)
{
    for (; (from = span_find(bytes, from, CBOR_OPEN_ARRAY)) < bytes.size; from++)
        if (bundle_has_signature(span_from(bytes, from)))
            break;
    return from;
}

bool bundle_may_start(Span bytes)
{
    if (!agrees_with_signature(bytes) || bytes.size > LIMIT_BPSEC_PRIMARY_SIZE)
        return false;
    Reader primary = reader_on(span_from(bytes, 1));
    return !cbor_read_item(&primary).data;
}

size_t bundle_find_start(Span bytes, size_t from)
{
    for (Reader scan = reader_on(span_from(bytes, from)); reader_left(&scan);) {
        /* Heads with count bytes are passed over: one UDP checksum in 256 ends in such a byte,
         * which would take the bundle's own head for its count. */
        uint8_t head = reader_byte(&scan);
        if (head >> 5 != CBOR_ARRAY || (head != CBOR_OPEN_ARRAY && (head & 0x1f) >= 24))
            continue;
        Reader primary = reader_on(span_head(reader_rest(&scan), LIMIT_BPSEC_PRIMARY_SIZE));
        if (cbor_enter(&primary, CBOR_ARRAY).count >= PRIMARY_FIELDS &&
            cbor_read_uint(&primary).value == VERSION)
            return from + scan.offset - 1;
    }
    return bytes.size;
}

/* Reads up to the end of the primary block. RFC 9171 requires an indefinite array of blocks, but
 * Wireshark shows a definite one too; this returns its size, or else 0. */
static size_t read_start(Reader *reader, BundlePrimary *primary)
{
    cbor_skip_tags(reader); /* and tag 55799, which marks CBOR as such */
    size_t definite_count = 0;
    if (!reader_accept(reader, CBOR_OPEN_ARRAY)) {
        definite_count = cbor_enter(reader, CBOR_ARRAY).count;
        reader->failed |= definite_count == 0;
    }
    if (!reader->failed)
        read_primary(reader, primary);
    return definite_count;
}

bool bundle_has_primary(Span bytes)
{
    Reader reader = reader_on(span_head(bytes, 1 + LIMIT_BPSEC_PRIMARY_SIZE));
    BundlePrimary primary;
    read_start(&reader, &primary);
    return !reader.failed;
}

bool bundle_read(Arena *arena, Span bytes, Bundle *bundle)
{
    *bundle = (Bundle){0};
    Reader reader = reader_on(span_head(bytes, 1 + LIMIT_BPSEC_PRIMARY_SIZE));
    size_t definite_count = read_start(&reader, &bundle->primary);
    if (reader.failed)
        return false;

    reader.bytes = bytes;
    while (!bundle->fault && (definite_count ? bundle->count + 1 < definite_count
                                             : !reader_accept(&reader, CBOR_BREAK))) {
        size_t start = reader.offset;
        BundleBlock block = read_block(&reader);
        if (start == bytes.size)
            bundle->fault = "the bundle is cut off before its end";
        else if (reader.failed)
            bundle->fault = arena_printf(
                arena, "the block at byte %zu of the bundle is cut off or malformed", start);
        else if (bundle->count == LIMIT_BPSEC_BLOCKS)
            bundle->fault = "the bundle has more than " G_STRINGIFY(LIMIT_BPSEC_BLOCKS) " blocks";
        else
            append_block(arena, bundle, &block);
        bundle->faulty_type = bundle->fault ? block.type : 0;
        bundle->is_over_limit = bundle->fault && !reader.failed;
    }
    bundle->raw = bundle->fault ? bytes : reader_since(&reader, 0);
    return true;
}

Span bundle_cut(Arena *arena, Span bytes)
{
    Bundle bundle;
    bool is_read = bundle_read(arena, bytes, &bundle);
    if (is_read && (!bundle.fault || bundle_may_have_security(&bundle)))
        return bundle.raw;
    return span_head(bytes, bundle_find_signature(bytes, 1));
}

const BundleBlock *bundle_find_type(const Bundle *bundle, uint64_t type)
{
    for (size_t i = 0; i < bundle->count; i++)
        if (bundle->blocks[i].type == type)
            return &bundle->blocks[i];
    return NULL;
}

bool bundle_has_security(const Bundle *bundle)
{
    return bundle_find_type(bundle, BLOCK_BIB) || bundle_find_type(bundle, BLOCK_BCB) ||
           block_is_security(&(BundleBlock){.type = bundle->faulty_type});
}

bool bundle_may_have_security(const Bundle *bundle)
{
    /* The payload is the last block, and security blocks need not be in every fragment. */
    bool has_shown_all = !bundle->fault || bundle->faulty_type == BLOCK_PAYLOAD ||
                         bundle_find_type(bundle, BLOCK_PAYLOAD);
    return bundle_has_security(bundle) || !has_shown_all ||
           bundle->primary.flags & BUNDLE_FLAG_FRAGMENT;
}

const char *bundle_name(Arena *arena, const BundlePrimary *primary)
{
    return arena_printf(arena, "the bundle from %s with time %" PRIu64 " and sequence %" PRIu64,
                        text_escape(arena, eid_text(arena, &primary->source), ";"),
                        primary->creation_time, primary->sequence);
}

/* RFC 9171 §4.2.1: over the whole block, with the CRC's own bytes zero. */
static uint32_t crc_of_block(Span zeroed, size_t size)
{
    return crc_of(size == crc_size(BUNDLE_CRC_16) ? CRC_16_X25 : CRC_32C, zeroed);
}

bool bundle_crc_is_right(Arena *arena, Span raw, Span crc)
{
    if (!crc.size || !span_contains(raw, crc))
        return true;
    size_t offset = span_offset(raw, crc);
    Writer zeroed = writer_on(arena);
    writer_reserve(&zeroed, raw.size);
    writer_put(&zeroed, span_head(raw, offset));
    writer_zeros(&zeroed, crc.size);
    writer_put(&zeroed, span_from(raw, offset + crc.size));
    Reader stored = reader_on(crc);
    return crc_of_block(writer_span(&zeroed), crc.size) == reader_number(&stored, crc.size).value;
}

void bundle_write_crc(Writer *out, size_t block_start, uint64_t crc_type)
{
    if (crc_type == BUNDLE_CRC_NONE)
        return;
    size_t size = crc_size(crc_type);
    cbor_write_head(out, CBOR_BYTES, size);
    writer_zeros(out, size);
    uint32_t crc = crc_of_block(span_from(writer_span(out), block_start), size);
    out->size -= size;
    writer_number(out, crc, size);
}

static void write_eid(Writer *out, const Eid *eid)
{
    Reader reader = reader_on(eid->raw);
    cbor_copy_shortest(out, &reader);
}

void bundle_write_primary(Writer *out, const BundlePrimary *primary)
{
    size_t start = out->size;
    cbor_write_head(out, CBOR_ARRAY, primary_fields(primary));
    cbor_write_uint(out, VERSION);
    cbor_write_uint(out, primary->flags);
    cbor_write_uint(out, primary->crc_type);
    write_eid(out, &primary->destination);
    write_eid(out, &primary->source);
    write_eid(out, &primary->report_to);
    cbor_write_head(out, CBOR_ARRAY, 2);
    cbor_write_uint(out, primary->creation_time);
    cbor_write_uint(out, primary->sequence);
    cbor_write_uint(out, primary->lifetime);
    if (primary->flags & BUNDLE_FLAG_FRAGMENT) {
        cbor_write_uint(out, primary->fragment_offset);
        cbor_write_uint(out, primary->total_length);
    }
    bundle_write_crc(out, start, primary->crc_type);
}

void bundle_write_block(Writer *out, const BundleBlock *block)
{
    size_t start = out->size;
    cbor_write_head(out, CBOR_ARRAY, BLOCK_FIELDS + (block->crc_type ? 1U : 0U));
    cbor_write_uint(out, block->type);
    cbor_write_uint(out, block->number);
    cbor_write_uint(out, block->flags);
    cbor_write_uint(out, block->crc_type);
    cbor_write_string(out, CBOR_BYTES, block->data);
    bundle_write_crc(out, start, block->crc_type);
}

Span bundle_write(Arena *arena, const Bundle *bundle)
{
    Writer out = writer_on(arena);
    writer_byte(&out, CBOR_OPEN_ARRAY);
    if (bundle->primary.raw.data)
        writer_put(&out, bundle->primary.raw);
    else
        bundle_write_primary(&out, &bundle->primary);
    for (size_t i = 0; i < bundle->count; i++) {
        if (bundle->blocks[i].raw.data)
            writer_put(&out, bundle->blocks[i].raw);
        else
            bundle_write_block(&out, &bundle->blocks[i]);
    }
    writer_byte(&out, CBOR_BREAK);
    return writer_span(&out);
}

Span bundle_canonical_primary(Arena *arena, const BundlePrimary *primary)
{
    if (primary->raw.size && cbor_form_of(primary->raw) == CBOR_PREFERRED)
        return primary->raw;
    Writer out = writer_on(arena);
    writer_reserve(&out, primary->raw.size);
    bundle_write_primary(&out, primary);
    size_t crc = crc_size(primary->crc_type);
    bool sent_so =
        span_equal(span_drop_tail(writer_span(&out), crc), span_drop_tail(primary->raw, crc));
    return sent_so ? primary->raw : writer_span(&out);
}
