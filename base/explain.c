/* The intermediate values of a computation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/explain.h"

void explain(Explain *to, Span value, const char *name_format, ...)
{
    if (!to)
        return;
    char name[128];
    va_list arguments;
    va_start(arguments, name_format);
    g_vsnprintf(name, sizeof name, name_format, arguments);
    va_end(arguments);
    to->step(to, name, value);
}
