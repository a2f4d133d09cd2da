/* Reads a key file and what it includes into a store.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/keyfile.h"

#include "base/bounds.h"
#include "base/file.h"
#include "base/file_status.h"
#include "base/text.h"
#include "keyfile/embedded.h"
#include "keyfile/line.h"
#include "keyfile/value.h"
#include "keyfile/words.h"

#define SMALLEST_BARE_KEY 16
#define LARGEST_BARE_KEY 128
/* A text of more lines, none of which names a protocol, is no key file with slips in it. */
#define MOST_MISTYPED_LINES 3

typedef struct {
    int64_t size; /* -1 for anything but a regular file */
    int64_t modified;
    uint64_t inode;
} Stamp;

struct KeyFile {
    char *path;
    KeyStore *store;
    KeyFileReport report;
    void *context;
    GHashTable *reported; /* a set of texts */
    GHashTable *stamps;   /* of every file that the keys depend on, by path */
    GHashTable *loaded;   /* a set of identities, during one load */
    GHashTable *paths;    /* a set, of every file that was named */
    bool is_standard_input;
    Span bytes; /* in place of the file, during key_file_parse() */
};

/* One file being read. */
typedef struct Source {
    KeyValues values;
    KeyImport import;
    KeyFile *file;
    const struct Source *includer;
    unsigned depth;
    const char *identity;
    const char *shown;
    const char *base_name;
    size_t line;  /* 0 in a peer's store that has no lines */
    size_t entry; /* counts the keys of a peer's store */
} Source;

#define SOURCE_OF(pointer, member) ((Source *)(void *)((char *)(pointer)-offsetof(Source, member)))

static void report(KeyFile *file, const char *problem)
{
    unsigned count = g_hash_table_size(file->reported);
    if (count > LIMIT_KEY_PROBLEMS || !g_hash_table_add(file->reported, g_strdup(problem)))
        return;
    g_autofree char *last = g_strdup_printf("%s: more than %d problems; the rest are not reported",
                                            file->path, LIMIT_KEY_PROBLEMS);
    file->report(file->context, count < LIMIT_KEY_PROBLEMS ? problem : last);
}

static void complain(const Source *source, const char *cause)
{
    Arena *arena = source->values.arena;
    if (!cause)
        return;
    if (source->line)
        report(source->file, arena_printf(arena, "%s:%zu: %s", source->shown, source->line, cause));
    else if (source->entry)
        report(source->file,
               arena_printf(arena, "%s: key %zu: %s", source->shown, source->entry, cause));
    else
        report(source->file, arena_printf(arena, "%s: %s", source->shown, cause));
}

static Stamp stamp_of(const char *path)
{
    FileStatus status = file_status(path);
    if (status.kind != FILE_KIND_REGULAR)
        return (Stamp){.size = -1};
    return (Stamp){(int64_t)status.size, status.modified, status.inode};
}

static void watch(KeyFile *file, const char *path)
{
    Stamp stamp = stamp_of(path);
    g_hash_table_insert(file->stamps, g_strdup(path), g_memdup2(&stamp, sizeof stamp));
}

static void watch_value(KeyValues *values, const char *path)
{
    /* A missing file may yet appear; polling thousands that were read would slow every packet. */
    KeyFile *file = SOURCE_OF(values, values)->file;
    g_hash_table_add(file->paths, g_strdup(path));
    if (stamp_of(path).size < 0 && g_hash_table_size(file->stamps) < LIMIT_KEY_PROBLEMS)
        watch(file, path);
}

static void add_key(KeyValues *values, const Key *key)
{
    const Source *source = SOURCE_OF(values, values);
    Key placed = *key;
    placed.place =
        source->line ? arena_printf(values->arena, "%s:%zu", source->base_name, source->line)
                     : arena_printf(values->arena, "%s key %zu", source->base_name, source->entry);
    key_store_add(source->file->store, &placed);
}

static void begin_entry(Source *source)
{
    source->entry++;
    source->line = source->import.line;
}

static void add_imported(KeyImport *import, const Key *key)
{
    Source *source = SOURCE_OF(import, import);
    begin_entry(source);
    const char *fault = key_fault(import->arena, key);
    complain(source, fault);
    if (!fault)
        add_key(&source->values, key);
}

/* HDTN names key files from the top of its tree, and keeps them beside the policy. */
static const char *find_in_tree(Arena *arena, const char *folder, const char *path)
{
    if (g_path_is_absolute(path))
        return path;
    const char *climbed = path;
    g_auto(GStrv) parts = g_strsplit(path, "/", -1);
    for (char **part = parts; *part; part++) {
        if (g_file_test(arena_printf(arena, "%s/%s", folder, climbed), G_FILE_TEST_EXISTS))
            return climbed;
        climbed = arena_printf(arena, "../%s", climbed);
    }
    const char *last = strrchr(path, '/');
    bool is_beside =
        last && g_file_test(arena_printf(arena, "%s%s", folder, last), G_FILE_TEST_IS_REGULAR);
    return is_beside ? last + 1 : path;
}

static void add_imported_file(KeyImport *import, const Key *key, const char *path, KeyFileForm form)
{
    Source *source = SOURCE_OF(import, import);
    begin_entry(source);
    if (form == KEY_FILE_IN_TREE) {
        path = find_in_tree(import->arena, source->values.folder, path);
        form = KEY_FILE_BY_CONTENT;
    }
    complain(source, key_values_read_file(&source->values, key, path, form));
}

static void refuse_imported(KeyImport *import, const char *cause)
{
    Source *source = SOURCE_OF(import, import);
    begin_entry(source);
    complain(source, cause);
}

static bool add_imported_demand(KeyImport *import, const Demand *demand)
{
    const Source *source = SOURCE_OF(import, import);
    Demand placed = *demand;
    placed.place = arena_printf(import->arena, "%s:%zu", source->base_name, import->line);
    if (demand->group)
        demand_set_option(import->arena, &placed, "group",
                          arena_printf(import->arena, "%s:%s", source->shown, demand->group));
    return key_store_add_demand(source->file->store, &placed);
}

static const char *load(KeyFile *file, Arena *arena, const char *path, const Source *includer,
                        RuleChoice rules);

/* include PATH [demands=yes|no] */
static const char *read_include(const Source *source, const Words *words)
{
    Arena *arena = source->values.arena;
    size_t end = words->count;
    RuleChoice rules = RULES_UNLESS_KEYS;
    if (g_ascii_strncasecmp(words->word[end - 1], "demands=", strlen("demands=")) == 0) {
        const char *value = words->word[--end] + strlen("demands=");
        rules = g_ascii_strcasecmp(value, "yes") == 0 ? RULES_WANTED : RULES_UNWANTED;
        if (rules == RULES_UNWANTED && g_ascii_strcasecmp(value, "no") != 0)
            return "demands= must be yes or no";
    }
    if (end == 1)
        return "include is not followed by a path";
    const char *path = key_path(arena, source->values.folder, words_join(arena, words, 1, end));
    return load(source->file, arena, path, source, rules);
}

static const char *read_demand(const Source *source, const Words *words)
{
    Arena *arena = source->values.arena;
    Demand demand = {.place = arena_printf(arena, "%s:%zu", source->base_name, source->line)};
    const char *fault = demand_read(arena, words, &demand);
    if (!fault && !key_store_add_demand(source->file->store, &demand))
        fault = "there are more than " G_STRINGIFY(LIMIT_DEMANDS) " require lines";
    return fault;
}

static const char *read_line(Source *source, Span line)
{
    Arena *arena = source->values.arena;
    Words words = words_split(arena, line);
    if (words.count == 0)
        return words.fault;
    if (g_ascii_strcasecmp(words.word[0], "include") == 0)
        return read_include(source, &words);
    if (key_line_is_demand(&words))
        return read_demand(source, &words);

    Key key = {0};
    const char *value = NULL;
    const char *fault = key_line_read(arena, &words, &key, &value);
    return fault ? fault : key_values_read(&source->values, &key, value);
}

static void read_lines(Source *source, Span text)
{
    g_autoptr(Arena) scratch = arena_new();
    Arena *outer = source->values.arena;
    source->values.arena = scratch;
    for (Reader reader = reader_on(text); reader_left(&reader); arena_clear(scratch)) {
        source->line++;
        complain(source, read_line(source, words_next_line(&reader)));
    }
    source->values.arena = outer;
}

static bool has_control_bytes(Span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (g_ascii_iscntrl(text.data[i]) && !g_ascii_isspace(text.data[i]))
            return true;
    return false;
}

static bool has_key_line(Span text)
{
    static const char *const starts[] = {"ssp21", "bpsec", "dare", "include"};
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        Span line = text_trim(words_next_line(&reader));
        for (size_t i = 0; i < G_N_ELEMENTS(starts); i++)
            if (line.size > strlen(starts[i]) &&
                g_ascii_strncasecmp((const char *)line.data, starts[i], strlen(starts[i])) == 0)
                return true;
    }
    return false;
}

static size_t count_filled_lines(Span text)
{
    size_t count = 0;
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        Span line = text_trim(words_next_line(&reader));
        count += line.size && !span_starts(line, "#");
    }
    return count;
}

bool key_text_takes_lines(Span text)
{
    return has_key_line(text) || !count_filled_lines(text);
}

/* What is no key file and no known store may still be one of HDTN's hex or ION's raw keys. */
static void read_other(Source *source)
{
    KeyImport *import = &source->import;
    Span start = text_trim(import->text);
    bool is_utf8 = g_utf8_validate_len((const char *)start.data, start.size, NULL);
    bool is_comment = span_starts(start, "#");
    bool is_binary = has_control_bytes(start) || (!is_utf8 && !is_comment);
    bool is_one_word = !is_comment && !import->json && span_find(start, 0, ' ') == start.size &&
                       span_find(start, 0, '\n') == start.size;
    Key key = {.kind = KEY_BPSEC_ANY,
               .value = is_binary ? SPAN_NONE : key_decode_text(import->arena, start)};
    if (!key.value.data && (is_binary || is_one_word))
        key.value = import->bytes;
    if (key.value.size >= SMALLEST_BARE_KEY && key.value.size <= LARGEST_BARE_KEY &&
        (is_binary || count_filled_lines(start) == 1))
        add_imported(import, &key);
    else if (is_binary)
        complain(source, "this is neither a key file nor a key store in a known format");
    else if (span_starts(start, "{") || span_starts(start, "["))
        complain(source, import->json
                             ? "the JSON is no JWK, JWK set, Mesh key, or policy of BSL or HDTN"
                             : "the JSON is damaged");
    else if (key_text_hides_json(import->arena, start))
        complain(source, KEY_TEXT_BEFORE_JSON);
    else if (count_filled_lines(start) > MOST_MISTYPED_LINES)
        complain(source, "this is neither a key store in a known format nor a key file, whose "
                         "lines start with ssp21, bpsec, dare or include");
    else
        read_lines(source, import->text);
}

static void report_for_capture(void *file, const char *problem)
{
    report(file, problem);
}

/* A capture may be of any size, and may grow with each packet, so it is not watched. */
static bool load_capture(const Source *source, const char *path, Span bytes)
{
    KeyFile *file = source->file;
    EmbeddedKeys keys = {.store = file->store, .report = report_for_capture, .context = file};
    if (bytes.data ? !embedded_keys_read_bytes(&keys, bytes)
                   : !embedded_keys_read_path(&keys, path, NULL))
        return false;
    if (!keys.size)
        complain(source,
                 "this is a capture, and has no keys in it; sealshark keys embed adds them");
    g_hash_table_remove(file->stamps, path);
    g_hash_table_add(file->paths, g_strdup(path));
    return true;
}

/* The same for every path to one file. */
static const char *identity_of(Arena *arena, const char *path)
{
    FileStatus status = file_status(path);
    if (status.inode)
        return arena_printf(arena, "%ju:%ju", (uintmax_t)status.device, (uintmax_t)status.inode);
    g_autofree char *canonical = g_canonicalize_filename(path, NULL);
    return arena_string(arena, span_text(canonical));
}

/* Returns NULL, or why the file was not read. Faults inside it are reported as they are met. */
static const char *load(KeyFile *file, Arena *arena, const char *path, const Source *includer,
                        RuleChoice rules)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *base_name = g_path_get_basename(path);
    Source source = {
        .values = {.arena = arena, .folder = folder, .add = add_key, .watch = watch_value},
        .import = {.rules = rules,
                   .add = add_imported,
                   .add_demand = add_imported_demand,
                   .add_from_file = add_imported_file,
                   .refuse = refuse_imported},
        .file = file,
        .includer = includer,
        .depth = includer ? includer->depth + 1 : 0,
        .identity = identity_of(arena, path),
        .shown = key_shown_path(arena, path),
        .base_name = text_printable(arena, span_text(base_name), strlen(base_name)),
    };
    for (const Source *outer = includer; outer; outer = outer->includer)
        if (strcmp(outer->identity, source.identity) == 0)
            return arena_printf(arena, "including %s makes a loop", source.shown);
    if (source.depth > LIMIT_INCLUDE_DEPTH)
        return "includes are nested deeper than " G_STRINGIFY(LIMIT_INCLUDE_DEPTH);
    /* A policy may be named once for its keys, and again for its rules. */
    const char *reading = arena_printf(arena, "%d %s", (int)rules, source.identity);
    if (g_hash_table_contains(file->loaded, reading))
        return NULL;

    if (g_hash_table_size(file->stamps) < LIMIT_KEY_PROBLEMS)
        watch(file, path);
    bool is_named = includer || !(file->bytes.data || file->is_standard_input);
    if (is_named && load_capture(&source, path, SPAN_NONE))
        return NULL;
    const char *error = NULL;
    Span bytes;
    if (includer)
        bytes = key_read_named_file(arena, path, LIMIT_KEY_FILE_SIZE, &error);
    else if (file->bytes.data)
        bytes = file->bytes;
    else if (file->is_standard_input)
        bytes = file_read_stream(arena, stdin, LIMIT_KEY_FILE_SIZE, &error);
    else /* The user may name a pipe, as in <(gpg -d keys.gpg). */
        bytes = file_read_path(arena, path, LIMIT_KEY_FILE_SIZE, &error);
    if (!bytes.data)
        return arena_printf(arena, "cannot read %s%s: %s", includer ? "" : "the key file ",
                            source.shown, error);
    g_hash_table_add(file->paths, g_strdup(path));
    g_hash_table_add(file->loaded, g_strdup(reading));
    if (load_capture(&source, path, bytes))
        return NULL;
    key_import_prepare(&source.import, arena, bytes, NULL);
    if (!source.import.json && has_key_line(source.import.text))
        read_lines(&source, source.import.text);
    else if (!key_import(&source.import))
        read_other(&source);
    if (rules == RULES_WANTED && !source.import.is_policy)
        return arena_printf(
            arena, "demands=yes is for a policy of ION, BSL or HDTN, and %s is none", source.shown);
    return NULL;
}

static void load_all(KeyFile *file)
{
    g_autoptr(Arena) arena = arena_new();
    g_hash_table_remove_all(file->stamps);
    g_hash_table_remove_all(file->loaded);
    const char *fault = load(file, arena, file->path, NULL, RULES_UNLESS_KEYS);
    if (fault)
        report(file, fault);
}

static KeyFile *new_key_file(const char *path, KeyStore *store, KeyFileReport report_problem,
                             void *context)
{
    KeyFile *file = g_new(KeyFile, 1);
    *file = (KeyFile){
        .path = g_strdup(path ? path : "standard input"),
        .is_standard_input = !path,
        .store = store,
        .report = report_problem,
        .context = context,
        .reported = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .stamps = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .loaded = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .paths = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
    return file;
}

KeyFile *key_file_open(const char *path, KeyStore *store, KeyFileReport report_problem,
                       void *context)
{
    g_autoptr(Arena) arena = arena_new();
    KeyFile *file =
        new_key_file(path ? key_path(arena, NULL, path) : NULL, store, report_problem, context);
    load_all(file);
    return file;
}

void key_file_parse(const char *name, Span bytes, KeyStore *store, KeyFileReport report_problem,
                    void *context)
{
    KeyFile *file = new_key_file(name, store, report_problem, context);
    g_autofree char *too_large =
        g_strdup_printf("%s: more than the limit of %zu MiB", name, LIMIT_KEY_FILE_SIZE / MIB);
    file->bytes = bytes.data ? bytes : SPAN_EMPTY;
    if (bytes.size > LIMIT_KEY_FILE_SIZE)
        report(file, too_large);
    else
        load_all(file);
    key_file_free(file);
}

static gboolean has_changed(void *path, void *known, G_GNUC_UNUSED void *unused)
{
    const Stamp *before = known;
    Stamp now = stamp_of(path);
    return now.size != before->size || now.modified != before->modified ||
           now.inode != before->inode;
}

void key_file_refresh(KeyFile *file)
{
    /* A pipe cannot be read a second time. */
    if (g_hash_table_find(file->stamps, has_changed, NULL) && stamp_of(file->path).size >= 0)
        load_all(file);
}

GList *key_file_paths(const KeyFile *file)
{
    return g_hash_table_get_keys(file->paths);
}

void key_file_free(KeyFile *file)
{
    g_hash_table_unref(file->paths);
    g_hash_table_unref(file->loaded);
    g_hash_table_unref(file->stamps);
    g_hash_table_unref(file->reported);
    g_free(file->path);
    g_free(file);
}
