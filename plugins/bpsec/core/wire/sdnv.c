/* Self-delimiting numeric values.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/wire/sdnv.h"

#define LONGEST 10
#define CONTINUES 0x80

bool sdnv_read(Reader *reader, uint64_t *value)
{
    *value = 0;
    for (unsigned count = 0; count < LONGEST && *value >> (64 - 7) == 0; count++) {
        uint8_t byte = reader_byte(reader);
        *value = *value << 7 | (byte & 0x7fU);
        if (!(byte & CONTINUES))
            return true;
    }
    return false;
}

void sdnv_write(Writer *out, uint64_t value)
{
    unsigned shift = 0;
    while (shift < 63 && value >> (shift + 7))
        shift += 7;
    for (; shift; shift -= 7)
        writer_byte(out, (uint8_t)(value >> shift | CONTINUES));
    writer_byte(out, value & 0x7f);
}
