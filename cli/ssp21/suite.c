/* The vectors of SSP21.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/suite/record.h"
#include "cli/ssp21/suite/trial.h"
#include "plugins/ssp21/core/rules.h"

static void add_vectors(VectorSet *set)
{
    static const ScriptTable *const tables[] = {&sound_scripts, &message_scripts,
                                                &handshake_scripts, &session_scripts,
                                                &certificate_scripts};
    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++)
        for (size_t j = 0; j < tables[i]->count; j++)
            record_vector(set, &tables[i]->scripts[j]);
}

const Suite ssp21_suite = {
    .name = "ssp21",
    .rules = &ssp21_rule_table,
    .transport = TRANSPORT_TCP,
    .port = 20001,
    .add_vectors = add_vectors,
    .write_vector = record_write_vector,
    .write_message = record_write_message,
    .converse = ssp21_converse,
};
