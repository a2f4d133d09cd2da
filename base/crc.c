/* Table-driven CRCs, eight bytes at a step.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/crc.h"

#include <glib.h>

#define SLICES 8
#define PREFETCH_FROM 128

/* `polynomial` is given in the bit order of the computation. An unreflected CRC fills 32 bits from
 * the top. */
static const struct {
    uint32_t polynomial;
    uint32_t initial;
    uint32_t final_xor;
    bool reflected;
    unsigned unused_bits; /* at the bottom */
} parameters[CRC_KINDS] = {
    [CRC_16_X25] = {0x8408, 0xffff, 0xffff, true, 0},
    [CRC_32C] = {0x82f63b78, 0xffffffff, 0xffffffff, true, 0},
    [CRC_32_SSP21] = {0xf4acfb13, 0, 0, false, 0},
    [CRC_16_DNP3] = {0xa6bc, 0, 0xffff, true, 0},
    [CRC_16_MODBUS] = {0xa001, 0xffff, 0, true, 0},
    [CRC_16_CCSDS] = {0x10210000, 0xffff, 0, false, 16},
    [CRC_32_IEEE] = {0xedb88320, 0xffffffff, 0xffffffff, true, 0},
};

/* An unreflected CRC runs with its bytes swapped, so that one loop serves both bit orders. */
typedef struct {
    gsize ready;
    uint32_t slice[SLICES][256];
} Table;

static uint32_t crc_of_byte(CrcKind kind, uint32_t byte)
{
    uint32_t polynomial = parameters[kind].polynomial;
    if (parameters[kind].reflected) {
        for (int bit = 0; bit < 8; bit++)
            byte = byte >> 1 ^ (byte & 1 ? polynomial : 0);
        return byte;
    }
    uint32_t crc = byte << 24;
    for (int bit = 0; bit < 8; bit++)
        crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
    return GUINT32_SWAP_LE_BE(crc);
}

static const Table *table_for(CrcKind kind)
{
    static Table tables[CRC_KINDS];
    Table *table = &tables[kind];
    if (g_once_init_enter(&table->ready)) {
        for (uint32_t i = 0; i < 256; i++)
            table->slice[0][i] = crc_of_byte(kind, i);
        for (size_t s = 1; s < SLICES; s++)
            for (size_t i = 0; i < 256; i++)
                table->slice[s][i] =
                    table->slice[s - 1][i] >> 8 ^ table->slice[0][table->slice[s - 1][i] & 0xff];
        g_once_init_leave(&table->ready, 1);
    }
    return table;
}

static uint32_t look_up(const uint32_t slice[4][256], uint32_t word)
{
    return (slice[3][word & 0xff] ^ slice[2][word >> 8 & 0xff]) ^
           (slice[1][word >> 16 & 0xff] ^ slice[0][word >> 24]);
}

uint32_t crc_of(CrcKind kind, Span bytes)
{
    const Table *table = table_for(kind);
    uint32_t crc = parameters[kind].initial;
    /* Between packets the table leaves the cache, and each step would wait for its next miss. */
    for (size_t line = 0; bytes.size >= PREFETCH_FROM && line < sizeof table->slice; line += 64)
        __builtin_prefetch((const char *)table->slice + line);
    size_t i = 0;
    for (; bytes.size - i >= SLICES; i += SLICES) {
        uint32_t words[2];
        memcpy(words, &bytes.data[i], sizeof words);
        /* The second word does not wait for the step before. */
        uint32_t second = look_up(table->slice, GUINT32_FROM_LE(words[1]));
        crc = second ^ look_up(table->slice + 4, GUINT32_FROM_LE(words[0]) ^ crc);
    }
    for (; i < bytes.size; i++)
        crc = crc >> 8 ^ table->slice[0][(crc ^ bytes.data[i]) & 0xff];
    return (parameters[kind].reflected ? crc
                                       : GUINT32_SWAP_LE_BE(crc) >> parameters[kind].unused_bits) ^
           parameters[kind].final_xor;
}

/* The difference is the remainder of the error pattern. Dividing it by x, once for each bit, moves
 * the pattern to the end of the data, where it is its own remainder. */
bool crc_ssp21_is_off_by_a_burst(uint32_t difference, size_t size)
{
    uint32_t polynomial = parameters[CRC_32_SSP21].polynomial;
    for (size_t byte = 0; byte < size + sizeof difference; byte++) {
        if (difference <= UINT16_MAX)
            return true;
        for (int bit = 0; bit < 8; bit++)
            difference =
                difference & 1 ? (difference ^ polynomial) >> 1 | 1U << 31 : difference >> 1;
    }
    return false;
}
