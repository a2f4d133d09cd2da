/* COSE keys and key sets (RFC 9052 §7), which BSL can load.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

#include "base/cbor.h"
#include "keyfile/cose_key.h"

static void add_symmetric(KeyImport *import, const CoseKey *cose)
{
    Key key = {.kind = import->wanted ? import->wanted->kind : KEY_BPSEC_ANY,
               .value = cose->secret};
    if (key_kind_role(key.kind) != KEY_ROLE_SYMMETRIC) {
        import->refuse(import, "it holds a symmetric key, where half of a key pair is needed");
        return;
    }
    if (key_kinds_of("bpsec") & KIND(key.kind)) {
        key.kid = cose->kid.size ? cose->kid : SPAN_NONE;
        key.base_iv = cose->base_iv.size ? cose->base_iv : SPAN_NONE;
        key.cose_algorithm = cose->algorithm;
    }
    key_set_option(import->arena, &key, "label", arena_string(import->arena, cose->kid));
    import->add(import, &key);
}

/* Keys of other types are skipped, since a node's set may hold keys for any purpose. */
static void add_key(KeyImport *import, CoseKey cose)
{
    cose.pair.label = cose.pair.kid = cose.kid;
    cose.pair.cose_algorithm = cose.algorithm;
    if (cose.secret.data)
        add_symmetric(import, &cose);
    else if (cose.pair.algorithm != KEY_ALG_UNSTATED)
        import_pair(import, &cose.pair);
}

/* Without `adds`, only says whether the bytes are a key or a key set. */
static bool read_keys(KeyImport *import, bool adds)
{
    Reader reader = reader_on(import->bytes);
    CborList set = cbor_next_is(&reader, CBOR_ARRAY) ? cbor_enter(&reader, CBOR_ARRAY)
                                                     : (CborList){.count = 1};
    for (size_t i = 0; i < set.count && !reader.failed; i++) {
        CoseKey key = cose_key_read(import->arena, &reader);
        if (adds)
            add_key(import, key);
    }
    cbor_leave(&reader, set);
    return set.count > 0 && !reader.failed && !reader_left(&reader);
}

bool import_cose(KeyImport *import)
{
    return read_keys(import, false) && read_keys(import, true);
}
