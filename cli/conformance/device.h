/* A TCP connection to a device under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <gio/gio.h>

#include "base/writer.h"

/* NULL, or what is wrong with HOST:PORT. */
const char *device_check_address(const char *address);
/* NULL on failure. No proxy is used. */
GSocketConnection *device_connect(const char *address, uint64_t wait_ms, GError **error);
/* As program_exchange(). False once the connection is closed or lost. */
bool device_exchange(GSocketConnection *device, Span *unsent, Writer *received, int wait_ms);
