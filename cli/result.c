/* What a verb writes, as raw bytes, hex or JSON.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/result.h"

#include <errno.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/file.h"
#include "base/text.h"

bool write_file(Command *command, const char *path, Span bytes, unsigned flags)
{
    g_auto(Output) output = {0};
    if (!output_open(&output, command, path, flags))
        return false;
    output_write(&output, bytes);
    return output_commit(&output);
}

static bool is_printable(Span bytes)
{
    for (size_t i = 0; i < bytes.size; i++)
        if (!g_ascii_isprint(bytes.data[i]) && bytes.data[i] != '\n' && bytes.data[i] != '\t')
            return false;
    return true;
}

static void write_as(Output *output, Span bytes, bool as_hex)
{
    if (!as_hex) {
        output_write(output, bytes);
        return;
    }
    g_autoptr(Arena) arena = arena_new();
    output_write(output, span_text(hex_encode(arena, bytes)));
}

/* Raw bytes could send a terminal commands. */
static bool shows_as_hex(const Command *command, bool printable)
{
    return command->hex || (!printable && isatty(STDOUT_FILENO));
}

static bool commit_as(Output *output, bool as_hex)
{
    output_write(output, span_text(as_hex ? "\n" : ""));
    return output_commit(output);
}

bool result_open(Result *result, Command *command, const char *path, unsigned flags)
{
    *result = (Result){.is_spooled = !(flags & OUTPUT_UPDATE) && is_standard_output(path),
                       .is_printable = true};
    if (!result->is_spooled)
        return output_open(&result->output, command, path, flags);
    result->output =
        (Output){.command = command, .name = "a temporary file", .stream = open_nameless_file()};
    return result->output.stream ||
           command_fail(command, "cannot make a temporary file: %s", g_strerror(errno));
}

void result_add(Result *result, Span bytes)
{
    result->is_printable = result->is_printable && is_printable(bytes);
    write_as(&result->output, bytes, !result->is_spooled && result->output.command->hex);
}

bool result_commit(Result *result)
{
    Command *command = result->output.command;
    if (!result->is_spooled)
        return commit_as(&result->output, command->hex);
    FILE *spool = result->output.stream;
    g_auto(Output) output = {0};
    if (!output_flush(&result->output) || !output_open(&output, command, NULL, OUTPUT_PUBLIC))
        return false;
    const char *error = fseek(spool, 0, SEEK_SET) == 0 ? NULL : g_strerror(errno);
    if (!error && command->report.as_json)
        command->report.result = file_read_stream(command->arena, spool, LIMIT_RECORD_SIZE, &error);
    bool as_hex = !command->report.as_json && shows_as_hex(command, result->is_printable);
    while (!error && !feof(spool)) {
        uint8_t part[16 * KIB];
        size_t size = fread(part, 1, sizeof part, spool);
        error = ferror(spool) ? g_strerror(errno) : NULL;
        write_as(&output, span(part, size), as_hex);
    }
    return error ? command_fail(command, "cannot read the result back: %s", error)
                 : commit_as(&output, as_hex);
}

void result_discard(Result *result)
{
    output_discard(&result->output);
}

bool write_result(Command *command, Span bytes, unsigned flags)
{
    bool to_stream = !(flags & OUTPUT_UPDATE) && is_standard_output(command->output);
    if (to_stream && command->report.as_json) {
        command->report.result = bytes;
        return true;
    }
    g_auto(Output) output = {0};
    if (!output_open(&output, command, command->output, flags | OUTPUT_IN_PLACE))
        return false;
    bool as_hex = shows_as_hex(command, !to_stream || is_printable(bytes));
    write_as(&output, bytes, as_hex);
    return commit_as(&output, as_hex);
}
