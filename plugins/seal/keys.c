/* The keys of the capture that is open: from the key files, the table and the capture itself.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"

#include <wsutil/report_message.h>

#include "base/text.h"
#include "keyfile/embedded.h"
#include "plugins/seal/key_table.h"

#define REFRESH_INTERVAL_US 1000
/* That of `seal`, and one for each protocol. */
#define KEY_FILES 4

typedef struct {
    const char *paths[KEY_FILES]; /* the preferences */
    size_t path_count;
    uat_t *table;
    bool receives_secrets;

    KeyStore *store;
    KeyFile *files[KEY_FILES];
    EmbeddedKeys embedded;
    int64_t last_refresh;

    /* The problems that the user has seen, and whether each is in the tally. */
    GHashTable *own_problems;
    GHashTable *capture_problems;
    GString *unreported;
} Keys;

static Keys keys;

/* Wireshark starts anew at each change of a preference, which must not repeat every dialog. */
static void note_problem(GHashTable *seen, const char *problem)
{
    GString *unreported = keys.unreported;
    if (g_hash_table_contains(seen, problem))
        return;
    g_hash_table_insert(seen, g_strdup(problem), GINT_TO_POINTER(false));
    g_string_append_printf(unreported, "%s%s", unreported->len ? "\n" : "", problem);
}

static void note_own_problem(G_GNUC_UNUSED void *context, const char *problem)
{
    note_problem(keys.own_problems, problem);
}

static void note_capture_problem(G_GNUC_UNUSED void *context, const char *problem)
{
    note_problem(keys.capture_problems, problem);
}

/* All at once, so that the GUI opens one dialog. */
static void report_problems(void)
{
    GString *unreported = keys.unreported;
    if (unreported->len) {
        g_autofree char *problems = g_strdup(unreported->str);
        g_string_truncate(unreported, 0);
        report_failure("%s", problems);
    }
}

void seal_close_keys(void)
{
    for (size_t i = 0; i < KEY_FILES; i++)
        g_clear_pointer(&keys.files[i], key_file_free);
    g_clear_pointer(&keys.store, key_store_free);
}

/* The file that a preference names; NULL if it names none, or one that an earlier one names. */
static const char *path_to_open(size_t index, const char *named[KEY_FILES])
{
    const char *path = keys.paths[index];
    if (index == 0 && !(path && *path))
        path = g_getenv("SEALSHARK_KEYFILE");
    named[index] = path;
    for (size_t i = 0; i < index; i++)
        if (g_strcmp0(named[i], path) == 0)
            return NULL;
    return path && *path ? path : NULL;
}

static void open_keys(void)
{
    if (seal_capture_goes_on())
        return;
    seal_close_keys();
    keys.store = key_store_new();
    keys.embedded = (EmbeddedKeys){.store = keys.store, .report = note_capture_problem};
    const char *named[KEY_FILES];
    for (size_t i = 0; i < keys.path_count; i++) {
        const char *path = path_to_open(i, named);
        if (path)
            keys.files[i] = key_file_open(path, keys.store, note_own_problem, NULL);
    }
    seal_load_key_table(keys.store, note_own_problem);
    report_problems();
}

static void receive_secrets(const void *secrets, unsigned size)
{
    if (keys.store && size)
        embedded_keys_add(&keys.embedded, span(secrets, size));
    report_problems();
}

bool seal_load_capture_keys(const char *path)
{
    bool may_have_others = true;
    bool loads = keys.store && !keys.receives_secrets;
    embedded_keys_read_path(loads ? &keys.embedded : NULL, path, &may_have_others);
    report_problems();
    return may_have_others;
}

KeyStore *seal_keys(void)
{
    return keys.store;
}

void seal_refresh_keys(void)
{
    if (g_get_monotonic_time() - keys.last_refresh >= REFRESH_INTERVAL_US) {
        for (size_t i = 0; i < KEY_FILES; i++)
            if (keys.files[i])
                key_file_refresh(keys.files[i]);
        keys.last_refresh = g_get_monotonic_time();
        if (host.tally && keys.unreported->len)
            seal_tally_setup();
        report_problems();
    }
}

static void tally_problems(Arena *scratch, GHashTable *seen, TallyEntry entry)
{
    g_autoptr(GList) problems = g_list_sort(g_hash_table_get_keys(seen), (GCompareFunc)strcmp);
    for (const GList *problem = problems; problem; problem = problem->next) {
        if (g_hash_table_lookup(seen, problem->data))
            continue;
        g_hash_table_insert(seen, g_strdup(problem->data), GINT_TO_POINTER(true));
        entry.cause = text_printable(scratch, span_text(problem->data), SIZE_MAX);
        tally_entry(host.tally, 0, &entry);
    }
}

static void tally_sources(Arena *scratch)
{
    for (size_t i = 0; i < KEY_FILES; i++) {
        g_autoptr(GList) paths = keys.files[i] ? key_file_paths(keys.files[i]) : NULL;
        paths = g_list_sort(paths, (GCompareFunc)strcmp);
        for (const GList *path = paths; path; path = path->next)
            tally_key_source(host.tally, text_printable(scratch, span_text(path->data), SIZE_MAX));
    }
    if (seal_key_table_has_rows())
        tally_key_source(host.tally, "Wireshark's key table");
    if (keys.store && key_store_capture_kinds(keys.store))
        tally_key_source(host.tally, "the capture");
}

void seal_tally_key_problems(Arena *scratch)
{
    tally_sources(scratch);
    tally_problems(
        scratch, keys.own_problems,
        (TallyEntry){.kind = ENTRY_REMARK,
                     .weight = WEIGHT_UNDECIDED,
                     .name = "key_file",
                     .advice = "Correct the key file; sealshark keys check lists what it gives",
                     .count = 1});
    /* Such a line demands nothing, and what it would have opened is `no_key`. */
    tally_problems(scratch, keys.capture_problems,
                   (TallyEntry){.kind = ENTRY_REMARK,
                                .weight = WEIGHT_WARNING,
                                .name = "capture_keys",
                                .advice = "Ask whoever made the capture for these keys",
                                .count = 1});
}

static void offer_keys(module_t *module, const char *description)
{
    g_assert(keys.path_count < KEY_FILES);
    prefs_register_filename_preference(module, "keyfile", "Key file", description,
                                       &keys.paths[keys.path_count++], false);
    prefs_register_uat_preference(module, "keys", "Keys",
                                  "Keys for SSP21, BPSec and DARE, which are used together with "
                                  "those of the key files. The profile keeps them unencrypted.",
                                  keys.table);
}

void seal_offer_keys(module_t *module)
{
    offer_keys(module,
               "A file with one key a line: PROTOCOL KIND VALUE [name=value]... It may also "
               "be a peer's key store, or a capture with keys in it. It is used together "
               "with the key files of Sealshark's other protocols.");
}

void seal_register_keys(module_t *module)
{
    keys = (Keys){
        .table = seal_new_key_table(),
        .receives_secrets = seal_receive_secrets(EMBEDDED_SECRETS_TYPE, receive_secrets),
        .own_problems = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .capture_problems = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
        .unreported = g_string_new(NULL),
    };
    offer_keys(
        module,
        "The keys for SSP21, BPSec and DARE, one a line: PROTOCOL KIND VALUE [name=value]... "
        "If empty, the environment variable SEALSHARK_KEYFILE names the file.");
    register_init_routine(open_keys);
}
