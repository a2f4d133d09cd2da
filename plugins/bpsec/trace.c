/* Gives `sealshark bpsec trace` each copy of a bundle.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/packet-bpsec.h"

#include "plugins/bpsec/core/layers/judge.h"

static void send_copy(const BundleCopy *copy, Span bytes)
{
    g_autofree char *record = g_base64_encode((const uint8_t *)copy, copy->size);
    g_autofree char *bundle = g_base64_encode(bytes.data, bytes.size);
    g_autofree char *json =
        g_strconcat("{\"copy\":\"", record, "\",\"bytes\":\"", bundle, "\"}", NULL);
    seal->command_record(json);
}

void bpsec_configure_engine(Engine *engine)
{
    BpsecCapture *capture = engine_state(engine, &bpsec_protocol);
    if (seal->command_wants("trace"))
        capture->follower.observer = send_copy;
}
