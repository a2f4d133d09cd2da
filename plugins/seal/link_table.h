/* Statistics → SSP21 Links.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

void seal_register_link_table(void);
