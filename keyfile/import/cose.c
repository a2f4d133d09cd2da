/* COSE keys and key sets (RFC 9052 §7), which BSL can load.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

#include "base/cbor.h"

enum {
    LABEL_TYPE = 1,
    LABEL_ID = 2,
    LABEL_SYMMETRIC_KEY = -1,
    TYPE_SYMMETRIC = 4
};

typedef struct {
    uint64_t type;
    Span id;
    Span value;
} CoseKey;

/* Fails the reader unless the next item is a map with a key type. */
static CoseKey read_key(Reader *reader)
{
    CoseKey key = {0};
    CborList map = cbor_enter(reader, CBOR_MAP);
    for (size_t i = 0; i < map.count && !reader->failed; i++) {
        Reader name = reader_on(cbor_read_item(reader));
        Reader value = reader_on(cbor_read_item(reader));
        int64_t label = cbor_read_int(&name);
        if (label == LABEL_TYPE)
            key.type = cbor_read_uint(&value).value;
        else if (label == LABEL_ID)
            key.id =
                cbor_read_string(&value, cbor_next_is(&value, CBOR_TEXT) ? CBOR_TEXT : CBOR_BYTES);
        else if (label == LABEL_SYMMETRIC_KEY)
            key.value = cbor_read_string(&value, CBOR_BYTES);
    }
    cbor_leave(reader, map);
    reader->failed |= key.type == 0;
    return key;
}

static void add_key(KeyImport *import, const CoseKey *cose)
{
    Key key = {.kind = import->wanted ? import->wanted->kind : KEY_BPSEC_ANY, .value = cose->value};
    key_set_option(import->arena, &key, "label", arena_string(import->arena, cose->id));
    if (cose->type == TYPE_SYMMETRIC && cose->value.data)
        import->add(import, &key);
    else
        import->refuse(
            import,
            "a COSE key is not a symmetric key, the only type that BPSec's default contexts use");
}

/* Without `import`, only says whether the bytes are a key or a key set. */
static bool read_keys(Span bytes, KeyImport *import)
{
    Reader reader = reader_on(bytes);
    CborList set = cbor_next_is(&reader, CBOR_ARRAY) ? cbor_enter(&reader, CBOR_ARRAY)
                                                     : (CborList){.count = 1};
    for (size_t i = 0; i < set.count && !reader.failed; i++) {
        CoseKey key = read_key(&reader);
        if (import)
            add_key(import, &key);
    }
    cbor_leave(&reader, set);
    return set.count > 0 && !reader.failed && !reader_left(&reader);
}

bool import_cose(KeyImport *import)
{
    return read_keys(import->bytes, NULL) && read_keys(import->bytes, import);
}
