/* The message or container that a DARE verb reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/source.h"

#include "cli/input.h"
#include "plugins/dare/core/wire/frame.h"

bool dare_bytes_read(DareBytes *source, Command *command, const char *path)
{
    note_input(command, path);
    if (!is_standard_stream(path) && g_file_test(path, G_FILE_TEST_IS_REGULAR))
        source->map = g_mapped_file_new(path, FALSE, NULL);
    if (source->map)
        source->bytes =
            span(g_mapped_file_get_contents(source->map), g_mapped_file_get_length(source->map));
    if (dare_starts_frame(source->bytes))
        return true;
    size_t stored = source->bytes.size;
    dare_bytes_clear(source);
    source->bytes = read_encoded(command, path);
    source->was_hex = source->bytes.size < stored;
    return source->bytes.data &&
           (source->bytes.size || command_fail(command, "%s is empty", input_name(path)));
}

void dare_bytes_clear(DareBytes *source)
{
    g_clear_pointer(&source->map, g_mapped_file_unref);
}
