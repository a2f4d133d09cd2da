/* The table `seal_keys`, in which keys are typed. A row is a key file line in four parts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

#include <epan/uat.h>

#include "keyfile/keyfile.h"

uat_t *seal_new_key_table(void);

/* Only for the plugin that made the table. */
void seal_load_key_table(KeyStore *store, KeyFileReport report);
bool seal_key_table_has_rows(void);
