/* Reads a PDU of CFDP.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/cfdp.h"

#include "base/crc.h"

enum {
    SERVICE_SENDING = 64,
    SERVICE_RECEIVING = 65,
};
/* The first byte. */
enum {
    VERSION_SHIFT = 5,
    NEWEST_VERSION = 1,
    IS_FILE_DATA = 0x10,
    IS_TOWARD_SENDER = 0x08,
    HAS_CRC = 0x02,
    IS_LARGE_FILE = 0x01,
};
/* The fourth. */
enum {
    ENTITY_SIZE_SHIFT = 4,
    HAS_SEGMENT_METADATA = 0x08,
    SIZE_MASK = 0x07,
};
enum {
    DIRECTIVE_END_OF_FILE = 4,
    DIRECTIVE_METADATA = 7,
};
enum {
    CHECKSUM_MODULAR = 0,
    CHECKSUM_CRC_32C = 2,
    CHECKSUM_CRC_32 = 3,
    CHECKSUM_NONE = 15,
};

#define CRC_SIZE 2
#define CHECKSUM_TYPE_MASK 0x0fU
#define CONDITION_SHIFT 4
#define SEGMENT_METADATA_SIZE_MASK 0x3fU

bool cfdp_is_destination(const BundlePrimary *primary)
{
    const Eid *eid = &primary->destination;
    return eid->scheme == EID_IPN && !(primary->flags & BUNDLE_FLAG_ADMINISTRATIVE) &&
           (eid->service == SERVICE_SENDING || eid->service == SERVICE_RECEIVING);
}

static void read_directive(Reader *body, size_t offset_size, CfdpPdu *pdu)
{
    uint8_t directive = reader_byte(body);
    if (directive == DIRECTIVE_METADATA) {
        pdu->kind = CFDP_METADATA;
        pdu->checksum_type = reader_byte(body) & CHECKSUM_TYPE_MASK;
        reader_take(body, offset_size);       /* the size, which may not be known yet */
        reader_take(body, reader_byte(body)); /* the name at the sender */
        pdu->name = reader_take(body, reader_byte(body));
    } else if (directive == DIRECTIVE_END_OF_FILE) {
        pdu->kind = CFDP_END_OF_FILE;
        pdu->condition = reader_byte(body) >> CONDITION_SHIFT;
        pdu->checksum = (uint32_t)reader_number(body, sizeof pdu->checksum).value;
        pdu->size = reader_number(body, offset_size).value;
    }
}

bool cfdp_read(Span bytes, CfdpPdu *pdu)
{
    *pdu = (CfdpPdu){.kind = CFDP_OTHER};
    Reader reader = reader_on(bytes);
    uint8_t flags = reader_byte(&reader);
    uint64_t body_size = reader_number(&reader, 2).value;
    uint8_t sizes = reader_byte(&reader);
    size_t entity_size = (sizes >> ENTITY_SIZE_SHIFT & SIZE_MASK) + 1U;
    pdu->entity = reader_number(&reader, entity_size).value;
    pdu->transaction = reader_number(&reader, (sizes & SIZE_MASK) + 1U).value;
    reader_take(&reader, entity_size); /* the receiver */
    if (reader.failed || flags >> VERSION_SHIFT > NEWEST_VERSION ||
        body_size != reader_left(&reader))
        return false;

    Reader body = reader_on(span_drop_tail(reader_rest(&reader), flags & HAS_CRC ? CRC_SIZE : 0));
    size_t offset_size = flags & IS_LARGE_FILE ? sizeof(uint64_t) : sizeof(uint32_t);
    if (flags & IS_TOWARD_SENDER)
        return true;
    if (!(flags & IS_FILE_DATA)) {
        read_directive(&body, offset_size, pdu);
        return !body.failed;
    }
    pdu->kind = CFDP_FILE_DATA;
    if (sizes & HAS_SEGMENT_METADATA)
        reader_take(&body, reader_byte(&body) & SEGMENT_METADATA_SIZE_MASK);
    pdu->offset = reader_number(&body, offset_size).value;
    pdu->data = reader_rest(&body);
    return !body.failed && pdu->offset <= UINT64_MAX - pdu->data.size;
}

/* The sum of the file's big-endian words, of which the last is padded with zeros (§4.2.2). */
static uint32_t modular_sum(Span file)
{
    uint32_t sum = 0;
    for (Reader reader = reader_on(file); reader_left(&reader);) {
        size_t size = MIN(reader_left(&reader), sizeof sum);
        sum += (uint32_t)(reader_number(&reader, size).value << 8 * (sizeof sum - size));
    }
    return sum;
}

CfdpChecksum cfdp_check(unsigned checksum_type, Span file, uint32_t checksum)
{
    uint32_t computed = 0;
    switch (checksum_type) {
    case CHECKSUM_MODULAR:
        computed = modular_sum(file);
        break;
    case CHECKSUM_CRC_32C:
        computed = crc_of(CRC_32C, file);
        break;
    case CHECKSUM_CRC_32:
        computed = crc_of(CRC_32_IEEE, file);
        break;
    case CHECKSUM_NONE:
        return CFDP_CHECKSUM_RIGHT;
    default:
        return CFDP_CHECKSUM_UNKNOWN;
    }
    return computed == checksum ? CFDP_CHECKSUM_RIGHT : CFDP_CHECKSUM_WRONG;
}
