/* Reads and writes encoded data sequences.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/eds.h"

#include "base/json.h"
#include "base/json_token.h"
#include "base/json_writer.h"

bool dare_eds_read(Arena *arena, Span bytes, DareEds *eds)
{
    JsonParser parser = json_parser(arena, bytes);
    Span fields[3] = {0};
    for (size_t i = 0; i < G_N_ELEMENTS(fields) && reader_left(&parser.reader); i++) {
        bool is_binary = (reader_peek(&parser.reader) & ~(JSON_CODE_MORE | 3)) == JSON_CODE_BINARY;
        const JsonValue *value = is_binary ? json_read(&parser) : NULL;
        if (!value)
            return false;
        fields[i] = value->bytes;
    }
    *eds = (DareEds){fields[0], fields[1], fields[2]};
    return eds->body.data && !reader_left(&parser.reader);
}

Span dare_eds_write(Arena *arena, const DareEds *eds)
{
    Writer out = writer_on(arena);
    json_write_sized(&out, JSON_CODE_BINARY, eds->prefix);
    json_write_sized(&out, JSON_CODE_BINARY, eds->body);
    if (eds->tag.data)
        json_write_sized(&out, JSON_CODE_BINARY, eds->tag);
    return writer_span(&out);
}
