/* Counts, sequences, certificate chains and .icf files.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/icf.h"

#include "crypto/curve.h"

#define LONG_COUNT 0x80
#define MAX_COUNT_WIDTH 4

const char icf_count_width[] = "a long count does not have 1 to 4 bytes";
const char icf_count_not_shortest[] = "a count is not in its shortest form";
const char icf_extra_bytes[] = "bytes follow its last field";
const char icf_no_certificate[] = "it holds no certificate";
const char icf_too_many_certificates[] =
    "it has more than " G_STRINGIFY(LIMIT_SSP21_CERTIFICATES) " certificates";
const char icf_too_many_extensions[] =
    "a certificate has more than " G_STRINGIFY(LIMIT_SSP21_EXTENSIONS) " extensions";

static void fail(IcfReader *reader, const char *fault)
{
    if (!reader->in.failed)
        reader->fault = fault;
    reader->in.failed = true;
}

/* How many bytes follow the first in the shortest form of a count. */
static size_t count_width(uint64_t count)
{
    size_t width = 0;
    for (uint64_t rest = count < LONG_COUNT ? 0 : count; rest; rest >>= 8)
        width++;
    return width;
}

Number icf_read_count(IcfReader *reader)
{
    size_t start = reader->in.offset;
    Number count = reader_number(&reader->in, 1);
    if (count.value < LONG_COUNT)
        return count;

    size_t width = count.value - LONG_COUNT;
    if (width == 0 || width > MAX_COUNT_WIDTH)
        fail(reader, icf_count_width);
    count.value = reader_number(&reader->in, width).value;
    if (count_width(count.value) != width)
        fail(reader, icf_count_not_shortest);
    count.raw = reader_since(&reader->in, start);
    return reader->in.failed ? (Number){0} : count;
}

IcfSequence icf_read_sequence(IcfReader *reader)
{
    IcfSequence sequence = {.count = icf_read_count(reader)};
    if (sequence.count.value > reader_left(&reader->in))
        fail(reader, "a count is larger than the bytes that follow it");
    sequence.bytes = reader_take(&reader->in, sequence.count.value);
    return sequence;
}

const char *icf_read_end(const IcfReader *reader)
{
    if (reader->in.failed)
        return reader->fault ? reader->fault : "it ends before its last field";
    return reader_left(&reader->in) ? icf_extra_bytes : NULL;
}

void icf_write_count(Writer *out, size_t count)
{
    size_t width = count_width(count);
    if (width)
        writer_byte(out, (uint8_t)(LONG_COUNT + width));
    writer_number(out, count, width ? width : 1);
}

void icf_write_sequence(Writer *out, Span bytes)
{
    icf_write_count(out, bytes.size);
    writer_put(out, bytes);
}

static const char *read_body(IcfCertificate *certificate)
{
    IcfReader reader = {.in = reader_on(certificate->body.bytes)};
    if (certificate->issuer_id.bytes.data)
        certificate->serial_number = reader_number(&reader.in, 4);
    certificate->valid_after = reader_number(&reader.in, 8);
    certificate->valid_before = reader_number(&reader.in, 8);
    certificate->signing_level = reader_number(&reader.in, 1);
    certificate->key_type = reader_number(&reader.in, 1);
    certificate->public_key = icf_read_sequence(&reader);
    certificate->extension_count = icf_read_count(&reader);
    if (certificate->extension_count.value > LIMIT_SSP21_EXTENSIONS)
        return icf_too_many_extensions;
    for (size_t i = 0; i < certificate->extension_count.value; i++) {
        certificate->extensions[i].identifier = reader_number(&reader.in, 4);
        certificate->extensions[i].body = icf_read_sequence(&reader);
    }
    return icf_read_end(&reader);
}

static void read_envelope(IcfReader *reader, IcfCertificate *certificate)
{
    size_t start = reader->in.offset;
    if (reader_peek(&reader->in) == ICF_ISSUER_ID_SIZE)
        certificate->issuer_id = icf_read_sequence(reader);
    certificate->signature = icf_read_sequence(reader);
    certificate->body = icf_read_sequence(reader);
    certificate->raw = reader_since(&reader->in, start);
}

const char *icf_chain_read(Span bytes, IcfChain *chain)
{
    IcfReader reader = {.in = reader_on(bytes)};
    *chain = (IcfChain){.count = icf_read_count(&reader)};
    if (chain->count.value == 0)
        fail(&reader, icf_no_certificate);
    if (chain->count.value > LIMIT_SSP21_CERTIFICATES)
        fail(&reader, icf_too_many_certificates);

    const char *body_fault = NULL;
    while (!reader.in.failed && chain->size < chain->count.value) {
        IcfCertificate *certificate = &chain->certificates[chain->size];
        read_envelope(&reader, certificate);
        if (reader.in.failed)
            break;
        const char *fault = read_body(certificate);
        if (!body_fault)
            body_fault = fault;
        chain->size++;
    }
    return body_fault ? body_fault : icf_read_end(&reader);
}

bool icf_file_read(Span bytes, IcfFileType *type, Span *payload)
{
    IcfReader reader = {.in = reader_on(bytes)};
    uint8_t first = reader_byte(&reader.in);
    *payload = icf_read_sequence(&reader).bytes;
    if (first >= ICF_FILE_TYPES || icf_read_end(&reader))
        return false;

    *type = (IcfFileType)first;
    if (*type == ICF_FILE_CHAIN) {
        IcfChain chain;
        return !icf_chain_read(*payload, &chain);
    }
    size_t keys = *type == ICF_FILE_ED25519_PRIVATE ? 2 : 1;
    return payload->size == keys * CURVE25519_KEY_SIZE;
}

Span icf_file_write(Arena *arena, IcfFileType type, Span payload)
{
    Writer out = writer_on(arena);
    writer_byte(&out, (uint8_t)type);
    icf_write_sequence(&out, payload);
    return writer_span(&out);
}
