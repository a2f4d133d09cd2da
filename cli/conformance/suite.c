/* The protocols that have rules and vectors.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/suite.h"

const Suite *const suites[] = {&ssp21_suite, &bpsec_suite, &dare_suite, NULL};

const Suite *suite_find(const char *name)
{
    for (const Suite *const *suite = suites; *suite; suite++)
        if (names_match((*suite)->name, name))
            return *suite;
    return NULL;
}

const Suite *suite_named(Command *command, const char *name)
{
    const Suite *suite = suite_find(name);
    if (!suite)
        command_misuse(command, "%s is not one of ssp21, bpsec, dare",
                       quoted(command->arena, name));
    return suite;
}

Channel suite_channel(const Suite *suite, uint8_t host)
{
    return (Channel){suite->name, suite->transport, suite->port, host};
}

VectorSet suite_vectors(Arena *arena, const Suite *suite, uint64_t seed)
{
    VectorSet set = {.arena = arena, .seed = seed == UNSET ? 1 : seed};
    suite->add_vectors(&set);
    return set;
}
