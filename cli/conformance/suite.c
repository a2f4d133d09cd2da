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

VectorSet suite_vectors(Arena *arena, const Suite *suite, uint64_t seed)
{
    VectorSet set = {.arena = arena, .seed = seed};
    suite->add_vectors(&set);
    return set;
}
