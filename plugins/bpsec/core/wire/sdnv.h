/* Self-delimiting numeric values (RFC 6256), which LTP and TCPCL 3 use.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/writer.h"

/* False for a number of more than 64 bits. If the bytes end first, the reader fails instead. */
bool sdnv_read(Reader *reader, uint64_t *value);
void sdnv_write(Writer *out, uint64_t value);
