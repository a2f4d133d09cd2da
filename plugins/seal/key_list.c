/* Derived keys as the lines of a key file, for `-z seal,keys` and for Export Objects.
 *
 * `sealshark keys embed` asks for `-z seal,fitted,CAPTURE`. That adds the symmetric keys that were
 * given and fitted, and starts each line with "derived" or "long-term".
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/host.h"

#include <epan/stat_tap_ui.h>
#include <epan/tap.h>
#include <stdio.h>
#include <wsutil/report_message.h>

#include "base/text.h"
#include "base/writer.h"

/* Its arena wipes all of it. */
typedef struct {
    Arena *arena;
    Writer lines;
    GHashTable *seen;
    GHashTable *long_term; /* a set of values, in hex; only for `-z seal,fitted` */
    size_t keys_seen;
} KeyList;

static KeyList *new_list(void)
{
    Arena *arena = arena_new();
    KeyList *list = ARENA_NEW(arena, KeyList);
    *list = (KeyList){.arena = arena,
                      .lines = writer_on(arena),
                      .seen = g_hash_table_new(g_str_hash, g_str_equal)};
    return list;
}

static void free_list(void *context)
{
    KeyList *list = context;
    g_hash_table_unref(list->seen);
    g_clear_pointer(&list->long_term, g_hash_table_unref);
    arena_free(list->arena);
}

/* Returns the line that was added, which is empty if the list had it. */
static Span add_line(KeyList *list, const char *prefix, const Key *key)
{
    g_autoptr(Arena) scratch = arena_new();
    const char *line = arena_printf(scratch, "%s%s", prefix, key_line(scratch, key));
    size_t before = list->lines.size;
    if (!g_hash_table_contains(list->seen, line)) {
        g_hash_table_add(list->seen, arena_string(list->arena, span_text(line)));
        writer_text(&list->lines, line);
        writer_byte(&list->lines, '\n');
    }
    return span_from(writer_span(&list->lines), before);
}

/* By value, since a sender may wrap a key that the user has as a long-term one too. */
static void add_with_its_sort(KeyList *list, const Key *key)
{
    const KeyStore *store = seal_keys();
    for (; list->keys_seen < key_store_count(store); list->keys_seen++) {
        const Key *given = key_store_at(store, list->keys_seen);
        if (key_is_long_term(given))
            g_hash_table_add(list->long_term, hex_encode(list->arena, given->value));
    }
    g_autoptr(Arena) scratch = arena_new();
    bool is_long_term = g_hash_table_contains(list->long_term, hex_encode(scratch, key->value));
    add_line(list, is_long_term ? "long-term " : "derived ", key);
}

static void add_fitted(KeyList *list, const SealEvent *event)
{
    const Key *given = event->fitted->parent ? event->fitted->parent : event->fitted;
    if (event->derived)
        add_with_its_sort(list, event->derived);
    if (key_kind_role(given->kind) == KEY_ROLE_SYMMETRIC)
        add_with_its_sort(list, given);
}

static tap_packet_status collect_key(void *context, G_GNUC_UNUSED packet_info *pinfo,
                                     G_GNUC_UNUSED epan_dissect_t *edt, const void *data,
                                     G_GNUC_UNUSED tap_flags_t flags)
{
    KeyList *list = context;
    size_t before = list->lines.size;
    for (const SealEvent *event = ((const SealPacket *)data)->events; event; event = event->next) {
        if (event->fitted && list->long_term)
            add_fitted(list, event);
        else if (event->fitted && event->derived && event->fitted->owner == KEY_OF_USER)
            add_line(list, "", event->derived);
    }
    return list->lines.size > before ? TAP_PACKET_REDRAW : TAP_PACKET_DONT_REDRAW;
}

static void print_keys(void *context)
{
    Span lines = writer_span(&((const KeyList *)context)->lines);
    printf("# Keys derived by Sealshark. Whoever has them can read and forge this traffic.\n%.*s",
           (int)lines.size, (const char *)lines.data);
}

/* What follows the second comma of an option, or NULL. */
static const char *rest_of(const char *argument)
{
    const char *comma = strchr(strchr(argument, ',') + 1, ',');
    return comma ? comma + 1 : NULL;
}

static bool start_listing(KeyList *list, const char *filter)
{
    g_autoptr(GString) error = register_tap_listener(SEAL_EVENT_TAP, list, filter, 0, NULL,
                                                     collect_key, print_keys, free_list);
    if (error) {
        report_failure("-z seal,keys: %s", error->str);
        free_list(list);
    }
    return !error;
}

static SealTapStarted begin_keys(const char *argument, G_GNUC_UNUSED void *unused)
{
    SEAL_RETURN_TAP_STARTED(start_listing(new_list(), rest_of(argument)));
}

static SealTapStarted begin_fitted(const char *argument, G_GNUC_UNUSED void *unused)
{
    KeyList *list = new_list();
    list->long_term = g_hash_table_new(g_str_hash, g_str_equal);
    const char *capture = rest_of(argument);
    if (capture)
        seal_load_capture_keys(capture);
    SEAL_RETURN_TAP_STARTED(start_listing(list, NULL));
}

/* The GUI has no -z, so there the derived keys are one more object, which grows as they come. */
static struct {
    KeyList *list;
    int row;
} exported;

static void forget_exported(void)
{
    g_clear_pointer(&exported.list, free_list);
}

void seal_add_key_object(export_object_list_t *objects, const packet_info *pinfo, const Key *key)
{
    static const SealObject file = {
        .sender = "", .name = "derived.keys", .content_type = "text/plain"};
    export_object_entry_t *entry =
        exported.list ? objects->get_entry(objects->gui_data, exported.row) : NULL;
    if (!entry || strcmp(entry->filename, file.name) != 0) {
        forget_exported();
        exported.list = new_list();
        for (exported.row = 0; objects->get_entry(objects->gui_data, exported.row);)
            exported.row++;
        entry = seal_add_object(objects, pinfo, &file);
    }
    Span line = add_line(exported.list, "", key);
    if (line.size) {
        entry->payload_data = g_realloc(entry->payload_data, entry->payload_len + line.size);
        span_copy(entry->payload_data + entry->payload_len, line);
        entry->payload_len += line.size;
    }
}

void seal_register_key_list(void)
{
    static stat_tap_ui keys = {
        .group = REGISTER_STAT_GROUP_GENERIC, .cli_string = "seal,keys", .tap_init_cb = begin_keys};
    static stat_tap_ui fitted = {.group = REGISTER_STAT_GROUP_GENERIC,
                                 .cli_string = "seal,fitted",
                                 .tap_init_cb = begin_fitted};
    register_stat_tap_ui(&keys, NULL);
    register_stat_tap_ui(&fitted, NULL);
    register_cleanup_routine(forget_exported);
}
