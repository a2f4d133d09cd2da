/* The data of a BIB or BCB.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/security_block.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "plugins/bpsec/core/rules.h"

typedef struct {
    Arena *arena;
    Reader reader;
    const char *fault;
    bool is_over_limit;
    const Rule *broken;
} Parser;

/* Names the part that was just read if that is where reading failed. */
static void blame(Parser *parser, const char *part)
{
    if (parser->reader.failed && !parser->fault)
        parser->fault = arena_printf(parser->arena, "its %s is cut off or malformed", part);
}

static CborList enter_limited(Parser *parser, size_t limit, const char *members)
{
    CborList list = cbor_enter(&parser->reader, CBOR_ARRAY);
    if (list.count <= limit)
        return list;
    parser->reader.failed = true;
    parser->is_over_limit = true;
    parser->fault = arena_printf(parser->arena, "it has more than %zu %s", limit, members);
    return (CborList){0};
}

static AsbPair read_pair(Parser *parser)
{
    Reader *reader = &parser->reader;
    size_t start = reader->offset;
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    if (!reader->failed && list.count != 2)
        parser->broken = BPSEC_RULE(9);
    reader->failed |= list.count != 2;
    size_t id_start = reader->offset;
    AsbPair pair = {.id = cbor_read_int(reader)};
    pair.raw_id = reader_since(reader, id_start);
    pair.value = cbor_read_item(reader);
    cbor_leave(reader, list);
    pair.raw = reader_since(reader, start);
    return pair;
}

static AsbPairs read_pairs(Parser *parser, bool is_bare)
{
    Reader *reader = &parser->reader;
    size_t start = reader->offset;
    CborList list = is_bare ? (CborList){.count = 1}
                            : enter_limited(parser, LIMIT_BPSEC_PAIRS, "parameters or results");
    AsbPairs pairs = {.pairs = ARENA_ARRAY(parser->arena, AsbPair, list.count),
                      .count = list.count};
    for (size_t i = 0; i < list.count; i++)
        pairs.pairs[i] = read_pair(parser);
    cbor_leave(reader, list);
    pairs.raw = reader_since(reader, start);
    return pairs;
}

static void read_targets(Parser *parser, Asb *asb)
{
    Reader *reader = &parser->reader;
    CborList list = enter_limited(parser, LIMIT_BPSEC_TARGETS, "targets");
    asb->targets = ARENA_ARRAY(parser->arena, Number, list.count);
    for (size_t i = 0; i < list.count; i++)
        asb->targets[i] = cbor_read_uint(reader);
    cbor_leave(reader, list);
    asb->raw_targets = reader_since(reader, 0);
    asb->target_count = reader->failed ? 0 : list.count;
}

static bool starts_with_integer(Reader list)
{
    return cbor_enter(&list, CBOR_ARRAY).count > 0 &&
           (cbor_next_is(&list, CBOR_UINT) || cbor_next_is(&list, CBOR_NEGATIVE));
}

static void read_results(Parser *parser, Asb *asb)
{
    Reader *reader = &parser->reader;
    size_t start = reader->offset;
    CborList list = enter_limited(parser, LIMIT_BPSEC_TARGETS, "lists of results");
    asb->results = ARENA_ARRAY(parser->arena, AsbPairs, list.count);
    asb->result_count = list.count;
    for (size_t i = 0; i < list.count; i++) {
        bool is_bare = starts_with_integer(*reader);
        asb->is_draft_form |= is_bare;
        asb->results[i] = read_pairs(parser, is_bare);
    }
    cbor_leave(reader, list);
    asb->raw_results = reader_since(reader, start);
}

/* Whether just the lists are left that would be right with the flag for parameters turned over. */
static bool contradicts_flag(Reader rest, const Asb *asb)
{
    for (int lists = asb->flags.value & ASB_HAS_PARAMETERS ? 1 : 2; lists > 0; lists--)
        if (!cbor_next_is(&rest, CBOR_ARRAY) || !cbor_read_item(&rest).data)
            return false;
    return !rest.failed && !reader_left(&rest);
}

const char *asb_read(Arena *arena, Span data, Asb *asb)
{
    *asb = (Asb){0};
    Parser parser = {arena, reader_on(data), NULL, false, NULL};
    Reader *reader = &parser.reader;
    read_targets(&parser, asb);
    blame(&parser, "list of targets");
    size_t start = reader->offset;
    asb->context = cbor_read_int(reader);
    asb->raw_context = reader_since(reader, start);
    blame(&parser, "context id");
    asb->flags = cbor_read_uint(reader);
    blame(&parser, "flags field");
    asb->source = eid_read(reader);
    if (reader->failed && !parser.fault)
        parser.broken = BPSEC_RULE(8);
    blame(&parser, "security source");
    Reader lists = *reader;
    if (asb->flags.value & ASB_HAS_PARAMETERS)
        asb->parameters = read_pairs(&parser, false);
    blame(&parser, "list of parameters");
    read_results(&parser, asb);
    blame(&parser, "list of results");
    asb->is_over_limit = parser.is_over_limit;
    if (!parser.fault && reader_left(reader))
        parser.fault = arena_printf(arena, "%zu bytes follow its results", reader_left(reader));
    if (parser.fault) {
        asb->broken = contradicts_flag(lists, asb) ? BPSEC_RULE(7) : parser.broken;
        return parser.fault;
    }
    if (asb->target_count)
        return NULL;
    asb->broken = BPSEC_RULE(2);
    return "it has no targets";
}

static void write_pairs(Writer *out, const AsbPairs *list, bool is_bare)
{
    if (!is_bare || list->count != 1)
        cbor_write_head(out, CBOR_ARRAY, list->count);
    for (size_t i = 0; i < list->count; i++) {
        cbor_write_head(out, CBOR_ARRAY, 2);
        cbor_write_uint(out, (uint64_t)list->pairs[i].id);
        writer_put(out, list->pairs[i].value);
    }
}

Span asb_write(Arena *arena, const Asb *asb)
{
    Writer out = writer_on(arena);
    cbor_write_head(&out, CBOR_ARRAY, asb->target_count);
    for (size_t i = 0; i < asb->target_count; i++)
        cbor_write_uint(&out, asb->targets[i].value);
    cbor_write_uint(&out, (uint64_t)asb->context);
    cbor_write_uint(&out, asb->flags.value);
    writer_put(&out, asb->source.raw);
    if (asb->flags.value & ASB_HAS_PARAMETERS)
        write_pairs(&out, &asb->parameters, false);
    cbor_write_head(&out, CBOR_ARRAY, asb->result_count);
    for (size_t i = 0; i < asb->result_count; i++)
        write_pairs(&out, &asb->results[i], asb->is_draft_form);
    return writer_span(&out);
}

Span asb_find(const AsbPairs *list, int64_t id)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->pairs[i].id == id)
            return list->pairs[i].value;
    return SPAN_NONE;
}

Span asb_bytes(Span value)
{
    Reader reader = reader_on(value);
    return cbor_read_string(&reader, CBOR_BYTES);
}

bool asb_uint(Span value, uint64_t *number)
{
    Reader reader = reader_on(value);
    Number read = cbor_read_uint(&reader);
    if (!reader.failed)
        *number = read.value;
    return !reader.failed;
}

bool asb_repeats_an_id(const AsbPairs *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (asb_find(list, list->pairs[i].id).data != list->pairs[i].value.data)
            return true;
    return false;
}
