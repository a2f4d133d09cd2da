/* Writes pcapng, little-endian on every machine.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/capture/pcapng.h"

#include "keyfile/embedded.h"

enum {
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    PCAPNG_COMMENT = 1,
    PCAPNG_INTERFACE_NAME = 2,
    PCAPNG_APPLICATION = 4,
};

#define PACKET_GAP_US 50

static void pad(Writer *body)
{
    writer_zeros(body, -body->size % 4);
}

static void add_option(Writer *body, uint16_t code, const char *text)
{
    Span value = span_head(span_text(text), UINT16_MAX);
    writer_number_le(body, code, 2);
    writer_number_le(body, value.size, 2);
    writer_put(body, value);
    pad(body);
}

static void end_options(Writer *body)
{
    writer_zeros(body, 4);
}

static void write_block(Pcapng *file, uint32_t type, const Writer *body)
{
    uint32_t head[] = {GUINT32_TO_LE(type), GUINT32_TO_LE((uint32_t)body->size + 12)};
    output_write(file->output, SPAN_OF(head));
    output_write(file->output, writer_span(body));
    output_write(file->output, span(&head[1], sizeof head[1]));
}

void pcapng_begin(Pcapng *file, const char *comment)
{
    Writer body = writer_on(file->scratch);
    writer_number_le(&body, BYTE_ORDER_MAGIC, 4);
    writer_number_le(&body, 1, 2); /* version 1.0 */
    writer_number_le(&body, 0, 2);
    writer_number_le(&body, UINT64_MAX, 8); /* the section's length is not known */
    add_option(&body, PCAPNG_COMMENT, comment);
    add_option(&body, PCAPNG_APPLICATION, "sealshark");
    end_options(&body);
    write_block(file, PCAPNG_SECTION_BLOCK, &body);
}

uint32_t pcapng_add_interface(Pcapng *file, LinkType type, const char *name)
{
    Writer body = writer_on(file->scratch);
    writer_number_le(&body, type, 4);
    writer_number_le(&body, 0, 4); /* no snap length */
    add_option(&body, PCAPNG_INTERFACE_NAME, name);
    end_options(&body);
    write_block(file, BLOCK_INTERFACE, &body);
    return file->interfaces++;
}

void pcapng_add_packet(Pcapng *file, uint32_t interface_id, Span headers, Span payload,
                       const char *comment)
{
    size_t size = headers.size + payload.size;
    Writer body = writer_on(file->scratch);
    writer_reserve(&body, size + (comment ? strlen(comment) : 0));
    writer_number_le(&body, interface_id, 4);
    writer_number_le(&body, file->now >> 32, 4);
    writer_number_le(&body, file->now, 4);
    writer_number_le(&body, size, 4); /* as captured */
    writer_number_le(&body, size, 4); /* as sent */
    writer_put(&body, headers);
    writer_put(&body, payload);
    pad(&body);
    if (comment) {
        add_option(&body, PCAPNG_COMMENT, comment);
        end_options(&body);
    }
    write_block(file, BLOCK_PACKET, &body);
    file->packets++;
    file->now += PACKET_GAP_US;
}
