/* Finds tshark and the plugins, and reads what tshark says of faults.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/tshark.h"

#include <gio/gio.h>
#include <glib/gstdio.h>
#include <inttypes.h>

#include "base/text.h"
#include "cli/guard.h"
#include "cli/process.h"

#define PLUGIN_VARIABLE "WIRESHARK_PLUGIN_DIR"
#define DATA_VARIABLE "WIRESHARK_DATA_DIR"
#define NOBODY 65534

/* A build tree and the archive for Windows have them beside the command, and an installation under
 * the same prefix. A system installation has them in Wireshark's own folder, which needs no naming.
 */
static const char *find_plugins(Arena *arena)
{
    const char *named = g_getenv(PLUGIN_VARIABLE);
    if (named && *named)
        return named;
    static const char *const places[] = {"plugins", "../lib/wireshark/plugins"};
    g_autofree char *folder = system_own_folder();
    for (size_t i = 0; folder && i < G_N_ELEMENTS(places); i++) {
        g_autofree char *place = g_canonicalize_filename(places[i], folder);
        if (g_file_test(
                arena_printf(arena, "%s/" WIRESHARK_SERIES "/epan/ssp21" PLUGIN_SUFFIX, place),
                G_FILE_TEST_EXISTS))
            return arena_string(arena, span_text(place));
    }
    return NULL;
}

/* Wireshark loads the user's by itself, and would complain of having them twice. */
static void name_plugins(Tshark *tshark)
{
    g_autofree char *personal = wireshark_personal_plugins(tshark->environment);
    if (tshark->plugin_folder && !same_file(tshark->plugin_folder, personal))
        tshark->environment =
            g_environ_setenv(tshark->environment, PLUGIN_VARIABLE, tshark->plugin_folder, true);
}

static uint64_t id_of_invoker(const char *variable)
{
    uint64_t id = 0;
    const char *text = g_getenv(variable);
    return text && text_to_number(text, &id) && id ? id : NOBODY;
}

static bool succeeds(const char *command_line)
{
    int status = -1;
    g_autofree char *errors = NULL;
    return g_spawn_command_line_sync(command_line, NULL, &errors, &status, NULL) && status == 0;
}

/* Wireshark loads only the system's plugins for root. So tshark runs under another id that can
 * still open root's files. False if we are root and cannot leave it. */
static bool leave_root(Arena *arena, TextList *start)
{
    uint64_t user = 0;
    if (!system_is_root(&user))
        return true;
    if (!user)
        user = id_of_invoker("SUDO_UID");
    uint64_t group = id_of_invoker("SUDO_GID");
    const char *const ways[] = {
        /* Without no_setuid_fixup, access(2) would disregard the capability. */
        arena_printf(arena,
                     "setpriv --reuid=%" PRIu64 " --regid=%" PRIu64
                     " --clear-groups --securebits=+no_setuid_fixup"
                     " --inh-caps=-all,+dac_override --ambient-caps=+dac_override",
                     user, group),
        /* For containers in which root has no capabilities to pass on. */
        arena_printf(arena, "unshare --user --map-user=%" PRIu64 " --map-group=%" PRIu64, user,
                     group),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(ways); i++) {
        if (!succeeds(arena_printf(arena, "%s true", ways[i])))
            continue;
        g_auto(GStrv) words = g_strsplit(ways[i], " ", -1);
        for (char **word = words; *word; word++)
            text_list_add(arena, start, arena_string(arena, span_text(*word)));
        return true;
    }
    return false;
}

/* Whether each is a preference, a Decode As or a count of packets, with its value. */
static bool only_sets_up_dissectors(const TextList *options)
{
    for (size_t i = 0; i < options->count; i += 2)
        if (!g_strv_contains(CHOICES("-o", "-d", "-M"), options->items[i]))
            return false;
    return true;
}

Tshark tshark_find(Arena *arena, const char *key_file, const TextList *options)
{
    Tshark tshark = {.environment = g_get_environ(), .plugin_folder = find_plugins(arena)};
    if (key_file) {
        text_list_add(arena, &tshark.options, "-o");
        text_list_add(arena, &tshark.options, arena_printf(arena, "seal.keyfile:%s", key_file));
    }
    text_list_add_all(arena, &tshark.options, options);
    tshark.may_show = !only_sets_up_dissectors(options);

    g_autofree char *program = wireshark_find_program("tshark");
    if (!program) {
        tshark.fault = arena_printf(arena, "tshark is not %s", wireshark_places);
        tshark.advice = "Install tshark " WIRESHARK_SERIES;
        return tshark;
    }
    name_plugins(&tshark);
    if (tshark.plugin_folder && !leave_root(arena, &tshark.as_user)) {
        tshark.fault = "Wireshark loads only the system's plugins for root, and neither setpriv "
                       "nor unshare can leave root here";
        tshark.advice = "Run this as an ordinary user, or install the package";
    }
    tshark.program = arena_string(arena, span_text(program));
    return tshark;
}

/* Makes an empty folder, which tshark then finds in that variable. NULL on failure. */
static const char *give_folder(Tshark *tshark, const char *variable, GError **error)
{
    char *folder = g_dir_make_tmp("sealshark-XXXXXX", error);
    if (folder) {
        tshark->temporary_paths = g_slist_prepend(tshark->temporary_paths, folder);
        tshark->environment = g_environ_setenv(tshark->environment, variable, folder, true);
    }
    return folder;
}

/* Each time that Wireshark 4.0 starts afresh, it reads its lists of names again and loses 10 MB.
 * No verdict needs them, so it gets a data folder that has everything else. */
static void hide_lists_of_names(Tshark *tshark)
{
    const char *named = g_getenv(DATA_VARIABLE);
    g_autofree char *usual = g_canonicalize_filename(named ? named : WIRESHARK_DATA_FOLDER, NULL);
    g_autoptr(GDir) listing = g_dir_open(usual, 0, NULL);
    const char *folder = listing ? give_folder(tshark, DATA_VARIABLE, NULL) : NULL;
    for (const char *name; folder && (name = g_dir_read_name(listing));) {
        if (g_strv_contains(CHOICES("manuf", "wka", "services", "enterprises.tsv"), name))
            continue;
        g_autofree char *target = g_build_filename(usual, name, NULL);
        char *path = g_build_filename(folder, name, NULL);
        tshark->temporary_paths = g_slist_prepend(tshark->temporary_paths, path);
        g_autoptr(GFile) link = g_vfs_get_file_for_path(g_vfs_get_local(), path);
        if (!g_file_make_symbolic_link(link, target, NULL, NULL)) {
            tshark->environment = g_environ_setenv(tshark->environment, DATA_VARIABLE, usual, true);
            return;
        }
    }
}

void tshark_prepare_long_run(Tshark *tshark, Arena *arena)
{
    if (!tshark->plugin_folder)
        leave_root(arena, &tshark->as_user);
    if (strcmp(WIRESHARK_SERIES, "4.0") == 0)
        hide_lists_of_names(tshark);
}

void tshark_ignore_profile(Tshark *tshark, Arena *arena)
{
    g_autoptr(GError) error = NULL;
    if (give_folder(tshark, "WIRESHARK_CONFIG_DIR", &error)) {
        /* On Windows, the user's plugins are among the settings. */
        name_plugins(tshark);
        return;
    }
    tshark->fault = text_printable(arena, span_text(error->message), TSHARK_LONGEST_MESSAGE);
    tshark->advice = "--no-profile needs a temporary folder; name one in TMPDIR";
}

static void remove_path(void *path)
{
    (void)g_remove(path);
    g_free(path);
}

void tshark_clear(Tshark *tshark)
{
    g_slist_free_full(g_steal_pointer(&tshark->temporary_paths), remove_path);
    g_clear_pointer(&tshark->environment, g_strfreev);
}

const char **tshark_arguments(const Tshark *tshark, Arena *arena, const char *capture,
                              const char *option, const char *value)
{
    const char *own[] = {tshark->program, "-n", "-q", "-r", capture, option, value};
    TextList arguments = {0};
    text_list_add_all(arena, &arguments, &tshark->as_user);
    text_list_add_all(arena, &arguments, &(TextList){own, G_N_ELEMENTS(own)});
    text_list_add_all(arena, &arguments, &tshark->options);
    text_list_add(arena, &arguments, NULL);
    return arguments.items;
}

char **tshark_lines(const char *messages)
{
    return g_regex_split_simple("\r?\n", messages, G_REGEX_RAW, 0);
}

bool tshark_lacked_plugins(const char *messages)
{
    return strstr(messages, "Invalid -z argument \"seal,") ||
           (strstr(messages, "-o flag \"seal.keyfile:") && strstr(messages, "unknown preference"));
}

const char *tshark_last_complaint(Arena *arena, const char *program, const char *messages)
{
    const char *own = arena_printf(arena, "%s: ", program);
    const char *complaint = NULL;
    g_auto(GStrv) lines = tshark_lines(messages);
    for (char **line = lines; *line; line++) {
        if (!g_str_has_prefix(*line, own))
            continue;
        bool has_detail = line[1] && g_str_has_prefix(line[1], "(");
        const char *whole = has_detail ? arena_printf(arena, "%s %s", line[0], line[1]) : *line;
        complaint = text_printable(arena, span_text(whole + strlen(own)), TSHARK_LONGEST_MESSAGE);
    }
    return complaint;
}
