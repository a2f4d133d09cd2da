/* Everything that depends on the version of Nettle. No other file tests the version.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include <nettle/version.h>

/* The last arguments of a *_digest function. Nettle 4 takes no size and writes the whole digest,
 * so `size` has to be that of the whole digest. */
#if NETTLE_VERSION_MAJOR >= 4
#define WHOLE_DIGEST(size, out) (out)
#else
#define WHOLE_DIGEST(size, out) (size), (out)
#endif
