/* The sealshark command.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/command.h"

int main(int argc G_GNUC_UNUSED, char **argv)
{
    g_set_prgname(argv[0]);
    return (int)command_main(argv);
}
