/* The forms in which a verb writes its report.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/forms.h"

#include "cli/input.h"
#include "cli/verify/files.h"

bool forms_check(Command *command, const Forms *forms)
{
    if (forms->json && forms->csv)
        return command_misuse(command, "--json and --csv exclude each other");
    if (forms->html && is_standard_output(forms->html))
        return command_misuse(command,
                              "--html needs a file, since the report goes to standard output");
    return true;
}

bool forms_open_page(Output *page, Command *command, const Forms *forms, const GArray *jobs)
{
    /* As after --html *.pcap, where the page's name was forgotten. */
    if (!forms->force && g_file_test(forms->html, G_FILE_TEST_IS_REGULAR) &&
        looks_like_capture(forms->html))
        return command_fail(
            command, "%s is a capture; name another file for --html, or replace it with --force",
            forms->html);
    command->force = forms->force;
    for (unsigned i = 0; i < jobs->len; i++)
        if (!g_array_index(jobs, Job, i).may_be_skipped)
            note_input(command, g_array_index(jobs, Job, i).path);
    return output_open(page, command, forms->html, OUTPUT_PUBLIC);
}
