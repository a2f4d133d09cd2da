/* Writes a message.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/json_token.h"
#include "plugins/dare/core/encode/sealing.h"

static void write_binary_payload(const DareSealing *sealing, JsonWriter *out)
{
    size_t chunk_size = sealing->options->chunk_size;
    Span rest = sealing->payload;
    writer_reserve(&out->out, rest.size + 4 * KIB);
    writer_byte(&out->out, ',');
    for (; chunk_size && rest.size > chunk_size; rest = span_from(rest, chunk_size))
        json_write_sized(&out->out, JSON_CODE_BINARY | JSON_CODE_MORE, span_head(rest, chunk_size));
    json_write_sized(&out->out, JSON_CODE_BINARY, rest);
    if (sealing->mac.size)
        json_write_sized(&out->out, JSON_CODE_BINARY, digest_span(&sealing->mac));
    out->needs_comma = out->encoding == JSON_TEXT;
}

const char *dare_message_write(Arena *arena, const DareOptions *options, const DareInput *input,
                               Span *message)
{
    DareSealing sealing = dare_seal(arena, options, input);
    if (sealing.fault)
        return sealing.fault;
    JsonWriter out = json_writer(arena, options->encoding);
    const char *wrapper = options->generation == DARE_DRAFT ? "DareMessage" : "DareEnvelope";
    if (options->is_wrapped)
        json_open(&out, NULL, '{');
    json_open(&out, options->is_wrapped ? wrapper : NULL, '[');
    json_open(&out, NULL, '{');
    dare_write_header(&sealing, &out);
    json_close(&out, '}');
    if (options->encoding == JSON_TEXT && !options->is_streamed)
        json_write_binary(&out, NULL, sealing.payload);
    else
        write_binary_payload(&sealing, &out);
    if (sealing.digest_algorithm) {
        json_open(&out, NULL, '{');
        dare_write_trailer(&sealing, &out);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    if (options->is_wrapped)
        json_close(&out, '}');
    *message = writer_span(&out.out);
    if (message->size > LIMIT_RECORD_SIZE)
        dare_sealing_fail(&sealing,
                          "the message would exceed %zu MiB; use a binary encoding or a container",
                          LIMIT_RECORD_SIZE / MIB);
    return sealing.fault;
}
