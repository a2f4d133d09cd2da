/* The sealshark command.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/command.h"
#include "cli/system/programs.h"

int main(int argc G_GNUC_UNUSED, char **argv)
{
    char **arguments = system_begin(argv);
    g_set_prgname(arguments[0]);
    return (int)command_main(arguments);
}
