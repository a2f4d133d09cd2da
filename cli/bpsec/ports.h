/* The usual port of each link that carries bundles, as the `ports` of a FlowType.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/scenario/flow.h"

#define BUNDLE_PORTS                                                                               \
    {                                                                                              \
        [TRANSPORT_UDP] = 4556, [TRANSPORT_TCPCL] = 4556, [TRANSPORT_LTP] = 1113,                  \
        [TRANSPORT_STCP] = 4456, [TRANSPORT_MTCP] = 4224, [TRANSPORT_SPP_UDP] = 4223,              \
        [TRANSPORT_SPP_TCP] = 4223, [TRANSPORT_EPP_UDP] = 4223, [TRANSPORT_EPP_TCP] = 4223,        \
        [TRANSPORT_LTP_SPP] = 4223, [TRANSPORT_LTP_EPP] = 4223,                                    \
    }
