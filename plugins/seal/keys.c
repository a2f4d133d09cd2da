/* The key file of the capture that is open.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <wsutil/report_message.h>

#define REFRESH_INTERVAL_US 1000

/* Wireshark starts anew at each change of a preference, which must not repeat every dialog. */
static void note_problem(G_GNUC_UNUSED void *context, const char *problem)
{
    if (g_hash_table_add(seal->reported, g_strdup(problem)))
        g_string_append_printf(seal->unreported, "%s%s", seal->unreported->len ? "\n" : "",
                               problem);
}

/* All at once, so that the GUI opens one dialog. */
static void report_problems(void)
{
    if (seal->unreported->len) {
        g_autofree char *problems = g_strdup(seal->unreported->str);
        g_string_truncate(seal->unreported, 0);
        report_failure("%s", problems);
    }
}

void seal_open_keys(void)
{
    if (!seal->reported) {
        seal->reported = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
        seal->unreported = g_string_new(NULL);
    }
    seal_close_keys();
    seal->store = key_store_new();
    const char *path = seal->key_file_path && *seal->key_file_path ? seal->key_file_path
                                                                   : g_getenv("SEALSHARK_KEYFILE");
    if (path && *path)
        seal->key_file = key_file_open(path, seal->store, note_problem, NULL);
    report_problems();
}

void seal_close_keys(void)
{
    g_clear_pointer(&seal->key_file, key_file_free);
    g_clear_pointer(&seal->store, key_store_free);
}

KeyStore *seal_keys(void)
{
    int64_t now = g_get_monotonic_time();
    if (seal->key_file && now - seal->last_refresh >= REFRESH_INTERVAL_US) {
        key_file_refresh(seal->key_file);
        seal->last_refresh = g_get_monotonic_time();
        report_problems();
    }
    return seal->store;
}
