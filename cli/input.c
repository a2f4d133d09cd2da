/* What a verb reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/input.h"

#include "base/bounds.h"
#include "base/file.h"
#include "base/guess.h"
#include "base/text.h"

const char *input_name(const char *path)
{
    return is_standard_stream(path) ? "standard input" : path;
}

void note_input(Command *command, const char *path)
{
    text_list_add(command->arena, &command->input_paths, is_standard_stream(path) ? NULL : path);
}

Span read_file(Command *command, const char *path, size_t limit)
{
    note_input(command, path);
    const char *error = NULL;
    Span content = is_standard_stream(path) ? file_read_stream(command->arena, stdin, limit, &error)
                                            : file_read_path(command->arena, path, limit, &error);
    if (!content.data)
        command_fail(command, "cannot read %s: %s", input_name(path), error);
    return content;
}

Span read_payload(Command *command, const char *path)
{
    Span content = read_file(command, path, LIMIT_RECORD_SIZE);
    if (!content.data || !command->hex_input)
        return content;
    Span bytes = guess_hex_text(command->arena, content);
    if (!bytes.data)
        command_fail(command, "%s is not an even number of hex digits, as --hex-input expects",
                     input_name(path));
    return bytes;
}

Span read_encoded(Command *command, const char *path)
{
    Span content = read_file(command, path, LIMIT_RECORD_SIZE);
    return content.data ? guess_hex_or_raw(command->arena, content) : SPAN_NONE;
}
