/* Keys in other people's formats, recognised by content.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

static const KeyImporter importers[] = {
    import_icf,        import_jwk,          import_mesh,        import_openssh,
    import_der,        import_pem,          import_cose,        import_hdtn_policy,
    import_bsl_policy, import_ion_commands, import_ssp21_proxy,
};

bool key_import(KeyImport *import)
{
    for (size_t i = 0; i < G_N_ELEMENTS(importers); i++)
        if (importers[i](import))
            return true;
    return false;
}
