/* The message or container that a DARE verb reads.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/source.h"

#include "cli/file_sort.h"
#include "cli/input.h"
#include "plugins/dare/core/wire/evidence.h"
#include "plugins/dare/core/wire/frame.h"
#include "plugins/dare/core/wire/message.h"
#include "plugins/dare/core/wire/nest.h"
#include "plugins/dare/core/wire/recognise.h"

/* What may be damaged DARE passes, so that the rest of it is still checked. */
static bool check_is_dare(Command *command, const char *path, Span bytes)
{
    static const char wanted[] = "a DARE message or container";
    if (!bytes.size)
        return command_fail(command, "%s is empty", input_name(path));
    if (dare_starts_frame(bytes))
        return true;
    if (!check_file_sort(command, path, bytes, SORT(SORT_DARE_MESSAGE), wanted))
        return false;
    g_autoptr(Arena) scratch = arena_new();
    return dare_starts_json(bytes) || dare_starts_message(bytes) ||
           dare_recognise(scratch, bytes) != DARE_NO || dare_shows_member(bytes) ||
           dare_holds_start(scratch, bytes) ||
           command_fail(command, "%s is not %s", input_name(path), wanted);
}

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
    return source->bytes.data && check_is_dare(command, path, source->bytes);
}

void dare_bytes_clear(DareBytes *source)
{
    g_clear_pointer(&source->map, g_mapped_file_unref);
}
