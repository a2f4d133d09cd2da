/* The security contexts that are known.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/contexts/table.h"

#include <inttypes.h>

#include "plugins/bpsec/core/contexts/cose/cose.h"
#include "plugins/bpsec/core/contexts/rfc9173/rfc9173.h"

/* The first for each type of block is its default. */
static const BpsecContext *const contexts[] = {&bib_hmac_sha2, &bcb_aes_gcm, &bib_cose, &bcb_cose};

const BpsecContext *bpsec_context_find(int64_t id, uint64_t block_type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(contexts); i++)
        if (contexts[i]->id == id && contexts[i]->block_type == block_type)
            return contexts[i];
    return NULL;
}

const BpsecContext *bpsec_default_context(uint64_t block_type)
{
    for (size_t i = 0; i < G_N_ELEMENTS(contexts); i++)
        if (contexts[i]->block_type == block_type)
            return contexts[i];
    return NULL;
}

const char *bpsec_context_names(Arena *arena, uint64_t block_type)
{
    Writer names = writer_on(arena);
    for (size_t i = 0; i < G_N_ELEMENTS(contexts); i++)
        if (contexts[i]->block_type == block_type)
            writer_printf(&names, "%s%s (%" PRId64 ")", names.size ? " and " : "",
                          contexts[i]->name, contexts[i]->id);
    return writer_string(&names);
}
