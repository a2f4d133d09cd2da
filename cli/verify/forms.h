/* The forms in which a verb writes its report.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/output.h"

typedef struct {
    bool json;
    bool csv;
    const char *html; /* the page's file; or NULL */
    bool force;
} Forms;

/* False after command_misuse(). */
bool forms_check(Command *command, const Forms *forms);
/* Call it before the work, so that a name that will not do is known at once. It replaces no
 * capture, and no file of the array of Job. Reports a failure. */
bool forms_open_page(Output *page, Command *command, const Forms *forms, const GArray *jobs);
