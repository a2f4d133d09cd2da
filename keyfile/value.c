/* The VALUE of a key file line.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/value.h"

#include "base/bounds.h"
#include "base/file.h"
#include "base/guess.h"
#include "base/text.h"
#include "base/writer.h"
#include "keyfile/words.h"

#define SHOWN_PATH_SIZE 400
#define SMALLEST_PASTED_KEY 16

typedef struct {
    KeyImport import;
    KeyValues *values;
    size_t added;
    const char *fault; /* the first */
} ValueImport;

const char *key_path(Arena *arena, const char *folder, const char *name)
{
    if (g_path_is_absolute(name))
        return name;
    bool has_folder = folder && strcmp(folder, ".") != 0;
    g_autofree char *path = has_folder ? g_build_filename(folder, name, NULL) : g_strdup(name);
    bool is_in_home = name[0] == '~' && G_IS_DIR_SEPARATOR(name[1]);
    if (is_in_home && !g_file_test(path, G_FILE_TEST_EXISTS)) {
        g_free(path);
        path = g_build_filename(g_get_home_dir(), name + strlen("~/"), NULL);
    }
    return arena_string(arena, span_text(path));
}

const char *key_shown_path(Arena *arena, const char *path)
{
    g_autofree char *name = g_path_get_basename(path);
    if (hex_decode(arena, span_text(name)).size >= SMALLEST_PASTED_KEY &&
        !g_file_test(path, G_FILE_TEST_EXISTS))
        return "a file whose name looks like a key";
    return text_printable(arena, span_text(path), SHOWN_PATH_SIZE);
}

static const char *after_prefix(const char *value, const char *prefix)
{
    size_t size = strlen(prefix);
    return g_ascii_strncasecmp(value, prefix, size) == 0 ? value + size + strspn(value + size, " ")
                                                         : NULL;
}

Span key_decode_text(Arena *arena, Span text)
{
    Writer joined = writer_on(arena);
    for (Reader reader = reader_on(span_head(text, LIMIT_KEY_LINE_SIZE)); reader_left(&reader);) {
        Words words = words_split(arena, words_next_line(&reader));
        if (words.fault)
            return SPAN_NONE;
        writer_text(&joined, words_join(arena, &words, 0, words.count));
    }
    const char *base64 = after_prefix(writer_string(&joined), "base64:");
    Span bytes =
        base64 ? base64_decode(arena, span_text(base64)) : hex_decode(arena, writer_span(&joined));
    /* Raw bytes may happen to start with a digit pair and a `#`. */
    bool is_text = g_utf8_validate_len((const char *)text.data, text.size, NULL);
    return bytes.size >= SMALLEST_PASTED_KEY || (bytes.size && is_text) ? bytes : SPAN_NONE;
}

Span key_read_named_file(Arena *arena, const char *path, size_t limit, const char **error)
{
    if (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        *error = "it is not a regular file";
        return SPAN_NONE;
    }
    return file_read_path(arena, path, limit, error);
}

void key_import_prepare(KeyImport *import, Arena *arena, Span bytes, const Key *wanted)
{
    import->arena = arena;
    import->bytes = bytes;
    import->text = guess_appended_text(arena, bytes);
    import->json = json_parse(arena, import->text);
    import->wanted = wanted;
}

static void note_fault(KeyImport *import, const char *cause)
{
    ValueImport *self = (ValueImport *)import;
    if (!self->fault)
        self->fault = arena_string(import->arena, span_text(cause));
}

/* The line's options win over those that the format gives. */
static void add_imported(KeyImport *import, const Key *found)
{
    ValueImport *self = (ValueImport *)import;
    const Key *wanted = import->wanted;
    Key key = *found;
    key.kind = wanted->kind;
    if (wanted->selectors[0])
        memcpy(key.selectors, wanted->selectors, sizeof key.selectors);
    if (wanted->kid.data)
        key.kid = wanted->kid;
    if (wanted->base_iv.data)
        key.base_iv = wanted->base_iv;
    if (wanted->cose_algorithm)
        key.cose_algorithm = wanted->cose_algorithm;
    key.is_pinned = wanted->is_pinned;
    key.dialect = wanted->dialect;
    if (wanted->label)
        key.label = wanted->label;
    if (key.algorithm == KEY_ALG_UNSTATED)
        key.algorithm = wanted->algorithm;
    const char *fault = key_fault(import->arena, &key);
    if (wanted->algorithm != KEY_ALG_UNSTATED && wanted->algorithm != key.algorithm)
        fault = arena_printf(import->arena, "the key is %s, but the line says alg=%s",
                             key_algorithm_names[key.algorithm],
                             key_algorithm_names[wanted->algorithm]);
    if (fault) {
        note_fault(import, fault);
        return;
    }
    self->added++;
    self->values->add(self->values, &key);
}

bool key_text_hides_json(Arena *arena, Span text)
{
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        size_t start = reader.offset;
        Span line = text_trim(words_next_line(&reader));
        if (span_starts(line, "{") || span_starts(line, "["))
            return start && json_parse(arena, span_from(text, start));
    }
    return false;
}

/* Text that is meant as a key in some format must never pass for raw key bytes. */
static const char *mistaken_text_fault(Arena *arena, Span text)
{
    text = text_trim(text);
    if (key_text_hides_json(arena, text))
        return KEY_TEXT_BEFORE_JSON;
    if (span_starts(text, "-----BEGIN"))
        return "the PEM block is damaged, or holds no key of this kind";
    bool is_text = g_utf8_validate_len((const char *)text.data, text.size, NULL);
    if (is_text && span_starts(text, "{") && span_find(text, 0, '"') < text.size)
        return "the JSON is damaged, or is no JWK or Mesh key";
    text = span_from(text, span_starts(text, "0x") ? 2 : 0);
    size_t digits = 0;
    while (digits < text.size &&
           (g_ascii_isxdigit(text.data[digits]) || g_ascii_isspace(text.data[digits])))
        digits++;
    return digits && digits == text.size ? "the hex has an odd number of digits" : NULL;
}

static const char *read_bytes(KeyValues *values, const Key *wanted, Span bytes, KeyFileForm form,
                              bool is_inline)
{
    ValueImport self = {.import = {.add = add_imported, .refuse = note_fault}, .values = values};
    Key plain = *wanted;
    plain.value = bytes;
    if (form == KEY_FILE_RAW || (is_inline && !key_fault(values->arena, &plain))) {
        self.import.arena = values->arena;
        self.import.wanted = wanted;
    } else {
        key_import_prepare(&self.import, values->arena, bytes, wanted);
        bool is_imported = key_import(&self.import);
        if (is_imported && self.added)
            return NULL;
        if (is_imported)
            return self.fault ? self.fault : "it holds no key of this kind";
        Span decoded = is_inline ? SPAN_NONE : key_decode_text(values->arena, self.import.text);
        const char *fault =
            is_inline || decoded.data ? NULL : mistaken_text_fault(values->arena, self.import.text);
        if (fault)
            return fault;
        plain.value = decoded.data ? decoded : bytes;
    }
    add_imported(&self.import, &plain);
    return self.fault;
}

const char *key_values_read_file(KeyValues *values, const Key *wanted, const char *name,
                                 KeyFileForm form)
{
    Arena *arena = values->arena;
    const char *path = key_path(arena, values->folder, name);
    const char *shown = key_shown_path(arena, path);
    if (values->watch)
        values->watch(values, path);
    const char *fault = NULL;
    Span bytes = key_read_named_file(arena, path, LIMIT_KEY_VALUE_FILE_SIZE, &fault);
    if (!bytes.data)
        return arena_printf(arena, "cannot read %s: %s", shown, fault);
    fault = read_bytes(values, wanted, bytes, form, false);
    return fault ? arena_printf(arena, "%s: %s", shown, fault) : NULL;
}

bool key_value_names_file(const char *value)
{
    return after_prefix(value, "file:") != NULL;
}

const char *key_value_decode(Arena *arena, const char *value, Span *bytes)
{
    const char *base64 = after_prefix(value, "base64:");
    *bytes = base64 ? base64_decode(arena, span_text(base64)) : hex_decode(arena, span_text(value));
    if (bytes->data)
        return NULL;
    if (base64)
        return "the value after base64: is not valid base64";
    const char *fault = mistaken_text_fault(arena, span_text(value));
    return fault ? fault
                 : "the value is not hex; write hex, base64:TEXT or file:PATH, and options as "
                   "name=value";
}

const char *key_values_read(KeyValues *values, const Key *wanted, const char *value)
{
    const char *name = after_prefix(value, "file:");
    if (name)
        return *name ? key_values_read_file(values, wanted, name, KEY_FILE_BY_CONTENT)
                     : "file: is not followed by a path";
    Span bytes = SPAN_NONE;
    const char *fault = key_value_decode(values->arena, value, &bytes);
    return fault ? fault : read_bytes(values, wanted, bytes, KEY_FILE_BY_CONTENT, true);
}

typedef struct {
    KeyValues values;
    Key key;
    size_t count;
} SingleValue;

static void keep_single(KeyValues *values, const Key *key)
{
    SingleValue *self = (SingleValue *)values;
    self->count++;
    self->key = *key;
    if (key->rsa) {
        RsaKey *rsa = ARENA_NEW(values->arena, RsaKey);
        *rsa = *key->rsa;
        self->key.rsa = rsa;
    }
}

const char *key_read_value(Arena *arena, Key *key, const char *value, const char *folder)
{
    SingleValue self = {.values = {.arena = arena, .folder = folder, .add = keep_single}};
    const char *fault = key_values_read(&self.values, key, value);
    if (!fault && self.count > 1)
        return arena_printf(arena, "the file holds %zu keys, where one is needed", self.count);
    if (!fault)
        *key = self.key;
    return fault;
}
