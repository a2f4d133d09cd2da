/* Reads a COSE message and its headers.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/cose/message.h"

#include "base/bounds.h"
#include "base/cbor.h"

const int64_t cose_labels[COSE_HEADERS] = {
    [COSE_ALG] = 1,
    [COSE_CRIT] = 2,
    [COSE_CONTENT_TYPE] = 3,
    [COSE_KID] = 4,
    [COSE_IV] = 5,
    [COSE_PARTIAL_IV] = 6,
    [COSE_KID_CONTEXT] = 10,
    [COSE_X5BAG] = 32,
    [COSE_X5CHAIN] = 33,
    [COSE_X5T] = 34,
    [COSE_EPHEMERAL_KEY] = -1,
    [COSE_STATIC_KEY] = -2,
    [COSE_STATIC_KID] = -3,
    [COSE_SALT] = -20,
    [COSE_X5T_SENDER] = -27,
    [COSE_X5CHAIN_SENDER] = -29,
};

static const CoseFault no_fault = {0};

/* The labels seen so far, each in its shortest form. */
typedef struct {
    Span labels[2 * LIMIT_COSE_HEADERS];
    size_t count;
} Labels;

static CoseFault malformed(const char *cause)
{
    return (CoseFault){cause, false};
}

/* COSE_HEADERS for a label that is not understood. */
static CoseHeader find_header(Span label)
{
    Reader reader = reader_on(label);
    int64_t number = cbor_read_int(&reader);
    CoseHeader header = 0;
    while (header < COSE_HEADERS && cose_labels[header] != number)
        header++;
    return header;
}

static bool add_label(Arena *arena, Labels *seen, Span label)
{
    Writer shortest = writer_on(arena);
    Reader reader = reader_on(label);
    cbor_copy_shortest(&shortest, &reader);
    for (size_t i = 0; i < seen->count; i++)
        if (span_equal(seen->labels[i], writer_span(&shortest)))
            return false;
    seen->labels[seen->count++] = writer_span(&shortest);
    return true;
}

/* A header that is there already stays. No bytes at all stand for an empty map. */
static CoseFault read_map(Arena *arena, Span bytes, Labels *seen, CoseHeaders *headers)
{
    if (!bytes.size)
        return no_fault;
    Reader reader = reader_on(bytes);
    CborList map = cbor_enter(&reader, CBOR_MAP);
    if (map.count > LIMIT_COSE_HEADERS)
        return (CoseFault){"a map has more than " G_STRINGIFY(LIMIT_COSE_HEADERS) " headers", true};
    for (size_t i = 0; i < map.count; i++) {
        Span label = cbor_read_item(&reader);
        Span value = cbor_read_item(&reader);
        if (reader.failed)
            break;
        if (!add_label(arena, seen, label))
            return malformed("a header label is given twice");
        CoseHeader header = find_header(label);
        if (header < COSE_HEADERS && !headers->values[header].data)
            headers->values[header] = value;
    }
    cbor_leave(&reader, map);
    return reader.failed || reader_left(&reader) ? malformed("the headers are not one map")
                                                 : no_fault;
}

CoseFault cose_read_additional(Arena *arena, Span protected_map, Span unprotected_map,
                               CoseHeaders *additional)
{
    if (MAX(protected_map.size, unprotected_map.size) > LIMIT_COSE_HEADER_SIZE)
        return (CoseFault){"the additional headers are too large", true};
    Labels seen = {0};
    CoseFault fault = read_map(arena, protected_map, &seen, additional);
    return fault.cause ? fault : read_map(arena, unprotected_map, &seen, additional);
}

/* RFC 9052 §3: of a label in both maps, the protected value counts. */
static CoseFault read_headers(Arena *arena, Reader *reader, CoseLayer *layer)
{
    layer->protected_bytes = cbor_read_string(reader, CBOR_BYTES);
    Span unprotected = cbor_read_item(reader);
    if (reader->failed)
        return malformed("a layer does not start with its protected and unprotected headers");
    Reader map = reader_on(layer->protected_bytes);
    layer->has_empty_map = cbor_next_is(&map, CBOR_MAP) && cbor_enter(&map, CBOR_MAP).count == 0;
    CoseFault fault = read_map(arena, layer->protected_bytes, &(Labels){0}, &layer->headers);
    return fault.cause ? fault : read_map(arena, unprotected, &(Labels){0}, &layer->headers);
}

static CoseLayer read_layer(Arena *arena, Span bytes, bool is_signer)
{
    CoseLayer layer = {.raw = bytes};
    Reader reader = reader_on(bytes);
    CborList list = cbor_enter(&reader, CBOR_ARRAY);
    layer.has_recipients = !is_signer && list.count == 4;
    layer.fault = read_headers(arena, &reader, &layer);
    layer.value = !is_signer && reader_accept(&reader, CBOR_NULL)
                      ? SPAN_EMPTY
                      : cbor_read_string(&reader, CBOR_BYTES);
    if (!layer.fault.cause && (reader.failed || (list.count != 3 && !layer.has_recipients)))
        layer.fault = malformed("a signer or recipient is not its headers and a byte string");
    return layer;
}

static CoseFault read_layers(Arena *arena, Reader *reader, CoseMessage *message)
{
    CborList list = cbor_enter(reader, CBOR_ARRAY);
    if (list.count == 0)
        return malformed("it has no signer or recipient");
    if (list.count > LIMIT_COSE_LAYERS)
        return (CoseFault){
            "it has more than " G_STRINGIFY(LIMIT_COSE_LAYERS) " signers or recipients", true};
    message->layers = ARENA_ARRAY(arena, CoseLayer, list.count);
    message->layer_count = list.count;
    for (size_t i = 0; i < list.count; i++)
        message->layers[i] =
            read_layer(arena, cbor_read_item(reader), message->type->service == COSE_SIGNS);
    cbor_leave(reader, list);
    return no_fault;
}

static void add_headers(CoseLayer *layer, const CoseHeaders *additional)
{
    for (CoseHeader header = 0; header < COSE_HEADERS; header++)
        if (!layer->headers.values[header].data)
            layer->headers.values[header] = additional->values[header];
}

CoseFault cose_read_message(Arena *arena, const CoseType *type, Span bytes,
                            const CoseHeaders *additional, CoseMessage *message)
{
    *message = (CoseMessage){.type = type, .body.raw = bytes};
    bool has_value =
        type->service == COSE_MACS || (type->service == COSE_SIGNS && !type->has_layers);
    Reader reader = reader_on(bytes);
    CborList list = cbor_enter(&reader, CBOR_ARRAY);
    if (list.count != 3U + has_value + type->has_layers)
        return malformed("it is not an untagged array of the length that its type has");
    CoseFault fault = read_headers(arena, &reader, &message->body);
    if (fault.cause)
        return fault;
    message->has_payload = !reader_accept(&reader, CBOR_NULL);
    if (message->has_payload)
        cbor_read_string(&reader, CBOR_BYTES);
    if (has_value)
        message->body.value = cbor_read_string(&reader, CBOR_BYTES);
    if (type->has_layers && !reader.failed)
        fault = read_layers(arena, &reader, message);
    if (fault.cause)
        return fault;
    cbor_leave(&reader, list);
    if (reader.failed || reader_left(&reader))
        return malformed("an item is cut off or of the wrong type, or bytes follow the last");

    if (!type->has_layers) {
        add_headers(&message->body, additional);
        message->layers = ARENA_NEW(arena, CoseLayer);
        message->layers[message->layer_count++] = message->body;
    }
    for (size_t i = 0; i < message->layer_count; i++)
        add_headers(&message->layers[i], additional);
    return no_fault;
}

Span cose_header_bytes(const CoseLayer *layer, CoseHeader header)
{
    Reader reader = reader_on(layer->headers.values[header]);
    return cbor_read_string(&reader, CBOR_BYTES);
}

bool cose_understands_critical(const CoseLayer *layer)
{
    Reader reader = reader_on(layer->headers.values[COSE_CRIT]);
    if (!reader.bytes.data)
        return true;
    CborList list = cbor_enter(&reader, CBOR_ARRAY);
    reader.failed |= list.count > LIMIT_COSE_HEADERS;
    for (size_t i = 0; i < list.count && !reader.failed; i++)
        if (find_header(cbor_read_item(&reader)) == COSE_HEADERS)
            return false;
    return !reader.failed;
}
